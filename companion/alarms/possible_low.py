"""A calibrated value is uncertain, so it may be low while the number is not. docs/calibration.md gives the figures."""

from statistics import NormalDist

from companion.alarms.inputs import AlarmInputs
from companion.api import MINUTE
from companion.readings.rows import FINGERSTICK, SENSOR, Row

MESSAGE = "Glucose may be low: check with a fingerstick."
CHANCES = {"fewer": 0.25, "usual": 0.12, "earlier": 0.07}
"""The chance of being under the low limit that raises the warning, for each choice of warnings."""
_SHARE_TO_STAY = 0.4
"""A raised warning stays until the chance has fallen to this share of what raises one."""
_RECOVERING = 0.1
"""mg/dL a minute. A value that is rising raises no new warning, or one would follow every low."""
_ANSWERED_FOR = 30 * MINUTE
"""The warning asks for a fingerstick, so one ends it for this long."""

_NORMAL = NormalDist()
_EDGE = _NORMAL.inv_cdf(0.95)


def may_be_low(inputs: AlarmInputs) -> bool:
    """Whether the band of any calibrated sensor reaches far enough under the low limit."""
    if 0 <= inputs.now - inputs.last_fingerstick < _ANSWERED_FOR:
        return False
    raised = "low_soon" in inputs.raised
    enough = CHANCES[inputs.settings.warnings] * (_SHARE_TO_STAY if raised else 1.0)
    return any(
        chance_under(row, inputs.limits.low) >= enough
        for row in inputs.values
        if row.estimator not in (SENSOR, FINGERSTICK) and (raised or not row.trend or row.trend.rate < _RECOVERING)
    )


def chance_under(row: Row, limit: float) -> float:
    """Taking the lower half of the band as normal. Without a band nothing is known, and `low` alone speaks."""
    if row.estimate is None or row.estimate.low is None:
        return 0.0
    return _NORMAL.cdf(_EDGE * (limit - row.glucose) / max(row.glucose - row.estimate.low, 1.0))
