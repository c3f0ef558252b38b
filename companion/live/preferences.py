"""What the user has chosen, and keeping it between runs."""

from dataclasses import asdict, dataclass, field
from datetime import tzinfo
from pathlib import Path

from companion.alarms.settings import AlarmSettings
from companion.api import SettingValue
from companion.estimation.setup import AUTO, DEFAULT_FORECASTER, Setup
from companion.live.settings_check import Section, alarm_settings, plugin_values, within
from companion.store.folder import set_aside
from companion.store.settings import FILE_NAME, VERSION, read_settings, write_settings
from companion.units import Unit
from companion.zones import find_zone

TARGET_HIGH_RANGE = (131.0, 300.0)
_THEMES = ("system", "light", "dark")
_HAS = ("", "cgm", "armband", "file", "nothing")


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
    takes_insulin: str = ""
    """`yes` or `no`: insulin or another medicine that can cause lows. Empty until they have said."""
    keep_awake: bool = True
    """Whether the computer is kept from idling to sleep while a sensor is live."""
    columns: dict[str, str] = field(default_factory=dict)
    """What the user said that the columns of their own tables are, as `ReadOptions.remembered`."""

    @property
    def unit(self) -> Unit:
        return self.alarms.unit

    def for_looking(self) -> "Preferences":
        """A demo or a file takes the user's unit, look and limits, but not their choice of plugins."""
        return Preferences(theme=self.theme, timezone=self.timezone, target_high=self.target_high, alarms=self.alarms)

    def zone(self) -> tzinfo:
        return find_zone(self.timezone or None)

    def setup(self) -> Setup:
        return Setup(
            self.estimator, self.forecaster, self.overlays, self.plugins, self.zone(), self.takes_insulin != "yes"
        )


def load_preferences(folder: Path) -> tuple[Preferences, str]:
    """Also returns what the user must be told: which settings were bad, and what is in force in their place.

    The file stays until new settings are saved, so that a script which meets it first does not use up the warning.
    """
    try:
        stored = Section(read_settings(folder))
    except (ValueError, OSError) as cause:
        notice = f"The settings could not be read ({cause}), so the defaults apply. Check your alarm limits."
        return Preferences(), notice
    if not stored.stored:
        return Preferences(), ""
    preferences = _parse(stored)
    if not stored.fallbacks:
        return preferences, ""
    changes = "; ".join(f"{name} is now {in_force}" for name, in_force in stored.fallbacks.items())
    what = "A setting" if len(stored.fallbacks) == 1 else "Some settings"
    return preferences, f"{what} in {FILE_NAME} could not be used: {changes}. The others are unchanged."


def save_preferences(folder: Path, preferences: Preferences) -> None:
    if load_preferences(folder)[1]:
        set_aside(folder / FILE_NAME, "damaged")
    write_settings(folder, asdict(preferences))


def _parse(stored: Section) -> Preferences:
    defaults = Preferences()
    stored.value("version", VERSION)
    return Preferences(
        has=stored.value("has", defaults.has, lambda has: has in _HAS),
        takes_insulin=stored.value("takes_insulin", "", lambda answer: answer in ("", "yes", "no"), "unanswered"),
        theme=stored.value("theme", defaults.theme, lambda theme: theme in _THEMES),
        timezone=stored.value("timezone", "", lambda name: not name or find_zone(name), "the computer's"),
        target_high=stored.value("target_high", defaults.target_high, within(*TARGET_HIGH_RANGE)),
        estimator=stored.value("estimator", defaults.estimator, str.strip),
        forecaster=stored.value("forecaster", defaults.forecaster, str.strip),
        overlays=stored.names("overlays"),
        plugins=plugin_values(stored.section("plugins")),
        lanes=stored.names("lanes"),
        keep_awake=stored.value("keep_awake", defaults.keep_awake),
        columns={key: its for key, its in stored.value("columns", {}).items() if isinstance(its, str)},
        alarms=alarm_settings(stored.section("alarms")),
    )
