"""A second, small network that only judges the chance of a low. It was fitted on people with type 1 diabetes alone."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from companion.api import Setting
from companion_forecast import network
from companion_forecast.inputs import LOW
from companion_forecast.series import Array

NAME = "early"
SETTING = Setting("early_coefficients", "", "The same, for the network behind the earlier warnings.")
HIDDEN = (64, 24)


def nearness(levels: Sequence[float]) -> list[float]:
    """How far over the limit glucose is, would be in half an hour at three recent rates, and was at its lowest."""
    now = levels[0]
    headed = (now + 6 * (now - levels[1]), now + 2 * (now - levels[3]), now + (now - levels[6]))
    return [math.asinh((its - LOW) / 15) - 1.5 for its in (now, *headed, min(levels[1:10]), min(levels))]


def low_risk(weights: Mapping[str, Array], inputs: Array, levels: Sequence[float]) -> float:
    """`inputs` are those of the main network."""
    return network.chance(network.run(weights, np.concatenate((nearness(levels), inputs))).outputs.item(0))
