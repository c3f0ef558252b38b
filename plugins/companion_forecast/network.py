"""The population model: two hidden layers, with the inputs also wired straight to the outputs."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from companion_forecast.series import MINUTES, Array

HIDDEN = (128, 48)
CHANGES = slice(0, len(MINUTES))
"""The outputs that give the expected change at each point, in usual errors."""
WIDTHS = slice(len(MINUTES), 3 * len(MINUTES))
"""Those that give the logarithm of the band's reach in usual errors: below the path, then above it."""
LOW_ODDS = 3 * len(MINUTES)
"""The one that gives the log odds of a low."""


class Layers(NamedTuple):
    first: Array
    second: Array
    outputs: Array


def chance(log_odds: Array) -> Array:
    return 0.5 + 0.5 * np.tanh(log_odds / 2)


def run(weights: Mapping[str, Array], inputs: Array, kept: Array | None = None) -> Layers:
    """For rows of inputs. Fitting multiplies the first layer by `kept`, to drop units."""
    first = np.maximum(inputs @ weights["first"] + weights["first_bias"], 0.0)
    if kept is not None:
        first *= kept
    second = np.maximum(first @ weights["second"] + weights["second_bias"], 0.0)
    return Layers(first, second, second @ weights["last"] + inputs @ weights["direct"] + weights["last_bias"])


def run_each(weights: Mapping[str, Array], inputs: Array) -> Layers:
    """Row by row, so that a row's result does not depend on how many there are."""
    return Layers(*(layer[:, 0] for layer in run(weights, inputs[:, None])))
