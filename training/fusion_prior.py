"""Chooses the constants of `fusion`, on all the recordings and again with each one left out. About four minutes.

    python -m training.fusion_prior RECORDINGS

The candidates are fixed beforehand, so choosing among them on the others leaks nothing of the one left out. So few
people cannot tell the best candidate from the next, so the choice is the mean of the best sixteen. Copy the line
`all` into `Prior`; the others are for the benchmark.
"""

import json
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.stats import qmc

from companion.api import Event
from companion_calibration.calibrator import Reading
from companion_calibration.fusion import Fusion
from companion_calibration.fusion_model import Array, Prior
from training.fusion_wearers import Wearer, read_wearers
from training.recordings import recordings_folder

CHOSEN = Path(__file__).with_suffix(".json")
RANGES = {
    "offset": (-30.0, 5.0),
    "offset_sd": (5.0, 25.0),
    "lag": (0.0, 16.0),
    "falling_lag": (0.0, 16.0),
    "noise": (0.02, 0.08),
    "absolute_noise": (3.0, 12.0),
    "slow_drift": (0.01, 0.09),
    "fast_drift": (0.03, 0.12),
    "fast_hours": (3.0, 16.0),
    "ageing_sd": (0.03, 0.25),
    "forgetting": (0.8, 1.0),
    "level_span": (1.0, 6.0),
    "slope_span": (10.0, 30.0),
    "nine_in_ten": (1.5, 2.3),
}
CANDIDATES, BEST = 256, 16
_OUTSIDE = 0.05
"""The share of fingersticks that belong on each side of the band."""


def loss(wearer: Wearer, events: Sequence[Event], constants: Prior) -> float:
    """The relative error, plus the quantile loss of each edge of the band, which is least when the band is honest."""

    class Quiet(Fusion):
        """Works out a band only when asked, which is several times quicker."""

        prior, settings = constants, ()

        def _publish(self, reading: Reading) -> None:
            pass

        def loss(self, truth: float) -> float:
            assert self._reading
            glucose, low, high, _ = self._band(self._reading)
            outside = max(math.log(low / truth), math.log(truth / high), 0.0)
            return abs(glucose / truth - 1) + _OUTSIDE * math.log(high / low) + outside

    fusion, scored, total = Quiet(), set(wearer.sticks), 0.0
    for event in events:
        if event.kind == "fingerstick":
            total += fusion.loss(event.value) if event in scored else 0.0
            fusion.calibrate(event)
        else:
            fusion.observe(event)
    return total / len(scored)


def with_constants(constants: dict[str, float]) -> Prior:
    return Prior()._replace(**constants)  # type: ignore[arg-type]


def choose(wearers: Sequence[Wearer]) -> dict[str, dict[str, float]]:
    """A person counts by the root of their number of fingersticks."""
    lowest, highest = zip(*RANGES.values(), strict=True)
    points = qmc.scale(qmc.Sobol(len(RANGES), seed=0).random(CANDIDATES), lowest, highest)
    candidates = [with_constants(dict(zip(RANGES, point, strict=True))) for point in points.tolist()]
    given = [(wearer, wearer.without(["glucose"])) for wearer in wearers]
    losses = np.array([[loss(wearer, events, prior) for wearer, events in given] for prior in candidates])
    weights = np.sqrt([len(wearer.sticks) for wearer in wearers])

    def best(counted: Array) -> dict[str, float]:
        mean = points[np.argsort(losses @ counted)[:BEST]].mean(axis=0)
        return {name: float(f"{value:.3g}") for name, value in zip(RANGES, mean, strict=True)}

    left_out = {one.name: best(weights * [other is not one for other in wearers]) for one in wearers}
    return {"all": best(weights), **left_out}


def chosen_prior(name: str) -> Prior:
    """The constants chosen without the recording of that name, or on `all`."""
    return with_constants(json.loads(CHOSEN.read_text())[name])


if __name__ == "__main__":
    chosen = choose(read_wearers(recordings_folder()))
    lines = ",\n".join(f"  {json.dumps(name)}: {json.dumps(its)}" for name, its in chosen.items())
    CHOSEN.write_text(f"{{\n{lines}\n}}\n")
    print(lines)
