"""When a forecast warrants `low_soon` or `high_soon`. docs/forecasts.md gives what these thresholds achieve."""

import math
from typing import NamedTuple

from companion.api import Forecast


class Thresholds(NamedTuple):
    """The chances that raise `low_soon`."""

    risk: float
    """As the forecaster states it."""
    band: float
    """As read from the band. That gives the chance at one moment, which is less than the chance at some moment."""
    early_risk: float = math.inf
    """As a model tuned for lead time states it. It warns besides `risk`, so never later."""


USUAL = "usual"
CHOICES = {"fewer": Thresholds(0.55, 0.4), USUAL: Thresholds(0.48, 0.3), "earlier": Thresholds(0.48, 0.18, 0.28)}
"""How early the user may ask to be warned of a low."""

_RISK_LIMIT = 70.0
"""The limit that `Forecast.low_risk` speaks of."""
_HIGH_BAND_TO_RAISE = 0.5
_SHARE_TO_STAY = 0.55
"""A raised warning stays until the chance has fallen to this share of what raises one."""
_EARLY_SHARE_TO_STAY = 0.9
"""A slight chance can last for hours. A warning that stayed up on it would not be raised anew when the fall came."""
_HORIZON_MINUTES = 30.0
_Z90 = 1.645


def low_soon(forecast: Forecast, limit: float, choice: str = USUAL, *, raised: bool) -> bool:
    """The forecaster's own figure decides at its limit, the band under that, and either of them above it."""
    thresholds = CHOICES[choice]
    share, early_share = (_SHARE_TO_STAY, _EARLY_SHARE_TO_STAY) if raised else (1.0, 1.0)
    if forecast.low_risk is not None and limit > _RISK_LIMIT - 1:
        early_risk = forecast.low_risk if forecast.early_risk is None else forecast.early_risk
        likely = forecast.low_risk >= share * thresholds.risk or early_risk >= early_share * thresholds.early_risk
        if likely or limit < _RISK_LIMIT + 1:
            return likely
    return _chance_of_crossing(forecast, limit, downwards=True) >= share * thresholds.band


def high_soon(forecast: Forecast, limit: float, *, raised: bool) -> bool:
    share = _SHARE_TO_STAY if raised else 1.0
    return _chance_of_crossing(forecast, limit, downwards=False) >= share * _HIGH_BAND_TO_RAISE


def _chance_of_crossing(forecast: Forecast, limit: float, *, downwards: bool) -> float:
    """The highest chance of being past the limit at any one point of the path, taking each band as normal."""
    nearest = math.inf
    edges = forecast.low if downwards else forecast.high
    for minutes, glucose, edge in zip(forecast.minutes, forecast.glucose, edges, strict=True):
        if minutes > _HORIZON_MINUTES:
            break
        distance = glucose - limit if downwards else limit - glucose
        nearest = min(nearest, distance * _Z90 / max(abs(edge - glucose), 1.0))
    return 0.5 * math.erfc(nearest / math.sqrt(2))
