"""Forecasts and early warnings through the real monitor and alarms, each person left out of whatever was fitted.

    python -m benchmarks.forecasts RECORDINGS [FOLDS]

It replays everyone with every forecaster: about eight minutes of one core, after fitting what FOLDS does not hold.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.forecasts_folds import held_out
from benchmarks.forecasts_measures import (
    HORIZONS,
    WARNING_HEADER,
    Warnings,
    alarm_scores,
    markdown,
    path_scores,
    readings_of,
    shown_in,
    usual_step,
    warning_cells,
)
from companion.alarms.settings import AlarmSettings, Limits
from companion.api import Event
from companion.estimation.plugins.registry import Registry
from companion.estimation.replay import replay
from companion.estimation.setup import Setup
from training.forecast import FITTED_ON, TYPE_1
from training.recordings import read_people, recording_files, recordings_folder

FORECASTERS = ("adaptive", "ar", "ar2", "hold")
FIFTEEN_MINUTES, VENDOR, RAW = "uom, 15-minute sensors", "medtronic, vendor's glucose", "medtronic, calibrated raw"


class Case(NamedTuple):
    """A row of the table of warnings. `forecasts_warnings` has those for `adaptive` on type 1 at the default limit."""

    forecaster: str
    groups: tuple[str, ...]
    choice: str = "usual"
    low: float = Limits.low
    alarm: str = "low_soon"


_BOTH = ("usual", "earlier")
CASES = (
    *(Case("adaptive", groups, choice) for groups in (("bigideas", "cgmacros"), (VENDOR,)) for choice in _BOTH),
    *(Case("adaptive", TYPE_1, choice, low) for low in (60, 80) for choice in _BOTH),
    *(Case("ar2", TYPE_1, choice) for choice in ("fewer", *_BOTH)),
    Case("ar", TYPE_1),
    Case("hold", TYPE_1),
    Case("adaptive", TYPE_1, alarm="high_soon"),
)


class Trial(NamedTuple):
    """One person with one forecaster."""

    group: str
    forecaster: str
    paths: dict[str, float]
    warnings: dict[Case, Warnings]


def tables(recordings: Path) -> str:
    recording_files(recordings, (*FITTED_ON, "medtronic"))  # A missing set is named now, not minutes from now.
    registry = Registry.discover(None)
    trials = [*_held_out(recordings, registry), *_other_sensors(recordings, registry)]
    return "\n\n".join(part(trials) for part in (_paths, _groups, _warnings)) + "\n"


def _held_out(recordings: Path, registry: Registry) -> Iterator[Trial]:
    for person, events, values in held_out(recordings):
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
    truth, warnings = shown_in(results.rows) if group == RAW else readings_of(events), {}
    for case in CASES:
        if case.forecaster == setup.forecaster and group in case.groups:
            settings = AlarmSettings(day=Limits(low=case.low), warnings=case.choice)
            warnings[case] = alarm_scores(events, results, truth, settings)[case.alarm]
    return Trial(group, str(setup.forecaster), path_scores(truth, results.rows), warnings)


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
    return markdown(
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
    return markdown("RMSE in mg/dL at 30 / 60 minutes, by set", header, rows)


def _warnings(trials: Sequence[Trial]) -> str:
    rows = []
    for case in CASES:
        people = [trial.warnings[case] for trial in trials if case in trial.warnings]
        alarm = f"`{case.choice}`, under {case.low:g}" if case.alarm == "low_soon" else f"`{case.alarm}`"
        rows.append([f"`{case.forecaster}`", alarm, ", ".join(case.groups), str(len(people)), *warning_cells(people)])
    header = ["Forecaster", "Warnings", "Recordings", "People", *WARNING_HEADER]
    return markdown("Other people, limits and forecasters", header, rows)


if __name__ == "__main__":
    print(tables(recordings_folder()))
