"""When a forecast warrants `low_soon` or `high_soon`."""

import math

from companion.api import Forecast

_RISK_LIMIT = 70.0
"""The limit that `Forecast.low_risk` speaks of."""
_RAISE_LOW, _CLEAR_LOW = 0.4, 0.15
_RAISE_HIGH, _CLEAR_HIGH = 0.7, 0.3
_HORIZON_MINUTES = 30.0
_Z90 = 1.645


def low_soon(forecast: Forecast, limit: float, *, raised: bool) -> bool:
    """A raised warning stays until the chance has fallen well below what raised it."""
    return chance_of_low(forecast, limit) >= (_CLEAR_LOW if raised else _RAISE_LOW)


def high_soon(forecast: Forecast, limit: float, *, raised: bool) -> bool:
    return _chance_of_crossing(forecast, limit, downwards=False) >= (_CLEAR_HIGH if raised else _RAISE_HIGH)


def chance_of_low(forecast: Forecast, limit: float) -> float:
    """The forecaster's own figure where it applies; else what its band implies."""
    risk = forecast.low_risk
    if risk is not None and abs(limit - _RISK_LIMIT) < 1:
        return risk
    implied = _chance_of_crossing(forecast, limit, downwards=True)
    return implied if risk is None or limit < _RISK_LIMIT else max(risk, implied)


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
