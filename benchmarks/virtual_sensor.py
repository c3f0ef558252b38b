"""The virtual sensors on real people, through the monitor, with each person left out of the prior.

    python -m benchmarks.virtual_sensor RECORDINGS

The CGM is withheld, and its values at 8, 12, 16 and 20 h stand in for fingersticks. From the fourth day on,
a CGM reading every 25 minutes from 08:00 to 22:00 is compared with the row on display at that time.
"""

import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.stats import spearmanr

from companion.api import ARMBAND_KINDS, DAY, HOUR, MINUTE, Estimate, Estimator, Event
from companion.estimation.hindsight import hindsight
from companion.estimation.plugins.registry import Registry
from companion.estimation.replay import replay
from companion.estimation.setup import Setup
from companion_cdi.acceptability import measure
from companion_cdi.cdi import Cdi
from companion_cdi.food import NUTRIENTS
from companion_cdi.grid import GLUCOSE_RANGE, Array
from companion_cdi.paper.estimator import CdiPaper
from companion_cdi.prior import write_prior
from companion_sensor.sensor import Sensor
from training.cdi_prior import CREDIT, SETS, Summary, fit, summarise
from training.recordings import read_people, recordings_folder

_SCORED_EVERY = 25 * MINUTE


class Trial(NamedTuple):
    label: str
    estimator: str = "cdi"
    cgm_days: int = 0
    first_day: int = 3
    armband: bool = True
    meter_error: float = 0.0
    """Of the fingersticks given, and of those that the band is to hold."""
    mishap: bool = False
    """On the third day, the noon fingerstick reads double and the first meal is not logged."""
    shuffled: bool = False
    grams: bool = True
    """Without them a meal has no name either."""
    hindsight: bool = False
    exercise: bool = False
    """The armband's spells of activity are given as entries."""
    raised: bool = False
    """Glucose is moved to a mean of 200 mg/dL, and its logarithm swings half as far again."""


class FingersticksAlone(Estimator):
    """The mean of the fingersticks, corrected by the last as in eq. 14."""

    name = "fingersticks-alone"
    needs = ("fingerstick",)

    def start(self) -> None:
        self.seen: list[Event] = []

    def calibrate(self, fingerstick: Event) -> None:
        self.seen.append(fingerstick)

    def estimate(self, time: float) -> Estimate | None:
        if not self.seen:
            return None
        mean, last = sum(event.value for event in self.seen) / len(self.seen), self.seen[-1]
        return Estimate(mean + (last.value - mean) * 0.95 ** ((time - last.time) / (5 * MINUTE)))


class Sparing(Estimator):
    """Works out only every fifth row, which makes the benchmark several times as quick."""

    def estimate(self, time: float) -> Estimate | None:
        return super().estimate(time) if time % _SCORED_EVERY == 0 else None  # type: ignore[safe-super]


class SparingCdi(Sparing, Cdi):
    pass


class SparingPaper(Sparing, CdiPaper):
    pass


TRIALS = (
    Trial("Fingersticks alone", FingersticksAlone.name, armband=False),
    Trial("`cdi-paper`", "cdi-paper"),
    Trial("**`cdi`**"),
    Trial("**`cdi` in hindsight**", hindsight=True),
    Trial("**`cdi`, meals only as small, medium or large**", grams=False),
    Trial("**`cdi`, from day 6, after 5 days of CGM**", cgm_days=5, first_day=5),
    Trial("`cdi`, from day 6", first_day=5),
    Trial("`cdi` without an armband", armband=False),
    Trial("`cdi` without an armband, exercise logged", armband=False, exercise=True),
    Trial("`cdi`, meter 12% noisy", meter_error=0.12),
    Trial("`cdi`, meter 12% noisy, glucose raised", meter_error=0.12, raised=True),
    Trial("`cdi` in hindsight, meter 12% noisy", meter_error=0.12, hindsight=True),
    Trial("`cdi`, one doubled fingerstick and one unlogged meal", mishap=True),
    Trial("`cdi`, fingersticks shuffled", shuffled=True),
)


def score(events: Sequence[Event], trial: Trial, prior: Path, registry: Registry) -> dict[str, float]:
    cgm = np.array([(event.time, event.value) for event in events if event.kind == "glucose"])
    times, truth = cgm.T
    if trial.raised:
        truth = (200 * (truth / truth.mean()) ** 1.5).clip(*GLUCOSE_RANGE)
    random = np.random.default_rng(int(times[0]))
    by_meter = truth * np.exp(random.normal(0, trial.meter_error, len(truth)))
    tests = [day + hour * HOUR for day in np.arange(times[0] // DAY * DAY, times[-1], DAY) for hour in (8, 12, 16, 20)]
    pricked = [index for test in tests if abs(times[index := np.abs(times - test).argmin()] - test) <= 10 * MINUTE]
    values = random.permutation(by_meter[pricked]) if trial.shuffled else by_meter[pricked]
    sticks = [
        Event(at, "fingerstick", value) for at, value in zip(times[pricked].tolist(), values.tolist(), strict=True)
    ]

    given = _given(events, sticks, trial, times[0])
    setup = Setup(trial.estimator, None, values={"cdi": {"prior": str(prior)}})
    results = (hindsight if trial.hindsight else replay)(given, setup, registry)
    if results.faults:
        raise RuntimeError(str(results.faults[0]))
    rows = [(row.time, *row.estimate[:3], row.status == "ok") for row in results.rows if row.scheduled and row.estimate]
    shown_at, *columns = np.array(rows, dtype=float).T

    latest, hours = np.searchsorted(shown_at, times, side="right") - 1, times % DAY / HOUR
    due = (times >= times[0] + trial.first_day * DAY) & (times <= max(event.time for event in given))
    due &= times % _SCORED_EVERY < 5 * MINUTE
    due[pricked] = False
    by_day = (hours >= 8) & (hours < 22)
    answered = (latest >= 0) & (times - shown_at[latest] < 5 * MINUTE)
    glucose, low, high, ok = (column[latest] for column in columns)
    covered = np.where(np.isnan(low), np.nan, (low <= by_meter) & (by_meter <= high))
    scored = due & by_day & answered
    measures = measure(truth[scored], glucose[scored])
    meals = [event.time for event in given if event.kind == "meal"]
    rises = np.array([(_rise(shown_at, columns[0], meal), _rise(times, truth, meal)) for meal in meals])
    rises = rises[np.isfinite(rises).all(axis=1)]
    return {
        "Rise": spearmanr(rises).statistic if trial.hindsight and len(rises) >= 5 else np.nan,
        "r": measures.r,
        "Error, mg/dL": measures.aae,
        "Accepted": measures.accepted,
        "In band": covered[scored].mean(),
        "In band at night": covered[due & ~by_day & answered].mean(),
        "Answered": answered[due & by_day].mean(),
        "Shown": ok[scored].mean(),
        "lows": np.sum(truth[scored] < 70),
        "lows seen": np.sum((truth[scored] < 70) & (glucose[scored] < 70)),
    }


def _rise(times: Array, glucose: Array, meal: float) -> float:
    """The highest value in three hours less the value at the meal; NaN if there is a gap in that time."""
    first, last = np.searchsorted(times, [meal, meal + 3 * HOUR], side="right")
    if first == 0 or np.diff([*times[first - 1 : last], meal + 3 * HOUR]).max() > 20 * MINUTE:
        return np.nan
    return float(glucose[first:last].max() - glucose[first - 1])


def _exercise(events: Sequence[Event]) -> Iterator[Event]:
    """Each spell of 20 minutes or more at over twice the person's median energy."""
    energy = [event for event in events if event.kind == "energy"]
    brisk = 2 * np.median([event.value for event in energy] or [0])
    for active, spell in groupby(energy, lambda event: event.value > brisk):
        times = [event.time for event in spell]
        if active and len(times) >= 4:
            yield Event(times[0] - 5 * MINUTE, "exercise", 5.0 * len(times))


def _given(events: Sequence[Event], sticks: list[Event], trial: Trial, start: float) -> list[Event]:
    withheld = (*(() if trial.armband else ARMBAND_KINDS), *(() if trial.grams else NUTRIENTS))
    removed = start + trial.cgm_days * DAY
    given = [e for e in events if e.kind not in withheld and (e.kind != "glucose" or e.time < removed)]
    if not trial.grams:
        given = [event._replace(note="") if event.note else event for event in given]
    if trial.exercise:
        given += _exercise(events)
    if trial.mishap:
        third_day = (start // DAY + 2) * DAY
        missed = next(event.time for event in given if event.kind == "meal" and event.time > third_day)
        given = [event for event in given if event.time != missed or event.kind not in ("meal", *NUTRIENTS)]
        wrong = next(stick for stick in sticks if stick.time > third_day + 11 * HOUR)
        sticks = [stick._replace(value=2 * stick.value) if stick is wrong else stick for stick in sticks]
    return given + sticks


def _trials_of(events: Sequence[Event], left_out: int, summaries: list[Summary]) -> list[dict[str, float]]:
    registry = Registry()
    for estimator in (Sensor, FingersticksAlone, SparingCdi, SparingPaper):
        registry.add(estimator)
    with tempfile.TemporaryDirectory() as folder:
        prior = Path(folder) / "prior.json"
        write_prior(fit(summaries[:left_out] + summaries[left_out + 1 :]), prior, CREDIT)
        return [score(events, trial, prior, registry) for trial in TRIALS]


def accuracy_table(people: Sequence[Sequence[Event]]) -> str:
    with ProcessPoolExecutor() as pool:
        summaries = list(pool.map(summarise, people))
        results = list(pool.map(partial(_trials_of, summaries=summaries), people, range(len(people))))
    formats = {"r": ".3f", "Error, mg/dL": ".1f", "Rise": ".2f"}
    formats |= dict.fromkeys(("Accepted", "In band", "In band at night", "Answered", "Shown"), ".1%")
    lines = [f"| Mean of {len(people)} people | {' | '.join(formats)} |", "|---" * (len(formats) + 1) + "|"]
    lows = ""
    for trial, scores in zip(TRIALS, zip(*results, strict=True), strict=True):
        known = {key: [person[key] for person in scores if np.isfinite(person[key])] for key in scores[0]}
        cells = [f"{np.mean(known[key]):{form}}" if known[key] else "" for key, form in formats.items()]
        lines.append(f"| {trial.label} | {' | '.join(cells)} |")
        if trial == Trial(trial.label):
            lows = f"Of {sum(known['lows'])} CGM readings under 70 mg/dL, `cdi` put {sum(known['lows seen'])} under 70."
    return "\n".join([*lines, "", lows])


def tables(recordings: Path) -> str:
    return f"{accuracy_table(list(read_people(recordings, SETS).values()))}\n"


if __name__ == "__main__":
    print(tables(recordings_folder()))
