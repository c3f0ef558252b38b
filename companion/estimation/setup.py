"""What the monitor is asked to run."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, tzinfo

from companion.api import SettingValue

AUTO = "auto"
DEFAULT_FORECASTER = "adaptive"


@dataclass(frozen=True)
class Setup:
    estimator: str = AUTO
    forecaster: str | None = DEFAULT_FORECASTER
    """None runs no forecaster and asks a virtual sensor for no projection."""
    overlays: tuple[str, ...] = ()
    """Estimators that run beside the chosen one, for comparison."""
    values: Mapping[str, Mapping[str, SettingValue]] = field(default_factory=dict)
    """Settings that differ from their defaults, by plugin and name."""
    zone: tzinfo = UTC
    virtual_takes_over: bool = True
    """Whether `auto` may turn to the virtual sensor. It cannot see the lows that a medicine causes."""
