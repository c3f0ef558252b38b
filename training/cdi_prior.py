"""Makes the virtual sensor's population prior from the cgmacros and bigideas recordings.

    python -m training.cdi_prior [RECORDINGS]

Each person's weights are taken as a draw from one normal distribution, whose mean and covariance are found by
expectation-maximisation. Every person is reduced to a `Summary` alone, so leaving one out leaves no trace of them.
"""

import sys
from collections.abc import Sequence
from datetime import UTC
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, solve

from companion.api import DAY, HOUR, Event
from companion.files.options import ReadOptions
from companion.files.reading import read_files
from companion_cdi.belief import DRIFT, DRIFT_SECONDS, SWING_SECONDS
from companion_cdi.food import SHAPE_COUNT
from companion_cdi.grid import Array
from companion_cdi.inputs import EXERTION, MEALS, SOURCES, SPREAD_COLUMNS, Inputs
from companion_cdi.prior import SHIPPED, Prior, write_prior
from companion_cdi.standing import WAKING_HOURS

SETS = ("cgmacros", "bigideas")
CREDIT = (
    "Fitted on CGMacros (Gutierrez-Osuna et al. 2025, doi:10.13026/3z8q-x658, CC BY-NC-SA 4.0) "
    "and BIG IDEAs (Cho et al. 2023, doi:10.13026/zthx-5212, ODC-By 1.0)."
)

_SWING = 0.13
_LOOSENESS = 0.15
"""Noise pretended by day, and twice that by night. It makes the fit follow levels rather than quick changes."""
_GUESS_WORTH = 20
"""How many people the guessed covariance counts for."""
_ROUNDS = 8


class Summary(NamedTuple):
    """One person's generalised least squares, and the regression of their squared residuals."""

    information: Array
    evidence: Array
    spread_information: Array
    spread_evidence: Array


def read_people(recordings: Path) -> dict[str, list[Event]]:
    paths = [path for name in SETS for path in sorted((recordings / name).glob("*.csv.gz"))]
    if not paths:
        sys.exit(f"There are no {' or '.join(SETS)} recordings in {recordings}.")
    return {f"{path.parent.name}/{path.name}": read_files([path], ReadOptions(UTC)).events() for path in paths}


def summarise(events: Sequence[Event]) -> Summary:
    times, rows, glucose = _design(events)
    apart, hours = np.abs(times[:, None] - times), times % DAY / HOUR
    awake = (WAKING_HOURS[0] <= hours) & (hours < WAKING_HOURS[1])
    noise = _SWING**2 * np.exp(-apart / SWING_SECONDS) + DRIFT**2 * np.exp(-apart / DRIFT_SECONDS)
    weighted = solve(noise + np.diag(np.where(awake, 1, 4) * _LOOSENESS**2), rows, assume_a="pos").T
    information, evidence = weighted @ rows, weighted @ glucose
    squares = (glucose - rows @ np.linalg.solve(information + _MEAN_PRECISION, evidence)) ** 2
    # Someone whose glucose is steadier says more about the weights; the power tempers that.
    trust = (0.01 / squares.mean()) ** 0.7 * 2
    spread = rows[:, SPREAD_COLUMNS]
    return Summary(trust * information, trust * evidence, spread.T @ spread, spread.T @ squares)


def fit(people: Sequence[Summary]) -> Prior:
    information, evidence, spread_information, spread_evidence = map(np.array, zip(*people, strict=True))
    covariance = _GUESSED_COVARIANCE
    for _ in range(_ROUNDS):
        shrink = np.linalg.inv(np.eye(len(SOURCES)) + information @ covariance)
        mean = np.linalg.solve(
            (shrink @ information).sum(0) + _MEAN_PRECISION, np.einsum("pij,pj->i", shrink, evidence)
        )
        doubts = covariance @ shrink
        offsets = np.einsum("pij,pj->pi", doubts, evidence - information @ mean)
        scatter = offsets.T @ offsets + doubts.sum(0) + _GUESS_WORTH * _GUESSED_COVARIANCE
        covariance = (scatter + scatter.T) / 2 / (len(people) + _GUESS_WORTH)
    return Prior(mean, covariance, np.linalg.lstsq(spread_information.sum(0), spread_evidence.sum(0))[0])


def _design(events: Sequence[Event]) -> tuple[Array, Array, Array]:
    """Times, the plugin's own rows and log glucose, at every third CGM reading."""
    inputs, now, seen = Inputs(), np.zeros(1), 0
    times, rows, glucose = [], [], []
    for time, kind, value, *_ in sorted(events, key=lambda event: (event.time, event.kind == "glucose")):
        if kind in inputs.signals:
            inputs.signals[kind].add(time, value)
        elif kind == "meal":
            inputs.food.eat(time, value, time % DAY / HOUR)
        elif kind == "glucose" and (seen := seen + 1) % 3 == 0:
            times.append(time)
            rows.append(inputs.rows(time, time % DAY / HOUR, now)[0])
            glucose.append(value)
    return np.array(times), np.array(rows), np.log(glucose)


def _smooth_covariance(level: float, traits: Sequence[float], clock: float, exertion: float, other: float) -> Array:
    """From standard deviations. Neighbouring shapes of a meal go together, and the first and last are small."""
    index = np.arange(SHAPE_COUNT)
    size = np.interp(index, [0, 2, 5, SHAPE_COUNT - 1], [0.3, 1, 1, 0.4])
    alike = 0.95 * np.exp(-0.5 * ((index[:, None] - index) / 1.5) ** 2) + 0.05 * np.eye(SHAPE_COUNT)
    rest = [clock if name == "clock" else exertion if name in EXERTION else other for name in SOURCES[MEALS.stop :]]
    meals = np.kron(np.diag(np.square(traits)), alike * np.outer(size, size))
    return np.asarray(block_diag(np.full((1, 1), level**2), meals, np.diag(np.square(rest))), dtype=float)


_GUESSED_COVARIANCE = _smooth_covariance(0.15, (0.07, 0.06, 0.045, 0.03, 0.015), 0.015, 0.02, 0.015)
_MEAN_PRECISION = np.linalg.inv(_smooth_covariance(100, (0.3, 0.2, 0.2, 0.2, 0.2), 0.1, 0.1, 0.02))


def main() -> None:
    people = read_people(Path(sys.argv[1] if len(sys.argv) > 1 else "../shared/recordings"))
    write_prior(fit([summarise(events) for events in people.values()]), SHIPPED, CREDIT)
    print(f"Fitted on {len(people)} people: {SHIPPED}")


if __name__ == "__main__":
    main()
