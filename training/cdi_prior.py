"""Makes the virtual sensor's population prior from the cgmacros and bigideas recordings.

    python -m training.cdi_prior RECORDINGS

Each person's weights are taken as a draw from one normal distribution, whose mean and covariance are found by
expectation-maximisation. Every person is reduced to a `Summary` alone, so leaving one out leaves no trace of them.
Each counts partly with their grams and partly with only their meals' sizes, so that one prior serves both.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, cho_factor, cho_solve

from companion.api import DAY, HOUR, Event
from companion_cdi.belief import DRIFT, DRIFT_SECONDS
from companion_cdi.food import NUTRIENTS, SHAPE_COUNT
from companion_cdi.grid import Array
from companion_cdi.inputs import ARMBAND, EXERTION, MEALS, SHARED, SOURCES, SPREAD_COLUMNS, Inputs
from companion_cdi.prior import SHIPPED, Prior, write_prior
from companion_cdi.standing import WAKING_HOURS
from training.recordings import read_people, recordings_folder

SETS = ("cgmacros", "bigideas")
CREDIT = (
    "Fitted on CGMacros (Gutierrez-Osuna et al. 2025, doi:10.13026/3z8q-x658, CC BY-NC-SA 4.0) "
    "and BIG IDEAs (Cho et al. 2023, doi:10.13026/zthx-5212, ODC-By 1.0)."
)

_SWING = 0.13
_LOOSENESS, _BY_NIGHT = 0.13, 12
"""Noise pretended by day, and how many times its variance by night. The fit follows levels, not quick changes."""
_WITH_GRAMS = 0.6
_GUESS_WORTH = 15
"""How many people the guessed covariance counts for."""
_GAIN, _DELAY = 0.25, 0.5
"""How much people differ in the size of all their responses, and in the timing of their meals', in shapes."""
_ROUNDS = 3
_WAYS = 48


class Summary(NamedTuple):
    """One person's generalised least squares, and the regression of their squared residuals."""

    information: Array
    evidence: Array
    spread_information: Array
    spread_evidence: Array
    moments: Array
    """The mean products of their columns."""


def summarise(events: Sequence[Event]) -> Summary:
    times, rows, glucose = _design(events)
    _, sized, _ = _design([event for event in events if event.kind not in NUTRIENTS])
    apart, hours = np.abs(times[:, None] - times), times % DAY / HOUR
    awake = (WAKING_HOURS[0] <= hours) & (hours < WAKING_HOURS[1])
    noise = _SWING**2 * np.exp(-apart / HOUR) + DRIFT**2 * np.exp(-apart / DRIFT_SECONDS)
    factored = cho_factor(noise + np.diag(np.where(awake, 1, _BY_NIGHT) * _LOOSENESS**2))
    by_grams, by_size = _WITH_GRAMS * cho_solve(factored, rows).T, (1 - _WITH_GRAMS) * cho_solve(factored, sized).T
    information, evidence = by_grams @ rows + by_size @ sized, (by_grams + by_size) @ glucose
    squares = (glucose - rows @ np.linalg.solve(information + _MEAN_PRECISION, evidence)) ** 2
    # Someone whose glucose is steadier says more about the weights; the power tempers that.
    trust = (0.01 / squares.mean()) ** 0.7 * 2
    spread = rows[:, SPREAD_COLUMNS]
    return Summary(
        trust * information, trust * evidence, spread.T @ spread, spread.T @ squares, rows.T @ rows / len(rows)
    )


def fit(people: Sequence[Summary]) -> Prior:
    information, evidence, spread_information, spread_evidence, moments = map(np.array, zip(*people, strict=True))
    covariance = _GUESSED_COVARIANCE
    for done in range(_ROUNDS):
        precision = np.linalg.inv(covariance)
        doubts = np.linalg.inv(precision + information)
        mean = np.linalg.solve(
            len(people) * precision - precision @ doubts.sum(0) @ precision + _MEAN_PRECISION,
            precision @ np.einsum("pij,pj->i", doubts, evidence),
        )
        covariance = _guess_about(mean)
        if done:
            offsets = np.einsum("pij,pj->pi", doubts, evidence - information @ mean)
            scatter = offsets.T @ offsets + doubts.sum(0) + _GUESS_WORTH * covariance
            covariance = (scatter + scatter.T) / 2 / (len(people) + _GUESS_WORTH)
    spread = np.linalg.lstsq(spread_information.sum(0), spread_evidence.sum(0))[0]
    return Prior(mean, _main_ways(covariance, moments.mean(0)), spread)


def _guess_about(mean: Array) -> Array:
    """People's responses are, first of all, the usual ones made larger or later."""
    larger, later = np.append(0, mean[1:]), np.zeros(SHARED)
    later[MEALS] = np.gradient(mean[MEALS].reshape(-1, SHAPE_COUNT), axis=1).ravel()
    guess: Array = _GUESSED_COVARIANCE + _GAIN**2 * np.outer(larger, larger) + _DELAY**2 * np.outer(later, later)
    return guess


def _main_ways(covariance: Array, moments: Array) -> Array:
    """The principal components by their effect on glucose. Signals that few people wore count as if all had."""
    rare = [column for column in range(ARMBAND.start, ARMBAND.stop) if SOURCES[column] not in EXERTION]
    moments = moments.copy()
    moments[rare, rare] = np.maximum(moments[rare, rare], np.linspace(0.5, 0.4, len(rare)))  # Unequal, to avoid ties.
    root = np.linalg.cholesky(covariance)
    ways = root @ np.linalg.eigh(root.T @ moments @ root)[1][:, : -_WAYS - 1 : -1]
    signed: Array = ways * np.sign(ways[np.abs(ways).argmax(axis=0), range(_WAYS)])
    return signed


def _design(events: Sequence[Event]) -> tuple[Array, Array, Array]:
    """Times, the plugin's own rows and log glucose, at every fourth CGM reading."""
    inputs, now, seen = Inputs(), np.zeros(1), 0
    times, rows, glucose = [], [], []
    for event in sorted(events, key=lambda event: (event.time, event.kind == "glucose")):
        time, kind, value = event[:3]
        if kind in inputs.signals:
            inputs.signals[kind].add(time, value)
        elif kind == "meal":
            inputs.food.eat(time, value, time % DAY / HOUR)
        elif kind in NUTRIENTS:
            inputs.food.describe(event)
        elif kind == "glucose" and (seen := seen + 1) % 4 == 0:
            times.append(time)
            rows.append(inputs.rows(time, time % DAY / HOUR, now)[0, :SHARED])
            glucose.append(value)
    return np.array(times), np.array(rows), np.log(glucose)


def _smooth_covariance(level: float, traits: Sequence[float], clock: float, exertion: float, other: float) -> Array:
    """From standard deviations. Neighbouring shapes of a meal go together, and the first and last are small."""
    index = np.arange(SHAPE_COUNT)
    size = np.interp(index, [0, 2, 5, SHAPE_COUNT - 1], [0.3, 1, 1, 0.4])
    alike = 0.95 * np.exp(-0.5 * ((index[:, None] - index) / 1.5) ** 2) + 0.05 * np.eye(SHAPE_COUNT)
    single = {"level": level, "clock": clock} | dict.fromkeys(EXERTION, exertion)
    rest = np.diag([single.get(name, other) ** 2 for name in SOURCES[: MEALS.start]])
    return np.asarray(block_diag(rest, np.kron(np.diag(np.square(traits)), alike * np.outer(size, size))), dtype=float)


_GUESSED_COVARIANCE = _smooth_covariance(0.15, (0.07, 0.05, 0.04, 0.03, *[0.015] * 5), 0.022, 0.02, 0.015)
_MEAN_PRECISION = np.linalg.inv(_smooth_covariance(100, [0.33] * 9, 0.1, 0.1, 0.02))


def main() -> None:
    people = read_people(recordings_folder(), SETS)
    write_prior(fit([summarise(events) for events in people.values()]), SHIPPED, CREDIT)
    print(f"Fitted on {len(people)} people: {SHIPPED}")


if __name__ == "__main__":
    main()
