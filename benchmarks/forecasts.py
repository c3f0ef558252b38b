"""Forecasts and early warnings through the real monitor and alarms, each person left out of whatever was fitted.

    python -m benchmarks.forecasts [RECORDINGS]

It fits five sets of coefficients and replays everyone with every forecaster: about eight minutes of one core.
"""

import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import UTC
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from benchmarks.forecasts_measures import (
    HORIZONS,
    Warnings,
    path_scores,
    readings_of,
    risks_and_outcomes,
    shown_in,
    usual_step,
    warning_scores,
)
from companion.alarms import early_warnings
from companion.alarms.replay import replay_alarms
from companion.alarms.settings import AlarmSettings, Limits
from companion.api import Event
from companion.estimation.outputs import Results
from companion.estimation.plugins.registry import Registry
from companion.estimation.replay import replay
from companion.estimation.setup import Setup
from companion_forecast.series import Array, Series
from training.forecast import FITTED_ON, fit, read_people, recordings_folder
from training.forecast_examples import lessons_from

FOLDS = 5
FORECASTERS = ("adaptive", "ar", "ar2", "hold")
THRESHOLDS = (0.35, 0.4, 0.45, 0.48, 0.5, 0.55)
MOST_FALSE_A_DAY = 0.5
RISK_EDGES = (0, 0.02, 0.1, 0.3, 0.5, 0.7, 1)
TYPE_1 = ("azt1d", "uom")
FIFTEEN_MINUTES, VENDOR, RAW = "uom, 15-minute sensors", "medtronic, vendor's glucose", "medtronic, calibrated raw"


class Trial(NamedTuple):
    """One person with one forecaster."""

    group: str
    forecaster: str
    paths: dict[str, float]
    warnings: dict[str, Warnings]
    """By alarm, and for `adaptive` on type 1 by each threshold tried too."""
    risks: Array | None


def tables(recordings: Path) -> str:
    registry = Registry.discover(None)
    trials = [*_held_out(recordings, registry), *_other_sensors(recordings, registry)]
    return "\n\n".join(part(trials) for part in (_paths, _groups, _warnings, _thresholds, _reliability)) + "\n"


def _held_out(recordings: Path, registry: Registry) -> Iterator[Trial]:
    people = list(read_people(recordings, FITTED_ON).items())
    lessons = [lessons_from(events, seed) for seed, (_, events) in enumerate(people)]
    for fold in range(FOLDS):
        with TemporaryDirectory() as folder:
            files = fit([its for index, its in enumerate(lessons) if index % FOLDS != fold], Path(folder))
            values = {name: {"coefficients": str(path)} for name, path in files.items()}
            for person, events in people[fold::FOLDS]:
                group = person.split("/")[0] if usual_step(readings_of(events)) == 5 else FIFTEEN_MINUTES
                for name in FORECASTERS:
                    yield _trial(group, events, Setup("sensor", name, values=values), registry)


def _other_sensors(recordings: Path, registry: Registry) -> Iterator[Trial]:
    """With the shipped coefficients, which were fitted on no one with this make of sensor."""
    for events in read_people(recordings, ["medtronic"]).values():
        raw = [event for event in events if event.kind != "glucose"]
        for name in FORECASTERS:
            yield _trial(VENDOR, events, Setup("sensor", name), registry)
            yield _trial(RAW, raw, Setup("fusion", name), registry)


def _trial(group: str, events: Sequence[Event], setup: Setup, registry: Registry) -> Trial:
    results = replay(events, setup, registry)
    if results.faults:
        raise RuntimeError(str(results.faults[0]))
    truth = shown_in(results.rows) if group == RAW else readings_of(events)
    ours, warnings, risks = setup.forecaster == "adaptive", {}, None
    if group in TYPE_1 or (ours and group not in (FIFTEEN_MINUTES, RAW)):
        warnings = _warned(events, results, truth)
    if ours and group in TYPE_1:
        risks = risks_and_outcomes(truth, results.rows, Limits.low)
        for threshold in THRESHOLDS:
            with patch.dict(early_warnings.CHOICES, usual=early_warnings.Thresholds(threshold, 0.3)):
                warnings[str(threshold)] = _warned(events, results, truth)["low_soon"]
    return Trial(group, str(setup.forecaster), path_scores(truth, results.rows), warnings, risks)


def _warned(events: Sequence[Event], results: Results, truth: Series) -> dict[str, Warnings]:
    raised = [its for its in replay_alarms(events, results, AlarmSettings(), UTC) if its.state == "raised"]
    return {
        alarm: warning_scores(truth, [its.time for its in raised if its.alarm == alarm], limit, under=under)
        for alarm, limit, under in (("low_soon", Limits.low, True), ("high_soon", Limits.high, False))
    }


def _markdown(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = ["| " + " | ".join(row) + " |" for row in (header, ["---"] * len(header), *rows)]
    return "\n".join([f"**{title}**", "", *lines])


def _among(trials: Iterable[Trial], groups: Sequence[str], forecaster: str = "adaptive") -> list[Trial]:
    return [trial for trial in trials if trial.group in groups and trial.forecaster == forecaster]


def _mean_paths(trials: Sequence[Trial]) -> Mapping[str, float]:
    scored = [trial.paths for trial in trials if trial.paths]
    return {"people": len(scored)} | {name: float(np.mean([its[name] for its in scored])) for name in scored[0]}


def _errors(means: Mapping[str, float], horizons: Sequence[int] = HORIZONS) -> str:
    return " / ".join(f"{means[f'rmse {ahead}']:.1f}" for ahead in horizons)


def _held(means: Mapping[str, float], horizons: Sequence[int] = HORIZONS) -> str:
    return " / ".join(f"{100 * means[f'held {ahead}']:.1f}" for ahead in horizons)


def _paths(trials: Sequence[Trial]) -> str:
    means = {name: _mean_paths(_among(trials, FITTED_ON, name)) for name in FORECASTERS}
    return _markdown(
        f"Paths at 30 / 60 / 120 minutes: the mean of {means['adaptive']['people']} people with 5-minute sensors",
        ["Forecaster", "RMSE, mg/dL", "Band held, %", "Answered, %"],
        ([f"`{name}`", _errors(its), _held(its), f"{100 * its['answered']:.1f}"] for name, its in means.items()),
    )


def _groups(trials: Sequence[Trial]) -> str:
    rows = []
    for group in (*FITTED_ON, FIFTEEN_MINUTES, VENDOR, RAW):
        means = [_mean_paths(_among(trials, [group], name)) for name in FORECASTERS]
        errors = [_errors(its, (30, 60)) for its in means]
        rows.append([group, str(means[0]["people"]), *errors, _held(means[0], (30, 60))])
    header = ["Recordings", "People", *(f"`{name}`" for name in FORECASTERS), "`adaptive` band held, %"]
    return _markdown("RMSE in mg/dL at 30 / 60 minutes, by set", header, rows)


_WARNING_HEADER = ["Episodes", "Warned of, %", "Median lead, min", "False a day"]


def _warning_cells(people: Sequence[Warnings]) -> list[str]:
    episodes, leads = sum(its.episodes for its in people), [lead for its in people for lead in its.leads]
    caught = [f"{100 * len(leads) / episodes:.1f}", f"{np.median(leads):.0f}"] if leads else ["0", ""]
    return [str(episodes), *caught, f"{np.mean([its.false_a_day for its in people]):.2f}"]


def _warnings(trials: Sequence[Trial]) -> str:
    cases = [
        *(("low_soon", name, TYPE_1) for name in FORECASTERS),
        ("low_soon", "adaptive", ("bigideas", "cgmacros")),
        ("low_soon", "adaptive", (VENDOR,)),
        ("high_soon", "adaptive", TYPE_1),
    ]
    rows = []
    for alarm, name, groups in cases:
        people = [trial.warnings[alarm] for trial in _among(trials, groups, name)]
        rows.append([f"`{alarm}`", f"`{name}`", ", ".join(groups), str(len(people)), *_warning_cells(people)])
    header = ["Alarm", "Forecaster", "Recordings", "People", *_WARNING_HEADER]
    return _markdown("Early warnings at the default limits", header, rows)


def _thresholds(trials: Sequence[Trial]) -> str:
    people = [trial.warnings for trial in _among(trials, TYPE_1)]
    names = [str(threshold) for threshold in THRESHOLDS]

    def chosen_without(person: Mapping[str, Warnings]) -> Warnings:
        false = {name: np.mean([its[name].false_a_day for its in people if its is not person]) for name in names}
        return person[next((name for name in names if false[name] <= MOST_FALSE_A_DAY), names[-1])]

    rows = [[name, *_warning_cells([its[name] for its in people])] for name in names]
    rule = f"For each person, the lowest that gives the others at most {MOST_FALSE_A_DAY} false a day"
    rows.append([rule, *_warning_cells([chosen_without(person) for person in people])])
    return _markdown("`low_soon` on azt1d and uom, by the chance that raises it", ["Threshold", *_WARNING_HEADER], rows)


def _reliability(trials: Sequence[Trial]) -> str:
    stated, happened = np.concatenate([trial.risks for trial in trials if trial.risks is not None]).T
    bins, rows = np.digitize(stated, RISK_EDGES[1:-1]), []
    for index in np.unique(bins):
        inside, span = bins == index, f"{100 * RISK_EDGES[index]:g} to {100 * RISK_EDGES[index + 1]:g}"
        rows.append([span, f"{inside.sum():,}", *(f"{100 * its[inside].mean():.1f}" for its in (stated, happened))])
    header = ["Stated chance, %", "Forecasts", "Mean stated, %", "Went low, %"]
    return _markdown("`low_risk` on azt1d and uom, while glucose is 70 mg/dL or more", header, rows)


def _speed(recordings: Path) -> str:
    """What each forecaster adds to a replay, with its learning and the monitor's handling of it."""
    registry, events = Registry.discover(None), next(iter(read_people(recordings, ["cgmacros"]).values()))

    def least_seconds(forecaster: str | None) -> float:
        clock = [time.process_time()]
        for _ in range(5):
            replay(events, Setup("sensor", forecaster), registry)
            clock.append(time.process_time())
        return float(np.diff(clock).min())

    without, count = least_seconds(None), len(readings_of(events).times)
    costs = [f"{1e6 * (least_seconds(name) - without) / count:.0f}" for name in FORECASTERS]
    return _markdown("Microseconds of CPU a forecast", [f"`{name}`" for name in FORECASTERS], [costs])


if __name__ == "__main__":
    print(tables(recordings_folder()))
    print(_speed(recordings_folder()))
