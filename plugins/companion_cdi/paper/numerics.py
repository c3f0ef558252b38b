"""The recursions and the solver that the paper's method needs. SciPy has them, but would add a third to the bundle."""

from collections.abc import Callable, Sequence

import numpy as np

from companion_cdi.grid import Array

_NEGLIGIBLE = 1e-18
_NUDGE, _SMALLEST_GAIN = 1e-6, 1e-4


def linear_filter(
    of_input: Sequence[float], of_output: Sequence[float], values: Array, memory: Array
) -> tuple[Array, Array]:
    """A stable difference equation of second order. The memory is what the past adds to the next two steps.

    Multiplying both sides by the feedback at -z leaves an equation that reaches twice as far back, and so on."""
    count, feedback = len(values), np.divide(of_output, of_output[0])
    driven = np.convolve(values, np.divide(of_input, of_output[0]))
    driven[:2] += memory
    output, (_, first, second), reach = driven[:count], feedback.tolist(), 1
    while reach < count and abs(first) + abs(second) > _NEGLIGIBLE:
        near, far = first * output[:-reach], second * output[: -2 * reach]
        output[reach:] -= near
        output[2 * reach :] += far
        first, second, reach = 2 * second - first**2, second**2, 2 * reach
    return output, driven[count:] - np.convolve(output[-2:], feedback)[-2:]


def pool(arriving: Array, divisors: Array, before: float) -> Array:
    """level[t] = (level[t-1] + arriving[t]) / divisors[t], over stretches that double in length."""
    kept, level, reach = 1 / divisors, arriving / divisors, 1
    level[0] += before * kept[0]
    while reach < len(level):
        level[reach:] += kept[reach:] * level[:-reach]
        kept[reach:] = kept[reach:] * kept[:-reach]
        reach *= 2
    return level


def least_squares(residuals: Callable[[Array], Array], start: Array, lower: Array, upper: Array, steps: int) -> Array:
    """Levenberg–Marquardt within bounds, for parameters that are all of about the same scale."""
    point, errors, damping = start, residuals(start), 0.0
    slopes = None
    for _ in range(steps):
        if slopes is None:
            nudges = np.diag(np.where(point + _NUDGE > upper, -_NUDGE, _NUDGE))
            slopes = np.column_stack([(residuals(point + nudge) - errors) / nudge.sum() for nudge in nudges])
            uphill = slopes.T @ errors
            slopes[:, np.where(uphill > 0, point <= lower, point >= upper)] = 0
        if not slopes.any():
            break
        curvature = slopes.T @ slopes
        damping = damping or 0.01 * curvature.max()
        step = np.linalg.solve(curvature + damping * np.eye(len(point)), slopes.T @ errors)
        tried = residuals(moved := (point - step).clip(lower, upper))
        gain = errors @ errors - tried @ tried
        if gain <= 0:
            damping *= 8
            continue
        point, errors, damping, slopes = moved, tried, damping / 4, None
        if gain < _SMALLEST_GAIN * (errors @ errors):
            break
    return point
