"""Fitting an estimator's constants to recordings, by the error with which it predicts each fingerstick."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from companion.analysis.accuracy import fingersticks
from companion.analysis.arrays import Floats
from companion.api import Event, Setting
from companion.errors import UserError
from companion.estimation.plugins.registry import Registry
from companion.estimation.replay import replay
from companion.estimation.setup import Setup

Constants = dict[str, float]

FEWEST_FINGERSTICKS = 5
GRADIENT_STEPS = 6
STRETCH_FACTORS = (2.0, 1.3)
_NUDGE = 1e-5
_DAMPINGS = (0.03, 0.3, 3.0, 30.0)
"""Each gives a shorter step than the last, and is tried if that one did not help."""


class ScoredRecording:
    """One person's recording, scored on the fingersticks after `since` at which the estimator shows a number."""

    def __init__(self, events: Sequence[Event], setup: Setup, registry: Registry, since: float = -np.inf) -> None:
        self._events, self._setup, self._registry = events, replace(setup, forecaster=None), registry
        results = replay(events, self._setup, registry)
        if results.faults:
            raise UserError(str(results.faults[0]))
        self.scored = {
            check.time: check.value
            for check in fingersticks.scored(results.checks)
            if check.before and check.before.status == "ok" and check.time > since
        }

    def errors(self, constants: Constants) -> Floats:
        """Relative errors. Where there is no estimate, or the plugin fails, the error is 100%."""
        name, values = self._setup.estimator, self._setup.values
        setup = replace(self._setup, values={**values, name: {**values.get(name, {}), **constants}})
        checks = replay(self._events, setup, self._registry).checks
        predicted = {check.time: check.before.glucose for check in reversed(checks) if check.before}
        return np.array([predicted.get(time, 0.0) / value - 1 for time, value in self.scored.items()])


def mard(trials: Sequence[ScoredRecording], constants: Constants) -> float:
    """The mean of the people's MARDs, in percent."""
    return 100 * float(np.mean([np.abs(trial.errors(constants)).mean() for trial in trials]))


class Split(NamedTuple):
    training: list[ScoredRecording]
    held_out: list[ScoredRecording]


def split(people: Mapping[str, Sequence[Event]], setup: Setup, registry: Registry) -> Split:
    """Holds out the last third of the people or, of one person, the last third of the fingersticks."""
    trials = [ScoredRecording(events, setup, registry) for events in people.values()]
    for name, trial in zip(people, trials, strict=True):
        if len(trial.scored) < FEWEST_FINGERSTICKS:
            raise UserError(
                f"{name}: {setup.estimator} has a number to compare with {len(trial.scored)} fingersticks;"
                f" fitting needs at least {FEWEST_FINGERSTICKS} in each file."
            )
    if len(trials) > 1:
        kept = len(trials) - max(len(trials) // 3, 1)
        return Split(trials[:kept], trials[kept:])
    (events,), times = people.values(), list(trials[0].scored)
    cut = times[len(times) * 2 // 3 - 1]
    early = [event for event in events if event.time <= cut]
    return Split([ScoredRecording(early, setup, registry)], [ScoredRecording(events, setup, registry, since=cut)])


def fitted_settings(setup: Setup, registry: Registry) -> list[Setting]:
    """The numbers marked `fit`, each with the value to start from as its default."""
    given = setup.values.get(setup.estimator, {})
    settings = [
        setting._replace(default=given.get(setting.name, setting.default))
        for setting in registry.estimator(setup.estimator).settings
        if setting.fit and not isinstance(setting.default, bool | str) and _limits(setting)[0] < _limits(setting)[1]
    ]
    if not settings:
        raise UserError(f"{setup.estimator} has no numeric setting marked fit=True, so there is nothing to fit.")
    return settings


def _limits(setting: Setting) -> tuple[float, float]:
    return (
        -np.inf if setting.minimum is None else setting.minimum,
        np.inf if setting.maximum is None else setting.maximum,
    )


def _rounded(value: float, digits: int, setting: Setting) -> float:
    negligible = abs(value) < abs(float(setting.default)) / 10**digits
    return float(np.clip(0.0 if negligible else float(f"{value:.{digits}g}"), *_limits(setting)))


class _Search:
    """Remembers the best constants that were tried."""

    def __init__(
        self, trials: Sequence[ScoredRecording], settings: Sequence[Setting], progress: Callable[[float], None]
    ) -> None:
        self._trials, self._settings, self._progress = trials, settings, progress
        self._shares = np.concatenate([np.full(len(one.scored), 1 / len(one.scored) / len(trials)) for one in trials])
        self._tried, self._expected = 0, (GRADIENT_STEPS + 2 * len(STRETCH_FACTORS)) * (len(settings) + 1)
        self.best: Constants = {one.name: one.default for one in settings if not isinstance(one.default, str)}
        self._least = np.inf
        self._try({})

    def _try(self, changes: Constants, tolerance: float = 0.0) -> Floats:
        constants = self.best | changes
        errors = np.concatenate([trial.errors(constants) for trial in self._trials])
        if (error := float(self._shares @ np.abs(errors))) < self._least + tolerance:
            self.best, self._least = constants, error
        self._tried += 1
        self._progress(min(self._tried / self._expected, 1.0))
        return errors

    def descend(self) -> None:
        """Gauss–Newton, which copes with constants that nearly cancel, on errors reweighted at each step so that their
        squares sum to the MARD."""
        smooth = [setting for setting in self._settings if isinstance(setting.default, float)]
        if not smooth:
            return
        names, start = [setting.name for setting in smooth], np.array([setting.default for setting in smooth])
        sizes = np.where(start == 0, 1.0, np.abs(start))
        lower, upper = np.array([_limits(setting) for setting in smooth], dtype=float).T

        def errors_at(scaled: Floats) -> Floats:
            return self._try(dict(zip(names, (scaled * sizes).clip(lower, upper).tolist(), strict=True)))

        point = start / sizes
        errors = errors_at(point)
        for _ in range(GRADIENT_STEPS):
            weights = np.sqrt(self._shares / np.hypot(errors, 0.02))
            nudges = np.diag(np.where((point + _NUDGE) * sizes > upper, -_NUDGE, _NUDGE))
            slopes = np.column_stack([weights * (errors_at(point + nudge) - errors) / nudge.sum() for nudge in nudges])
            for damping in _DAMPINGS:
                system = np.vstack([slopes, damping * np.linalg.norm(weights * errors) * np.eye(len(point))])
                step = np.linalg.lstsq(system, np.append(weights * errors, np.zeros(len(point))))[0]
                tried = errors_at(moved := (point - step).clip(lower / sizes, upper / sizes))
                if self._shares @ (np.abs(errors) - np.abs(tried)) > 1e-6:
                    point, errors = moved, tried
                    break
            else:
                return

    def stretch(self) -> None:
        """Long steps along each constant, for whole numbers and for thresholds, which have no gradient."""
        for factor in STRETCH_FACTORS:
            for setting in self._settings:
                for direction in (1, -1):
                    while self._stretched(setting, factor, direction):
                        pass

    def _stretched(self, setting: Setting, factor: float, direction: int) -> bool:
        value, before = self.best[setting.name], self._least
        step = abs(value) * (factor - 1) / (factor if value * direction < 0 else 1) or factor - 1
        lowest, highest = _limits(setting)
        if isinstance(setting.default, int):
            moved: float = int(np.clip(value + direction * max(round(step), 1), np.ceil(lowest), np.floor(highest)))
        else:
            moved = float(np.clip(value + direction * step, lowest, highest))
        if moved != value:
            self._try({setting.name: moved}, tolerance=-1e-4)
        return self._least < before

    def shorten(self) -> None:
        """Keep no more digits than matter."""
        for digits in (3, 5, 7):
            exact = self.best
            short = {
                setting.name: _rounded(exact[setting.name], digits, setting)
                for setting in self._settings
                if isinstance(setting.default, float)
            }
            self._try(short, tolerance=1e-4)
            if self.best is not exact:
                return


def fit(
    trials: Sequence[ScoredRecording], settings: Sequence[Setting], progress: Callable[[float], None] = lambda _: None
) -> Constants:
    search = _Search(trials, settings, progress)
    search.descend()
    search.stretch()
    search.shorten()
    return search.best
