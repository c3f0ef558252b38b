"""What a plugin may import. The names in `__all__` keep working in every later release.

Glucose is in mg/dL and time in seconds since 1970-01-01 UTC. Records may gain fields: read them by name.
"""

from companion.api._events import ARMBAND_KINDS, SENSOR_KINDS, Event, meal_size
from companion.api._outputs import Calibration, Curve, Estimate, Fact, Forecast, Recent, Status, Verdict
from companion.api._plugins import Estimator, Forecaster, Plugin, Setting, SettingValue
from companion.api._units import DAY, HOUR, MG_PER_MMOL, MINUTE

__all__ = [
    "ARMBAND_KINDS",
    "DAY",
    "HOUR",
    "MG_PER_MMOL",
    "MINUTE",
    "SENSOR_KINDS",
    "Calibration",
    "Curve",
    "Estimate",
    "Estimator",
    "Event",
    "Fact",
    "Forecast",
    "Forecaster",
    "Plugin",
    "Recent",
    "Setting",
    "SettingValue",
    "Status",
    "Verdict",
    "meal_size",
]
