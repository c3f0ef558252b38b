"""The virtual sensors on real people, through the monitor, with each person left out of the prior; and their speed.

    python -m benchmarks.virtual_sensor [RECORDINGS]

The CGM is withheld, and its values at 8, 12, 16 and 20 h stand in for fingersticks. Every other CGM reading from
08:00 to 22:00 is compared with the row on display at that time, from the fourth day on.
"""

import pickle
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC
from pathlib import Path
from typing import NamedTuple

import numpy as np

from companion.api import ARMBAND_KINDS, DAY, HOUR, MINUTE, Estimate, Estimator, Event
from companion.estimation.plugins.registry import Registry
from companion.estimation.replay import replay
from companion.estimation.setup import Setup
from companion_cdi.acceptability import measure
from companion_cdi.cdi import Cdi
from companion_cdi.paper.estimator import CdiPaper
from companion_cdi.prior import write_prior
from training.cdi_prior import CREDIT, fit, read_people, summarise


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


TRIALS = (
    Trial("Fingersticks alone", FingersticksAlone.name),
    Trial("`cdi-paper`", "cdi-paper"),
    Trial("**`cdi`**"),
    Trial("`cdi`, from day 6", first_day=5),
    Trial("**`cdi`, from day 6, after 5 days of CGM**", cgm_days=5, first_day=5),
    Trial("`cdi` without an armband", armband=False),
    Trial("`cdi`, meter 5% noisy", meter_error=0.05),
    Trial("`cdi`, meter 10% noisy", meter_error=0.1),
    Trial("`cdi`, one doubled fingerstick and one unlogged meal", mishap=True),
    Trial("`cdi`, fingersticks shuffled", shuffled=True),
)


def score(events: Sequence[Event], trial: Trial, prior: Path, registry: Registry) -> dict[str, float]:
    cgm = np.array([(event.time, event.value) for event in events if event.kind == "glucose"])
    times, truth = cgm.T
    random = np.random.default_rng(int(times[0]))
    by_meter = truth * np.exp(random.normal(0, trial.meter_error, len(truth)))
    tests = [day + hour * HOUR for day in np.arange(times[0] // DAY * DAY, times[-1], DAY) for hour in (8, 12, 16, 20)]
    pricked = [index for test in tests if abs(times[index := np.abs(times - test).argmin()] - test) <= 10 * MINUTE]
    values = random.permutation(by_meter[pricked]) if trial.shuffled else by_meter[pricked]
    sticks = [
        Event(at, "fingerstick", value) for at, value in zip(times[pricked].tolist(), values.tolist(), strict=True)
    ]

    given = _given(events, sticks, trial, times[0])
    results = replay(given, Setup(trial.estimator, None, values={"cdi": {"prior": str(prior)}}), registry)
    if results.faults:
        raise RuntimeError(str(results.faults[0]))
    rows = [(row.time, *row.estimate[:3], row.status == "ok") for row in results.rows if row.scheduled and row.estimate]
    shown_at, *columns = np.array(rows, dtype=float).T

    latest, hours = np.searchsorted(shown_at, times, side="right") - 1, times % DAY / HOUR
    due = (times >= times[0] + trial.first_day * DAY) & (times <= max(event.time for event in given))
    due[pricked] = False
    by_day = (hours >= 8) & (hours < 22)
    answered = (latest >= 0) & (times - shown_at[latest] <= 5 * MINUTE)
    glucose, low, high, ok = (column[latest] for column in columns)
    covered = np.where(np.isnan(low), np.nan, (low <= by_meter) & (by_meter <= high))
    scored = due & by_day & answered
    measures = measure(truth[scored], glucose[scored])
    return {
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


def _given(events: Sequence[Event], sticks: list[Event], trial: Trial, start: float) -> list[Event]:
    withheld = () if trial.armband else ARMBAND_KINDS
    removed = start + trial.cgm_days * DAY
    given = [e for e in events if e.kind not in withheld and (e.kind != "glucose" or e.time < removed)]
    if trial.mishap:
        third_day = (start // DAY + 2) * DAY
        given.remove(next(event for event in given if event.kind == "meal" and event.time > third_day))
        wrong = next(stick for stick in sticks if stick.time > third_day + 11 * HOUR)
        sticks = [stick._replace(value=2 * stick.value) if stick is wrong else stick for stick in sticks]
    return given + sticks


def left_out_priors(people: dict[str, list[Event]], folder: Path) -> dict[str, Path]:
    summaries = {name: summarise(events) for name, events in people.items()}
    paths = {name: folder / f"{index}.json" for index, name in enumerate(people)}
    for name, path in paths.items():
        write_prior(fit([summary for other, summary in summaries.items() if other != name]), path, CREDIT)
    return paths


def accuracy_table(people: dict[str, list[Event]]) -> str:
    registry = Registry.discover()
    registry.add(FingersticksAlone)
    formats = {"r": ".3f", "Error, mg/dL": ".1f"}
    formats |= dict.fromkeys(("Accepted", "In band", "In band at night", "Answered", "Shown"), ".1%")
    lines = [f"| Mean of {len(people)} people | {' | '.join(formats)} |", "|---" * (len(formats) + 1) + "|"]
    lows = ""
    with tempfile.TemporaryDirectory() as folder:
        priors = left_out_priors(people, Path(folder))
        for trial in TRIALS:
            scores = [score(events, trial, priors[name], registry) for name, events in people.items()]
            totals = {column: sum(person[column] for person in scores) for column in scores[0]}
            cells = [
                f"{totals[key] / len(scores):{form}}" if np.isfinite(totals[key]) else ""
                for key, form in formats.items()
            ]
            lines.append(f"| {trial.label} | {' | '.join(cells)} |")
            if trial == Trial(trial.label):
                lows = f"Of {totals['lows']} CGM readings under 70 mg/dL, `cdi` put {totals['lows seen']} under 70."
    return "\n".join([*lines, "", lows])


def _routine(days: int, *, cgm: bool) -> Iterator[Event]:
    """Made-up days, for timing only: three meals, four fingersticks, and six armband signals every minute."""
    random = np.random.default_rng(0)
    for minute in range(days * 1440):
        now, of_day = 1.7e9 // DAY * DAY + minute * MINUTE, minute % 1440
        glucose = 100 + 50 * np.exp(-((of_day - 420) % 300) / 90).item() + random.normal(0, 5)
        for kind in ("heart_rate", "energy", "accel_peaks", "accel_mad", "heat_flux", "gsr"):
            yield Event(now, kind, (70 if kind == "heart_rate" else 1) * (1 + random.random()))
        if of_day in (420, 720, 1020):
            yield Event(now, "meal", 2)
        if cgm and minute % 5 == 0:
            yield Event(now, "glucose", glucose)
        if of_day in (480, 720, 960, 1200):
            yield Event(now, "fingerstick", glucose)


def _seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def _feed(plugin: Estimator, events: Sequence[Event], *, asking: bool = False) -> None:
    wanted, asked = {*plugin.needs, *plugin.uses}, 0.0
    for event in events:
        if event.kind == "fingerstick":
            plugin.calibrate(event)
        elif event.kind in wanted:
            plugin.observe(event)
        if asking and event.time >= asked + 5 * MINUTE:
            asked = event.time
            plugin.estimate(asked), plugin.project(asked)


def _speeds(kind: type[Estimator], year: Sequence[Event]) -> dict[str, str]:
    with_cgm, without = list(_routine(14, cgm=True)), list(_routine(14, cgm=False))
    aged, now = kind(zone=UTC), year[-1].time
    _feed(aged, year)
    stick = Event(now, "fingerstick", 130)
    return {
        "14 days behind a CGM": f"{_seconds(lambda: _feed(kind(), with_cgm)):.2f} s",
        "14 days, estimating and forecasting": f"{_seconds(lambda: _feed(kind(), without, asking=True)):.2f} s",
        "A fingerstick after a year": f"{1e3 * _seconds(lambda: _feed(aged, [stick], asking=True)):.1f} ms",
        "State after a year": f"{len(pickle.dumps(aged)) / 1e3:.0f} kB",
    }


def _slowest_fit(days: int) -> float:
    plugin, events = CdiPaper(), list(_routine(days, cgm=False))
    return max(_seconds(lambda: _feed(plugin, events[at : at + 360])) for at in range(0, len(events), 360))  # noqa: B023


def speed_table() -> str:
    year = [event for event in _routine(365, cgm=False) if event.time % (5 * MINUTE) == 0]
    ours, papers = _speeds(Cdi, year), _speeds(CdiPaper, year)
    lines = ["| CPU time, with six armband signals | `cdi` | `cdi-paper` |", "|---|---|---|"]
    lines += [f"| {label} | {ours[label]} | {papers[label]} |" for label in ours]
    return "\n".join([*lines, f"| The slowest fit in the first 15 days | | {_slowest_fit(15):.2f} s |"])


def tables(recordings: Path) -> str:
    return f"{accuracy_table(read_people(recordings))}\n\n{speed_table()}\n"


if __name__ == "__main__":
    print(tables(Path(sys.argv[1] if len(sys.argv) > 1 else "../shared/recordings")))
