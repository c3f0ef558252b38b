"""The calibration methods on real fingersticks.

python -m benchmarks.calibration RECORDINGS [PART]

The parts are `fusion` (with the vendor and the alarms) and `others`. Without one, both are run.
"""

import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import UTC
from pathlib import Path
from typing import NamedTuple

import numpy as np

from companion.alarms.replay import replay_alarms
from companion.alarms.settings import AlarmSettings
from companion.api import DAY, MINUTE, SettingValue
from companion.estimation.plugins.registry import Registry
from companion.estimation.replay import replay
from companion.estimation.setup import DEFAULT_FORECASTER, Setup
from training.fusion_prior import chosen_prior
from training.fusion_wearers import RAW, Wearer, fusion_with, read_wearers
from training.recordings import recordings_folder

LOW_ALARMS = ("urgent_low", "low", "low_soon")


class Method(NamedTuple):
    label: str
    name: str
    """`trial` is `fusion` with the constants that were chosen without the wearer."""
    without: Sequence[str] = ("glucose",)
    values: Mapping[str, SettingValue] = {}


VENDOR = Method("The vendor's glucose", "sensor", RAW)
FUSION = Method("`fusion`", "fusion")
LEFT_OUT = Method("`fusion`, each person left out", "trial")
OTHERS = (
    *(Method(f"`{name}`", name) for name in ("kalman", "kalman-restart", "kalman-lag", "np-bayes", "box-jenkins")),
    Method("`box-jenkins`, `learn_gain=true`", "box-jenkins", values={"learn_gain": True}),
    Method("`weighted-regression`", "weighted-regression"),
    Method("`weighted-regression`, `age_boost=0`", "weighted-regression", values={"age_boost": 0.0}),
    Method("`fusion`, no sensor start declared", "fusion", ("glucose", "sensor_start")),
    Method("`fusion` on the vendor's glucose", "fusion", RAW),
)


class Run:
    """One method on one wearer, against the fingersticks that are scored."""

    def __init__(self, wearer: Wearer, method: Method, forecaster: str | None = None) -> None:
        registry = Registry.discover()
        if method.name == "trial":
            registry.add(fusion_with(chosen_prior(wearer.name)))
        self.sticks, self.events = wearer.sticks, wearer.without(method.without)
        setup = Setup(method.name, forecaster, values={method.name: method.values})
        self.results = replay(self.events, setup, registry)
        before = {check.time: check.before for check in reversed(self.results.checks)}
        pairs = [(stick.value, *said[:3]) for stick in self.sticks if (said := before.get(stick.time))]
        truth, glucose, low, high = np.array(pairs).T
        self.mard = 100 * float(np.abs(glucose / truth - 1).mean())
        self.covered = 100 * float(((low <= truth) & (truth <= high)).mean())
        self.counts = np.array([len(truth), len(self.sticks), ((truth < 70) & (glucose < 70)).sum(), sum(truth < 70)])


class Alarmed:
    """The alarms of a run, had nobody acknowledged any."""

    def __init__(self, run: Run, warnings: str = "usual") -> None:
        self.changes = list(replay_alarms(run.events, run.results, AlarmSettings(warnings=warnings), UTC))
        self.days = sum(row.interval for row in run.results.rows if row.scheduled) / DAY
        times, truth = np.array([(stick.time, stick.value) for stick in run.sticks]).T
        up = np.any([self._up(kind, times) for kind in LOW_ALARMS], axis=0)
        self.counts = np.array([sum(up[truth < 70]), sum(truth < 70), sum(up[truth >= 90]), sum(truth >= 90)])

    def _up(self, kind: str, times: np.ndarray) -> np.ndarray:
        """Just before each of the times."""
        own = [change for change in self.changes if change.alarm == kind]
        states = np.array([False, *(change.state != "cleared" for change in own)])
        return states[np.searchsorted([change.time for change in own], times)]

    def raised(self, *kinds: str) -> np.ndarray:
        return np.array([its.time for its in self.changes if its.alarm in kinds and its.state == "raised"])


def fast_falls(wearer: Wearer) -> list[float]:
    """When the vendor's glucose began to lose 90 mg/dL within half an hour."""
    readings = [event for event in wearer.events if event.kind == "glucose"]
    starts: list[float] = []
    for first, last in zip(readings, readings[6:], strict=False):
        steep = first.value - last.value >= 90 and last.time - first.time < 32 * MINUTE
        if steep and not (starts and first.time - starts[-1] < 60 * MINUTE):
            starts.append(first.time)
    return starts


def _markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def _accuracy_row(method: Method, runs: Sequence[Run]) -> list[str]:
    answered, asked, caught, lows = np.sum([run.counts for run in runs], axis=0)
    cells = [f"{run.mard:.1f} ({run.covered:.0f})" for run in runs]
    return [method.label, *cells, f"{answered / asked:.0%}", f"{caught} of {lows}"]


def _lows_row(label: str, alarmed: Sequence[Alarmed]) -> list[str]:
    caught, lows, needless, normal = np.sum([its.counts for its in alarmed], axis=0)
    days = sum(its.days for its in alarmed)
    rates = (f"{sum(len(its.raised(kind)) for its in alarmed) / days:.1f}" for kind in ("low_soon", "low"))
    return [label, f"{caught} of {lows}", f"{needless} of {normal}", *rates]


def _rates_row(label: str, alarmed: Sequence[Alarmed], wearers: Sequence[Wearer]) -> list[str]:
    cells = [f"{len(its.raised('falling_fast'))} + {len(its.raised('rising_fast'))}" for its in alarmed]
    caught = [
        any(abs(its.raised("falling_fast") - start - 15 * MINUTE) <= 30 * MINUTE)
        for its, wearer in zip(alarmed, wearers, strict=True)
        for start in fast_falls(wearer)
    ]
    return [label, *cells, f"{sum(caught)} of {len(caught)}"]


def _accuracy_table(wearers: Sequence[Wearer], rows: Iterable[Sequence[str]]) -> str:
    counted = (f"`{its.name}`, {len(its.sticks)}" for its in wearers)
    return _markdown(["MARD, % (in the 90% band, %)", *counted, "Answered", "Lows read low"], rows)


def others_table(wearers: Sequence[Wearer]) -> str:
    return _accuracy_table(wearers, [_accuracy_row(its, [Run(wearer, its) for wearer in wearers]) for its in OTHERS])


def fusion_tables(wearers: Sequence[Wearer]) -> str:
    accuracy, lows, rates = [], [], []
    for method in (VENDOR, FUSION, LEFT_OUT):
        runs = [Run(wearer, method, DEFAULT_FORECASTER) for wearer in wearers]
        alarmed = [Alarmed(run) for run in runs]
        accuracy.append(_accuracy_row(method, runs))
        lows.append(_lows_row(method.label, alarmed))
        rates.append(_rates_row(method.label, alarmed, wearers))
    lows += [_lows_row(f"The same, `{its}`", [Alarmed(run, its) for run in runs]) for its in ("fewer", "earlier")]
    names = [f"`{its.name}`" for its in wearers]
    return "\n\n".join(
        [
            _accuracy_table(wearers, accuracy),
            _markdown(["", "Lows alarmed", "Needless", "`low_soon` a day", "`low` a day"], lows),
            _markdown(["`falling_fast` + `rising_fast`", *names, "Fast falls alarmed"], rates),
        ]
    )


def tables(recordings: Path, only: str | None = None) -> str:
    parts: dict[str, Callable[[], str]] = {
        "fusion": lambda: fusion_tables(read_wearers(recordings)),
        "others": lambda: others_table(read_wearers(recordings)),
    }
    if only and only not in parts:
        sys.exit(f"The parts are {', '.join(parts)}, not {only!r}.")
    return "\n\n".join(f"## {name}\n\n{make()}" for name, make in parts.items() if only in (None, name))


if __name__ == "__main__":
    print(tables(recordings_folder(), *sys.argv[2:3]))
