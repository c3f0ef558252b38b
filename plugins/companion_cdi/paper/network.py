"""The Coupled Dynamic Insulin network, eq. 1 to 9 of Rollins et al. 2014. Time is in minutes."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from companion_cdi.grid import STEP_MINUTES, Array
from companion_cdi.paper.numerics import linear_filter, pool

MEAL, CLOCK = "meal", "clock"
ARMBAND_INPUTS = ("accel_peaks", "heat_flux", "accel_long", "accel_mad", "gsr", "energy")

_BLOCK_MEMORY, _FOOD_MEMORY = 2, 6


class Block(NamedTuple):
    """A second-order lag with a lead and a gain of 1."""

    tau: float
    zeta: float
    lead: float = 0.0

    def run(self, values: Array, memory: Array | None = None) -> tuple[Array, Array]:
        """Eq. 2, with -τ² where the paper misprints -Δt². Returns the output and the memory to go on from."""
        tau, zeta, lead, step = *self, STEP_MINUTES
        damping = 2 * tau * zeta * step
        of_input = [0, lead * step + step**2, -lead * step]
        of_output = [tau**2 + damping + step**2, -2 * tau**2 - damping, tau**2]
        return linear_filter(of_input, of_output, values, np.zeros(_BLOCK_MEMORY) if memory is None else memory)


class CoupledFood(NamedTuple):
    """Glucose from food, with α₁ = 1: it only scales the output, so it is kept with the static gains."""

    food: Block
    insulin: Block
    clearing: float
    """α₂α₃: only their product has any effect."""
    insulin_decay: float
    """α₄."""

    def run(self, meals: Array, memory: Array | None = None) -> tuple[Array, Array]:
        """Eq. 7 and 8. An underdamped block can swing below zero; insulin then counts as none."""
        before = np.zeros(_FOOD_MEMORY) if memory is None else memory
        digested, food_memory = self.food.run(meals, before[:2])
        secreted, insulin_memory = self.insulin.run(meals, before[2:4])
        insulin = pool(secreted * STEP_MINUTES, np.full(len(meals), 1 + self.insulin_decay * STEP_MINUTES), before[4])
        glucose = pool(digested * STEP_MINUTES, 1 + self.clearing * STEP_MINUTES * np.maximum(insulin, 0), before[5])
        return glucose, np.concatenate([food_memory, insulin_memory, insulin[-1:], glucose[-1:]])


class Network(NamedTuple):
    blocks: Mapping[str, Block | CoupledFood]
    gains: Mapping[str, float]
    """α₁ for `MEAL`, and the static parameter of each other input."""
    usual: Mapping[str, float]
    """Each input's initial value, which also stands in for a removed armband. Blocks run on departures from it."""
    level: float

    def run(self, inputs: Mapping[str, Array], memory: Mapping[str, Array]) -> tuple[Array, dict[str, Array]]:
        """Eq. 9, from rest if `memory` is empty. NaN in an input stands for its initial value."""
        glucose, after = np.full(len(inputs[MEAL]), self.level), {}
        for name, block in self.blocks.items():
            output, after[name] = block.run(departures(inputs[name], self.usual[name]), memory.get(name))
            glucose += self.gains[name] * output
        return glucose, after


def departures(values: Array, usual: float) -> Array:
    return np.where(np.isnan(values), 0.0, values - usual)
