"""Scoring the plugins of many trials side by side, on the references that they have in common."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from companion.analysis.accuracy.intervals import Interval, interval, resampled_means
from companion.analysis.accuracy.measures import Accuracy, Errors, Fit, Pairs, accuracy, errors, fit
from companion.analysis.accuracy.references import Against
from companion.analysis.accuracy.time_lag import time_lag
from companion.analysis.accuracy.trials import Outcome, Trial
from companion.analysis.arrays import Floats, Mask, mean, percent

_SOME_SILENT = "that only some plugins answered"


@dataclass(frozen=True)
class RecordingScore:
    """What only makes sense for one person at a time."""

    recording: str
    errors: Errors
    fit: Fit
    time_lag: float | None
    fault: str


@dataclass(frozen=True)
class Score:
    name: str
    signal: str
    answered: int
    shown: float | None
    """The percentage of its answers that had the status `ok`."""
    comparable: bool
    """False when it failed or answered too few references, and was scored on its own answers instead."""
    pairs: Pairs
    accuracy: Accuracy
    recordings: list[RecordingScore]
    own: Errors
    """On all the references that it answered, whatever the others did."""

    def resampled(self, measure: str) -> Floats:
        """`mard`, `mae`, `rmse` or `r` in each resample of the recordings."""
        if measure == "r":
            return resampled_means([each.fit.r for each in self.recordings], [1] * len(self.recordings))
        power = 2 if measure == "rmse" else 1
        means = np.array([getattr(each.errors, measure) for each in self.recordings], float) ** power
        return np.asarray(
            resampled_means(means.tolist(), [each.errors.pairs for each in self.recordings]) ** (1 / power)
        )

    def mean_fit(self, measure: str) -> float | None:
        """A field of `Fit`, as the mean of the recordings."""
        return _mean_of_known(getattr(each.fit, measure) for each in self.recordings)

    @property
    def time_lag(self) -> float | None:
        return _mean_of_known(each.time_lag for each in self.recordings)

    @property
    def accepted(self) -> int:
        return sum(each.fit.accepted for each in self.recordings)


@dataclass(frozen=True)
class Comparison:
    """Recordings that have the same sort of references and suit the same plugins."""

    against: Against
    horizon: int
    recordings: list[str]
    references: int
    common: int
    scores: list[Score]
    """The best first."""
    not_scored: dict[str, int]
    """How many fingersticks or readings enter no figure, by the reason."""
    gaps: dict[str, int]
    """How many references the common sample lacks that this plugin left unanswered and another answered."""

    @property
    def measure(self) -> str:
        """What the plugins are ranked by."""
        return "rmse" if self.horizon else "mard"

    def behind_best(self, score: Score) -> Interval | None:
        """By how much its error exceeds that of the first, with both resampled alike."""
        best = self.scores[0]
        rival = score.comparable and score is not best
        return interval(score.resampled(self.measure) - best.resampled(self.measure)) if rival else None


@dataclass(frozen=True)
class Evaluation:
    comparisons: list[Comparison]
    left_out: dict[str, list[str]]
    """The plugins that ran on no recording, under the reason."""


@np.errstate(over="ignore", invalid="ignore")
def evaluate(outcomes: Sequence[Outcome]) -> Evaluation:
    groups: defaultdict[object, list[tuple[str, Trial]]] = defaultdict(list)
    for outcome in outcomes:
        for trial in outcome.trials:
            field = tuple((name, entry.signal) for name, entry in trial.entries.items())
            groups[trial.against, trial.horizon, field].append((outcome.recording, trial))
    left_out: defaultdict[str, list[str]] = defaultdict(list)
    for name, reason in outcomes[0].left_out.items():
        if all(name in outcome.left_out for outcome in outcomes):
            left_out[reason].append(name)
    return Evaluation(sorted(map(_compare, groups.values()), key=_place), dict(left_out))


def _place(comparison: Comparison) -> tuple[bool, int]:
    """Estimators, then forecasters, then the virtual sensors' own forecasts."""
    return comparison.horizon > 0 and comparison.against in ("fingersticks", "withheld_cgm"), comparison.horizon


def _compare(group: list[tuple[str, Trial]]) -> Comparison:
    trials = [trial for _, trial in group]
    first = trials[0]
    answered = {
        name: np.concatenate([np.isfinite(trial.entries[name].answers[:, 0]) for trial in trials])
        for name in first.entries
    }
    # A plugin that fails or says little must not take the references away from all the others.
    working = {name: int(answered[name].sum()) for name in answered if not any(t.entries[name].fault for t in trials)}
    comparable = [name for name, answers in working.items() if answers and 2 * answers >= max(working.values())]
    references = sum(len(trial.references) for trial in trials)
    common = np.all([answered[name] for name in comparable], axis=0) if comparable else np.zeros(references, bool)
    scores = [
        _score(name, group, answered[name], np.asarray(common) if name in comparable else None) for name in answered
    ]
    scores.sort(key=lambda score: _rank(score, first.horizon))
    anyone = np.any([answered[name] for name in comparable or answered], axis=0)
    not_scored = sum((Counter(trial.passed_over) for trial in trials), Counter[str]())
    not_scored += Counter({_why_silent(first): int((~anyone).sum()), _SOME_SILENT: int((anyone & ~common).sum())})
    gaps = {name: count for name in comparable if (count := int((anyone & ~answered[name]).sum()))}
    names, shared = [name for name, _ in group], int(common.sum())
    return Comparison(first.against, first.horizon, names, references, shared, scores, dict(not_scored), gaps)


def _why_silent(trial: Trial) -> str:
    if trial.horizon:
        return "with no forecast, as after a gap or while learning"
    reads = any(entry.signal for entry in trial.entries.values())
    return "with no answer, as when the sensor had no fresh reading" if reads else "with no answer"


def _rank(score: Score, horizon: int) -> tuple[bool, float]:
    error = score.accuracy.errors.rmse if horizon else score.accuracy.errors.mard
    return not score.comparable, np.inf if error is None else error


def _score(name: str, group: list[tuple[str, Trial]], answered: Mask, common: Mask | None) -> Score:
    scored = answered if common is None else common
    trials = [trial for _, trial in group]
    glucose, low, high, shown = np.concatenate([trial.entries[name].answers for trial in trials]).T
    everything = Pairs(np.concatenate([trial.references for trial in trials]), glucose, low, high)
    pairs = everything.where(scored)
    parts = np.split(scored, np.cumsum([len(trial.references) for trial in trials])[:-1])
    return Score(
        name=name,
        signal=trials[0].entries[name].signal,
        answered=int(answered.sum()),
        shown=percent(shown[answered] == 1),
        comparable=common is not None,
        pairs=pairs,
        accuracy=accuracy(pairs),
        recordings=[_recording_score(name, *member, part) for member, part in zip(group, parts, strict=True)],
        own=errors(everything.where(answered)),
    )


def _recording_score(name: str, recording: str, trial: Trial, scored: Mask) -> RecordingScore:
    entry = trial.entries[name]
    glucose, low, high, _ = entry.answers.T
    pairs = Pairs(trial.references, glucose, low, high).where(scored)
    predicted = np.where(scored, glucose, np.nan)
    lag = (
        time_lag(trial.times, trial.references, predicted, trial.horizon)
        if trial.horizon and trial.against != "fingersticks"
        else None
    )
    return RecordingScore(recording, errors(pairs), fit(pairs), lag, entry.fault)


def _mean_of_known(values: Iterable[float | None]) -> float | None:
    return mean(np.array([value for value in values if value is not None]))
