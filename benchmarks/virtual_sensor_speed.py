"""The processor time and the state of the virtual sensors.

python -m benchmarks.virtual_sensor_speed
"""

import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC
from functools import partial

import numpy as np

from companion.api import DAY, MINUTE, Estimator, Event
from companion.estimation.hindsight import hindsight_rows
from companion.estimation.plugins.registry import Registry
from companion.estimation.setup import Setup
from companion_cdi.cdi import Cdi
from companion_cdi.paper.estimator import CdiPaper


def _routine(days: int, *, cgm: bool) -> Iterator[Event]:
    """Made-up days, for timing only: three named meals, four fingersticks, and six armband signals every minute."""
    random = np.random.default_rng(0)
    for minute in range(days * 1440):
        now, of_day = 1.7e9 // DAY * DAY + minute * MINUTE, minute % 1440
        glucose = 100 + 50 * np.exp(-((of_day - 420) % 300) / 90).item() + random.normal(0, 5)
        for kind in ("heart_rate", "energy", "accel_peaks", "accel_mad", "heat_flux", "gsr"):
            yield Event(now, kind, (70 if kind == "heart_rate" else 1) * (1 + random.random()))
        if of_day in (420, 720, 1020):
            yield Event(now, "meal", 2, note=f"Meal {random.integers(300)}")
            yield Event(now, "carbs", 20 + 60 * random.random())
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
        "Its page after a year": f"{1e3 * _seconds(lambda: aged.describe(now)):.1f} ms",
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
    registry = Registry.discover()
    for days in (14, 42):
        seconds = _seconds(partial(hindsight_rows, list(_routine(days, cgm=False)), Setup(), registry))
        lines.append(f"| Hindsight over {days} days, through the monitor | {seconds:.2f} s | |")
    return "\n".join([*lines, f"| The slowest fit in the first 15 days | | {_slowest_fit(15):.2f} s |"])


if __name__ == "__main__":
    print(speed_table())
