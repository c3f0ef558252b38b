"""What the user has chosen, and keeping it between runs."""

from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from datetime import tzinfo
from pathlib import Path
from typing import Any

from companion.alarms.settings import AlarmSettings, Limits
from companion.api import SettingValue
from companion.errors import UserError
from companion.estimation.setup import AUTO, DEFAULT_FORECASTER, Setup
from companion.store.folder import set_aside
from companion.store.settings import FILE_NAME, read_settings, write_settings
from companion.units import Unit
from companion.zones import find_zone


@dataclass(frozen=True)
class Preferences:
    has: str = ""
    """What the user said they have at first run: `cgm`, `armband`, `file` or `nothing`."""
    theme: str = "system"
    timezone: str = ""
    """Empty for the computer's."""
    target_high: float = 180.0
    """The top of the target range. Its bottom is the low alarm's limit, so that colour and alarm agree."""
    estimator: str = AUTO
    forecaster: str = DEFAULT_FORECASTER
    overlays: tuple[str, ...] = ()
    plugins: dict[str, dict[str, SettingValue]] = field(default_factory=dict)
    lanes: tuple[str, ...] = ()
    """The armband streams drawn under the trace; empty for the first two that there are."""
    alarms: AlarmSettings = field(default_factory=AlarmSettings)

    @property
    def unit(self) -> Unit:
        return self.alarms.unit

    def for_looking(self) -> "Preferences":
        """A demo or a file takes the user's unit, look and limits, but not their choice of plugins."""
        return Preferences(theme=self.theme, timezone=self.timezone, target_high=self.target_high, alarms=self.alarms)

    def zone(self) -> tzinfo:
        return find_zone(self.timezone or None)

    def setup(self) -> Setup:
        return Setup(self.estimator, self.forecaster, self.overlays, self.plugins, self.zone())


def load_preferences(folder: Path) -> tuple[Preferences, str]:
    """Also returns what the user must be told: with a damaged file, alarms are back at their defaults.

    The file stays until new settings are saved, so that a script which meets it first does not use up the warning.
    """
    try:
        stored = read_settings(folder)
        with suppress(UserError):
            return _parse(stored), ""
        cause = "a value is out of its range"
    except (ValueError, TypeError, OSError) as error:
        cause = str(error)
    return Preferences(), f"The settings could not be read ({cause}), so the defaults apply. Check your alarm limits."


def save_preferences(folder: Path, preferences: Preferences) -> None:
    if load_preferences(folder)[1]:
        set_aside(folder / FILE_NAME, "damaged")
    write_settings(folder, asdict(preferences))


def _parse(stored: dict[str, Any]) -> Preferences:
    alarms = dict(stored.get("alarms", {}))
    night = alarms.get("night")
    settings = _fill(
        AlarmSettings(),
        alarms,
        unit=Unit(alarms.get("unit", Unit.MGDL)),
        day=_fill(Limits(), dict(alarms.get("day", {}))),
        night=None if night is None else _fill(Limits(), dict(night)),
    )
    plugins = {name: dict(values) for name, values in dict(stored.get("plugins", {})).items()}
    preferences: Preferences = _fill(Preferences(), stored, alarms=settings, plugins=plugins)
    if preferences.timezone:
        preferences.zone()
    return preferences


def _fill(defaults: Any, stored: dict[str, Any], **parsed: Any) -> Any:
    """Stored values take the type of their defaults; names that this version does not know are passed over."""
    plain = {name: type(old)(stored[name]) for name, old in vars(defaults).items() if name in stored.keys() - parsed}
    return replace(defaults, **plain, **parsed)
