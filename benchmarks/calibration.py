"""The calibration methods on real fingersticks, and the recovery of Lunn's sensor model from simulated people.

python -m benchmarks.calibration [RECORDINGS]
"""

import sys
import time
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.stats import qmc

from companion.analysis.sensor_model.sampler import Model
from companion.analysis.sensor_model.stretches import find_stretches
from companion.analysis.sensor_model.table import characterize
from companion.api import MINUTE, Estimate, Event
from companion.cli.commands.characterize import ITERATIONS
from companion.cli.commands.simulate import DAYS, simulated_life, with_sensor
from companion.estimation.plugins.registry import Registry
from companion.estimation.replay import replay
from companion.estimation.setup import Setup
from companion.files.reading import ReadOptions, read_files
from companion.simulation.sensor import TABLE_I, VirtualSensor

METHODS = ("fusion", "kalman", "kalman-restart", "kalman-lag", "np-bayes", "box-jenkins", "weighted-regression")
FUSION_RANGES = {
    "gain": (4, 10),
    "lag": (2, 25),
    "noise": (0.02, 0.15),
    "slow_drift": (0.02, 0.2),
    "fast_drift": (0.02, 0.2),
}
CANDIDATES = 16
SIMULATED_PEOPLE = 12


class Wearer:
    """Scored on the fingersticks that the vendor has a reading for, less a sensor's first and quick repeats."""

    def __init__(self, path: Path) -> None:
        self.name = path.name.partition(".")[0]
        self.events = read_files([path], ReadOptions(UTC)).events()
        starts, vendor, sticks = (
            [event for event in self.events if event.kind == kind]
            for kind in ("sensor_start", "glucose", "fingerstick")
        )
        start_times, vendor_times = ([event.time for event in series] for series in (starts, vendor))
        self.sticks = [
            stick
            for last, stick in pairwise(sticks)
            if stick.time - last.time > 30 * MINUTE
            and bisect_right(start_times, last.time) == bisect_right(start_times, stick.time)
            and bisect_right(vendor_times, stick.time) > bisect_left(vendor_times, stick.time - 6 * MINUTE + 1)
        ]

    def score(
        self, name: str, without: Sequence[str] = ("glucose",), values: Mapping[str, float] | None = None
    ) -> "Score":
        events = [event for event in self.events if event.kind not in without]
        results = replay(events, Setup(name, None, values={name: values or {}}), Registry.discover())
        before = {check.time: check.before for check in reversed(results.checks)}
        return Score([(stick, before.get(stick.time)) for stick in self.sticks])


class Score:
    def __init__(self, pairs: Sequence[tuple[Event, Estimate | None]]) -> None:
        truth, glucose, low, high = np.array([(stick.value, *said[:3]) for stick, said in pairs if said]).T
        self.mard = 100 * float(np.abs(glucose / truth - 1).mean())
        self.covered = 100 * float(((low <= truth) & (truth <= high)).mean())
        self.counts = np.array([len(truth), len(pairs), ((truth < 70) & (glucose < 70)).sum(), (truth < 70).sum()])


def _markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def _row(label: str, scores: Sequence[Score]) -> list[str]:
    answered, asked, caught, lows = np.sum([score.counts for score in scores], axis=0)
    cells = [f"{score.mard:.1f} ({score.covered:.0f})" for score in scores]
    return [label, *cells, f"{answered / asked:.0%}", f"{caught} of {lows}"]


def _left_out(wearers: Sequence[Wearer]) -> list[list[str]]:
    """The candidates are fixed beforehand, so choosing among them on the others leaks nothing of the one scored."""
    lowest, highest = np.log(list(FUSION_RANGES.values())).T
    points = np.exp(qmc.scale(qmc.Sobol(len(FUSION_RANGES), seed=0).random(CANDIDATES), lowest, highest))
    candidates = [dict(zip(FUSION_RANGES, point, strict=True)) for point in points.tolist()]
    scores = [[wearer.score("fusion", values=values) for values in candidates] for wearer in wearers]
    mards = np.array([[score.mard for score in own] for own in scores])
    chosen = [own[int((mards.sum(axis=0) - mards[index]).argmin())] for index, own in enumerate(scores)]
    worst = [own[int(mards[index].argmax())] for index, own in enumerate(scores)]
    return [
        _row("`fusion`, settings chosen on the others", chosen),
        _row("`fusion`, each person's worst settings", worst),
    ]


def accuracy_table(recordings: Path) -> str:
    wearers = [Wearer(path) for path in sorted((recordings / "medtronic").glob("*.csv.gz"))]
    if not wearers:
        sys.exit(f"There are no recordings in {recordings / 'medtronic'}.")
    runs = [
        ("The vendor's glucose (`sensor`)", "sensor", ("isig",), None),
        *((f"`{name}`", name, ("glucose",), None) for name in METHODS),
        ("`weighted-regression`, `age_boost=0`", "weighted-regression", ("glucose",), {"age_boost": 0.0}),
        ("`fusion`, no sensor start declared", "fusion", ("glucose", "sensor_start"), None),
        ("`fusion` on the vendor's glucose", "fusion", ("isig",), None),
    ]
    rows = [_row(run[0], [wearer.score(*run[1:]) for wearer in wearers]) for run in runs]
    header = ["MARD, % (in the 90% band, %)", *(f"`{one.name}`, {len(one.sticks)}" for one in wearers)]
    return _markdown([*header, "Answered", "Lows read low"], [*rows, *_left_out(wearers)])


def recovery_table() -> str:
    people = [
        list(with_sensor(simulated_life(seed, DAYS, UTC), VirtualSensor(seed))) for seed in range(SIMULATED_PEOPLE)
    ]
    began = time.process_time()
    table = characterize([stretch for events in people for stretch in find_stretches(events)], ITERATIONS)
    seconds = time.process_time() - began
    drawn = TABLE_I._asdict() | {"rho": (TABLE_I.rho_low + TABLE_I.rho_high) / 2}
    rows = [
        [f"`{name}`", f"{drawn[name]:g}", f"{row.median:.3f} ({row.low:.3f} to {row.high:.3f})", f"{row.r_hat:.2f}"]
        for name, row in table[Model.AUTOREGRESSIVE].items()
    ]
    note = f"{SIMULATED_PEOPLE} simulated people of {DAYS:g} days; all three models in {seconds:.0f} s of CPU time."
    return f"{_markdown(['Parameter', 'Drawn from', 'Fitted (95% interval)', 'R̂'], rows)}\n\n{note}"


def tables(recordings: Path) -> str:
    return f"## Calibration\n\n{accuracy_table(recordings)}\n\n## The sensor model\n\n{recovery_table()}\n"


if __name__ == "__main__":
    print(tables(Path(sys.argv[1] if len(sys.argv) > 1 else "../shared/recordings")))
