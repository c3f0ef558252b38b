"""Fitting and checking an autoregression, after Reifman et al., J Diabetes Sci Technol 2007;1(4):478-486.

An example is a row of glucose values one step apart, newest first; the first is predicted from the rest.
"""

import math
from typing import NamedTuple

import numpy as np

from companion_forecast.series import Array

WHITENESS_LAGS = 24
_TINY = 1e-9


def fit(examples: Array, order: int, regularisation: float) -> Array:
    """The b that minimises ‖y − Ub‖² + λ²‖Lb‖² (their Eq. 2), with the identity for L."""
    design = np.vstack([examples[:, 1 : order + 1], regularisation * np.eye(order)])
    solution: Array = np.linalg.lstsq(design, np.concatenate([examples[:, 0], np.zeros(order)]))[0]
    return solution


def residuals(examples: Array, coefficients: Array) -> Array:
    return examples[:, 0] - examples[:, 1 : len(coefficients) + 1] @ coefficients


def fit_by_aic(examples: Array, regularisation: float) -> Array:
    """The fit at the order with the least Akaike information criterion; every order is judged on the same rows."""

    def criterion(coefficients: Array) -> float:
        variance = np.mean(residuals(examples, coefficients) ** 2)
        return float(len(examples) * np.log(variance + _TINY) + 2 * len(coefficients))

    return min((fit(examples, order, regularisation) for order in range(1, examples.shape[1])), key=criterion)


def runs_away(coefficients: Array) -> bool:
    """Whether a forecast would grow by more than half a percent a step for ever."""
    return bool(np.abs(np.roots([1.0, *-coefficients])).max(initial=0) > 1.005)


class Whiteness(NamedTuple):
    statistic: float
    """Ljung and Box's portmanteau Q."""
    p_value: float
    outside: int
    """How many autocorrelations lie outside the 95% limits of white noise."""


def whiteness(errors: Array, fitted: int) -> Whiteness:
    """`fitted` is the number of coefficients that were fitted on these same errors."""
    count, centred, lags = len(errors), errors - errors.mean(), np.arange(1, WHITENESS_LAGS + 1)
    correlations = np.array([centred[lag:] @ centred[:-lag] for lag in lags]) / (centred @ centred + _TINY)
    statistic = float(count * (count + 2) * np.sum(correlations**2 / (count - lags)))
    outside = int(np.sum(np.abs(correlations) > 1.96 / np.sqrt(count)))
    return Whiteness(statistic, chi_square_tail(WHITENESS_LAGS - fitted, statistic), outside)


def chi_square_tail(freedom: int, statistic: float) -> float:
    """The chance of a larger χ². Each two degrees of freedom add one term."""
    half = max(statistic / 2, _TINY)
    powers = np.arange(freedom % 2 / 2, freedom / 2)
    terms = sum(math.exp(power * math.log(half) - half - math.lgamma(power + 1)) for power in powers)
    return terms + freedom % 2 * math.erfc(math.sqrt(half))
