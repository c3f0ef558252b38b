"""A second, small network that only judges the chance of a low. It was fitted on people with type 1 diabetes alone."""

from collections.abc import Mapping

import numpy as np

from companion.api import Setting
from companion_forecast import network
from companion_forecast.inputs import LOW
from companion_forecast.series import Array

NAME = "early"
SETTING = Setting("early_coefficients", "", "The same, for the network behind the earlier warnings.")
HIDDEN = (64, 24)


def nearness(levels: Array) -> Array:
    """How far over the limit glucose is, would be in half an hour at three recent rates, and was at its lowest."""
    now = levels[:, :1]
    headed = now + (6, 2, 1) * (now - levels[:, (1, 3, 6)])
    return (
        np.arcsinh((np.column_stack((now, headed, levels[:, 1:10].min(axis=1), levels.min(axis=1))) - LOW) / 15) - 1.5
    )


def low_risks(weights: Mapping[str, Array], inputs: Array, levels: Array) -> Array:
    """`inputs` are those of the main network."""
    return network.chance(network.run_each(weights, np.hstack((nearness(levels), inputs))).outputs[:, 0])
