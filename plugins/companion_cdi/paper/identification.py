"""The three-step identification and the input elimination of Rollins et al. 2014, without a hand on the solver."""

from collections.abc import Mapping
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from companion_cdi.acceptability import correlation
from companion_cdi.grid import STEP_MINUTES, Array
from companion_cdi.paper.network import ARMBAND_INPUTS, MEAL, Block, CoupledFood, Network, departures
from companion_cdi.paper.numerics import least_squares

DEFAULT_DECAY = 0.95
"""λ of eq. 14, where there is no validation set to choose it."""

_DECAYS = (0.9, 0.93, DEFAULT_DECAY, 0.97, 0.98)
_TAUS, _ZETAS, _LEADS_IN_TAUS = np.geomspace(5, 320, 10), (0.3, 0.6, 0.9, 1.5), (0.0, 1.0, 3.0)

# The food block's parameters: log τ₁, log τ_I, log α₂α₃, log α₄; then ζ₁, ζ_I and the two leads in time constants.
_LOWER = np.array([*np.log([5, 5, 1e-3, 2e-3]), 0.1, 0.1, 0, 0])
_UPPER = np.array([*np.log([120, 180, 1, 0.5]), 3, 3, 2, 2])
_THREE_DAY_VALUES = (0.2, 0.8, 0.0, 0.0)
_STARTS = np.log(list(product((8, 16, 35, 70), (10, 30, 80), (0.005, 0.03, 0.2), (0.015, 0.1))))
_STARTS_REFINED, _MOST_ITERATIONS = 3, 15
_ONE_MEAL = 2.0 * (np.arange(0, 8 * 60, STEP_MINUTES) == 0)
_LARGEST_RISE = 300.0
"""In mg/dL. Without a bound, a peak that falls between the fingersticks can grow without limit."""


class Fingersticks(NamedTuple):
    steps: NDArray[np.int64]
    """As indices into the inputs."""
    values: Array
    training: int
    """The first so many are the training set, and any others the validation set."""

    @property
    def validated(self) -> bool:
        return self.training < len(self.values)

    def fits(self, fitted: Array) -> tuple[float, float]:
        """r on the training set and on the validation set; without one, the first stands for both."""
        split = self.training
        training = correlation(self.values[:split], fitted[:split])
        return training, correlation(self.values[split:], fitted[split:]) if self.validated else training

    def merit(self, output: Array) -> float:
        """The paper seeks the largest validation r with a training r close to it: here, the lesser of the two."""
        return min(self.fits(output))


class Identified(NamedTuple):
    network: Network
    decay: float
    training_r: float
    validation_r: float | None
    eliminated: tuple[str, ...]


def identify(inputs: Mapping[str, Array], sticks: Fingersticks) -> Identified | None:
    """From food alone without a validation set. Nothing if the food block cannot follow the training set at all."""
    meals = departures(inputs[MEAL], 0)
    food = _identify_food(meals, sticks)
    if food is None:
        return None
    blocks: dict[str, Block | CoupledFood] = {MEAL: food}
    usual = {MEAL: 0.0}
    for name, values in inputs.items():
        known = values[: sticks.steps[sticks.training - 1] + 1]
        known = known[~np.isnan(known)]
        if name != MEAL and sticks.validated and _is_worn(values, sticks) and np.ptp(known) > 0:
            usual[name] = float(known.mean())
            blocks[name] = _identify_block(departures(values, usual[name]), sticks)
    outputs = {name: block.run(departures(inputs[name], usual[name]))[0] for name, block in blocks.items()}

    level, gains, fitted = _static_fit(outputs, sticks)
    eliminated = tuple(
        name
        for name in outputs
        if name in ARMBAND_INPUTS
        and sticks.fits(fitted - gains[name] * outputs[name][sticks.steps])[1] > sticks.fits(fitted)[1]
    )
    level, gains, fitted = _static_fit({name: outputs[name] for name in outputs if name not in eliminated}, sticks)
    network = Network({name: blocks[name] for name in gains}, gains, usual, level)
    training_r, validation_r = sticks.fits(fitted)
    return Identified(
        network, _decay(fitted, sticks), training_r, validation_r if sticks.validated else None, eliminated
    )


def _is_worn(values: Array, sticks: Fingersticks) -> bool:
    return bool(np.isnan(values[sticks.steps[: sticks.training]]).mean() <= 0.5)


def _identify_block(values: Array, sticks: Fingersticks) -> Block:
    """Step 1. Under eq. 12, r depends on the dynamics alone, and a grid of them takes the place of trials by hand."""

    def merit(block: Block) -> float:
        training, validation = sticks.fits(block.run(values)[0][sticks.steps])
        return min(abs(training), validation if training > 0 else -validation)

    grid = product(_TAUS.tolist(), _ZETAS, _LEADS_IN_TAUS)
    return max((Block(tau, zeta, lead * tau) for tau, zeta, lead in grid), key=merit)


def _coupled_food(parameters: Array) -> CoupledFood:
    food_tau, insulin_tau, clearing, decay = np.exp(parameters[:4]).tolist()
    food_zeta, insulin_zeta, food_lead, insulin_lead = parameters[4:].tolist() or _THREE_DAY_VALUES
    food = Block(food_tau, food_zeta, food_lead * food_tau)
    return CoupledFood(food, Block(insulin_tau, insulin_zeta, insulin_lead * insulin_tau), clearing, decay)


def _is_plausible(food: CoupledFood) -> bool:
    """One meal must peak within three hours, hardly undershoot, and be mostly gone after eight.

    Four fingersticks a day cannot tell such a response from one that rings or never ends; the authors could see it.
    """
    response = food.run(_ONE_MEAL)[0]
    peak = response.max()
    return bool(
        15 <= response.argmax() * STEP_MINUTES <= 180 and response.min() > -0.4 * peak and response[-1] < 0.3 * peak
    )


def _identify_food(meals: Array, sticks: Fingersticks) -> CoupledFood | None:
    """Step 2, eq. 11 and 13. Of all that the solver tries the best by `merit` is kept, so validation stops it early."""
    best_merit, best = -np.inf, None
    measured = sticks.values[: sticks.training] - sticks.values[: sticks.training].mean()

    def residuals(parameters: Array) -> Array:
        nonlocal best_merit, best
        food = _coupled_food(parameters)
        output = food.run(meals)[0]
        sampled = output[sticks.steps]
        trained = sampled[: sticks.training] - sampled[: sticks.training].mean()
        gain = trained @ measured / (trained @ trained + 1e-12)
        largest = _LARGEST_RISE / (np.ptp(output) + 1e-12)
        if 0 < gain <= largest and (merit := sticks.merit(sampled)) > best_merit and _is_plausible(food):
            best_merit, best = merit, food
        errors: Array = measured - min(max(gain, 0), largest) * trained
        return errors

    starts = [np.append(start, (0.9, 0.9, 0.1, 0.1)) if sticks.validated else start for start in _STARTS]
    for start in sorted(starts, key=lambda start: np.square(residuals(start)).sum())[:_STARTS_REFINED]:
        least_squares(residuals, start, _LOWER[: len(start)], _UPPER[: len(start)], _MOST_ITERATIONS)
    return best


def _static_fit(outputs: Mapping[str, Array], sticks: Fingersticks) -> tuple[float, dict[str, float], Array]:
    """Step 3: with the dynamics fixed, eq. 9 is a linear regression."""
    design = np.column_stack([np.ones(len(sticks.steps)), *(output[sticks.steps] for output in outputs.values())])
    solution = np.linalg.lstsq(design[: sticks.training], sticks.values[: sticks.training])[0]
    level, *gains = solution.tolist()
    return level, dict(zip(outputs, gains, strict=True)), design @ solution


def _decay(fitted: Array, sticks: Fingersticks) -> float:
    """The λ under which eq. 14 best predicts each validation fingerstick from the one before."""
    if not sticks.validated:
        return DEFAULT_DECAY
    errors, apart = (sticks.values - fitted)[sticks.training - 1 :], np.diff(sticks.steps[sticks.training - 1 :])
    return min(_DECAYS, key=lambda decay: np.abs(errors[1:] - errors[:-1] * decay**apart).mean())
