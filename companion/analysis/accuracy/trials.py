"""Running every applicable plugin over one recording, through the monitor, and keeping what each predicted."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from typing import NamedTuple

import numpy as np

from companion.analysis.accuracy.references import Against, References, find_references, visible_to
from companion.analysis.arrays import Floats
from companion.api import MINUTE, SENSOR_KINDS, Estimate, Estimator, Event, Forecaster
from companion.estimation.outputs import Results, forecast_at
from companion.estimation.plugins.needs import kinds_in, lacking, signal_of
from companion.estimation.plugins.registry import Registry
from companion.estimation.replay import replay
from companion.estimation.setup import AUTO, Setup
from companion.readings.rows import SENSOR, Row

HORIZONS = (30, 60)

_NEVER_ASKED = "hold"
"""A virtual sensor is asked for its own forecast only in a run that has a forecaster."""
_OLDEST_ROW = 5 * MINUTE
_TARGET_REACH = 2.5 * MINUTE
_SILENCE = (np.nan, np.nan, np.nan, 0.0)

_Replay = Callable[[Sequence[Event], str, str | None], Results]
"""Runs events with an estimator and a forecaster."""


class Entry(NamedTuple):
    """What one plugin predicted for each reference of a trial."""

    signal: str
    answers: Floats
    """A row for each reference: glucose, low and high, or NaN, and 1 if the window would have shown it."""
    fault: str


class Trial(NamedTuple):
    """One recording's references of one sort, with each plugin's predictions."""

    against: Against
    horizon: int
    """Minutes ahead; 0 for estimators."""
    times: Floats
    references: Floats
    entries: dict[str, Entry]
    passed_over: Mapping[str, int] = {}


@dataclass
class Outcome:
    recording: str
    trials: list[Trial] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)
    """Why each plugin that did not run could not."""


class Entrants(NamedTuple):
    estimators: Mapping[str, type[Estimator]]
    forecasters: Mapping[str, type[Forecaster]]


def entrants(registry: Registry, estimators: Collection[str] = (), forecasters: Collection[str] = ()) -> Entrants:
    """Only the named plugins; all of them when none is named."""
    if not (estimators or forecasters):
        return Entrants(registry.estimators(), registry.forecasters())
    return Entrants(
        {name: registry.estimator(name) for name in estimators},
        {name: registry.forecaster(name) for name in forecasters},
    )


def run_trials(
    recording: str,
    events: Sequence[Event],
    setup: Setup,
    registry: Registry,
    plugins: Entrants,
    progress: Callable[[float], None] = lambda share: None,
) -> Outcome:
    """The events are in time order. `progress` is given the share that is done, and may raise to cancel."""
    references, kinds = find_references(events, setup.zone), kinds_in(events)
    offered = kinds_in(references.events)
    obstacles = {name: _obstacle(plugin, references, offered, kinds) for name, plugin in plugins.estimators.items()}
    no_sensor = [] if kinds & {*SENSOR_KINDS} else ["a sensor's readings"]
    obstacles |= {name: _needs(no_sensor + lacking(plugin, kinds)) for name, plugin in plugins.forecasters.items()}
    outcome = Outcome(recording, left_out={name: reason for name, reason in obstacles.items() if reason})
    runs, started = len(obstacles) - len(outcome.left_out), count()

    def run(given: Sequence[Event], estimator: str, forecaster: str | None) -> Results:
        chosen, done = replace(setup, estimator=estimator, forecaster=forecaster, overlays=()), next(started)
        return replay(given, chosen, registry, lambda share: progress((done + share) / runs))

    if estimators := [plugin for name, plugin in plugins.estimators.items() if not obstacles[name]]:
        times, values = np.transpose([(event.time, event.value) for event in references.scored])
        by_horizon = {plugin.name: _estimates(plugin, references, offered, run) for plugin in estimators}
        for horizon in (0, *HORIZONS):
            if entries := {name: its[horizon] for name, its in by_horizon.items() if horizon in its}:
                outcome.trials.append(
                    Trial(references.against, horizon, times, values, entries, references.passed_over)
                )
    if forecasters := [name for name in plugins.forecasters if not obstacles[name]]:
        trials = _forecast_trials(forecasters, events, "cgm" if "glucose" in kinds else "calibrated_signal", run)
        outcome.trials += trials
        if not trials:
            outcome.left_out |= dict.fromkeys(forecasters, "needs over half an hour of glucose")
    return outcome


def _needs(missing: list[str]) -> str:
    return f"needs {' and '.join(missing)}" if missing else ""


def _obstacle(plugin: type[Estimator], references: References, offered: set[str], kinds: set[str]) -> str:
    if not references.scored:
        return "needs fingersticks, or a day of CGM readings, to be scored against"
    if missing := lacking(plugin, offered | kinds):
        return _needs(missing)
    return "needs real fingersticks, or the CGM would be scored against itself" if lacking(plugin, offered) else ""


def _estimates(plugin: type[Estimator], references: References, offered: set[str], run: _Replay) -> dict[int, Entry]:
    """By minutes ahead: 0, and each horizon for a virtual sensor that forecasts."""
    name, signal = plugin.name, signal_of(plugin, offered)
    projects = not plugin.signals and plugin.project is not Estimator.project
    results = run(visible_to(plugin, references.events, signal), name, _NEVER_ASKED if projects else None)
    rows, fault = [row for row in results.rows if row.estimator == name], _fault(name, results)
    times = [event.time for event in references.scored]
    if references.against == "fingersticks":
        # Of two fingersticks at one moment, only the first was predicted unseen.
        before = {check.time: check.before for check in reversed(results.checks) if check.estimator == name}
        estimates = [before.get(time) for time in times]
    else:
        estimates = [row and row.estimate for row in _rows_at(rows, times)]
    entries = {0: Entry(signal, np.array([_answer(estimate) for estimate in estimates], float), fault)}
    for horizon in HORIZONS if projects else ():
        origins = _rows_at(rows, [time - horizon * MINUTE for time in times])
        paths = [row and row.forecast and forecast_at(row.forecast, horizon) for row in origins]
        if any(paths):
            entries[horizon] = Entry(signal, np.array([(*path, 1.0) if path else _SILENCE for path in paths]), fault)
    return entries


def _rows_at(rows: Sequence[Row], times: Sequence[float]) -> list[Row | None]:
    """The latest at each time, if it is no more than five minutes old."""
    latest = np.searchsorted([row.time for row in rows], times, "right") - 1
    found = zip(latest, times, strict=True)
    return [rows[index] if index >= 0 and time - rows[index].time <= _OLDEST_ROW else None for index, time in found]


def _answer(estimate: Estimate | None) -> tuple[float | None, ...]:
    return (estimate.glucose, estimate.low, estimate.high, estimate.status == "ok") if estimate else _SILENCE


def _fault(name: str, results: Results) -> str:
    return next((fault.reason for fault in results.faults if fault.plugin == name), "")


def _forecast_trials(names: list[str], events: Sequence[Event], against: Against, run: _Replay) -> list[Trial]:
    """Each forecast against the value that the same sensor went on to give."""
    trials: dict[int, Trial] = {}
    for name in names:
        results = run(events, SENSOR if against == "cgm" else AUTO, name)
        rows = [row for row in results.rows if row.scheduled and not row.virtual and row.status == "ok"]
        for horizon in HORIZONS:
            if pairs := _origins_and_targets(rows, horizon):
                if horizon not in trials:
                    times, values = np.transpose([(row.time, row.estimate[0]) for _, row in pairs if row.estimate])
                    trials[horizon] = Trial(against, horizon, times, values, {})
                paths = (row.forecast and forecast_at(row.forecast, horizon) for row, _ in pairs)
                answers = np.array([(*path, 1.0) if path else _SILENCE for path in paths])
                trials[horizon].entries[name] = Entry("", answers, _fault(name, results))
    return list(trials.values())


def _origins_and_targets(rows: list[Row], horizon: int) -> list[tuple[Row, Row]]:
    if not rows:
        return []
    times = np.array([row.time for row in rows])
    nearest = np.searchsorted((times[:-1] + times[1:]) / 2, times + horizon * MINUTE)
    close = np.abs(times[nearest] - times - horizon * MINUTE) <= _TARGET_REACH
    pairs = ((rows[origin], rows[nearest[origin]]) for origin in np.flatnonzero(close))
    return [(origin, target) for origin, target in pairs if origin.source == target.source]
