"""Running an autoregression forward."""

import numpy as np

from companion_forecast.series import MINUTES, Array


def path_matrix(coefficients: Array, step: int) -> Array:
    """The matrix that takes the latest values, newest first and `step` minutes apart, to the points of the path."""
    state = np.eye(len(coefficients))
    ahead = [state[0]]
    for _ in range(int(MINUTES[-1]) // step):
        state = np.vstack([coefficients @ state, state[:-1]])
        ahead.append(state[0])
    minutes = step * np.arange(len(ahead))
    return np.column_stack([np.interp(MINUTES, minutes, column) for column in np.transpose(ahead)])
