"""Checking settings.json one value at a time, so that a bad one costs no other."""

import json
import sys
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

from companion.alarms.kinds import KINDS, URGENT_LOW
from companion.alarms.settings import HIGH_RANGE, LOW_RANGE, SILENT, URGENT_LOW_RANGE, AlarmSettings, Limits
from companion.api import SettingValue
from companion.errors import UserError
from companion.units import Unit

Rule = Callable[[Any], object]
"""Given a value of the right type. It refuses one by returning something false, or by raising `UserError`."""

_ROUNDING = 1.0
"""A limit chosen in mmol/L may lie this many mg/dL outside its range."""
_LIMIT_RANGES = {"urgent_low": URGENT_LOW_RANGE, "low": LOW_RANGE, "high": HIGH_RANGE}


def within(least: float, most: float) -> Rule:
    return lambda value: least - _ROUNDING <= value <= most + _ROUNDING


class Section:
    """One table of the file. Names that this version does not know are passed over."""

    def __init__(self, stored: dict[str, Any], path: str = "", fallbacks: dict[str, str] | None = None) -> None:
        self.stored, self._path = stored, path
        self.fallbacks = {} if fallbacks is None else fallbacks
        """For the whole file: what is in force in place of each bad value, by the setting's full name."""

    def fall_back(self, name: str, in_force: str) -> None:
        self.fallbacks[self._path + name] = in_force

    def section(self, name: str, otherwise: str = "at its defaults") -> "Section":
        stored = self.stored.get(name, {})
        if not isinstance(stored, dict):
            self.fall_back(name, otherwise)
        return Section(stored if isinstance(stored, dict) else {}, f"{self._path}{name}.", self.fallbacks)

    def holds(self, name: str, like: object, rule: Rule | None = None) -> bool:
        """Whether a value is stored that has the type of `like`, and passes the rule."""
        value = self.stored.get(name)
        if not (_is_number(value) if isinstance(like, float) else type(value) is type(like)):
            return False
        try:
            return rule is None or bool(rule(value))
        except UserError:
            return False

    def value(self, name: str, default: Any, rule: Rule | None = None, shown: str = "") -> Any:
        if self.holds(name, default, rule):
            return type(default)(self.stored[name])
        if name in self.stored:
            self.fall_back(name, shown or (f"{default:g}" if isinstance(default, float) else json.dumps(default)))
        return default

    def names(self, name: str, known: Collection[str] | None = None) -> tuple[str, ...]:
        """A list, without its bad items."""
        items = self.value(name, [])
        good = [item for item in items if isinstance(item, str) and (known is None or item in known)]
        if len(good) < len(items):
            self.fall_back(name, json.dumps(good))
        return tuple(good)


def _is_number(value: Any) -> bool:
    """A bool is none, and nor are NaN and the infinities."""
    return type(value) in (int, float) and abs(value) <= sys.float_info.max


def plugin_values(plugins: Section) -> dict[str, dict[str, SettingValue]]:
    """Only their shape is checked: what a plugin accepts is not known here."""
    found: dict[str, dict[str, SettingValue]] = {}
    for plugin in plugins.stored:
        section, found[plugin] = plugins.section(plugin), {}
        for name, value in section.stored.items():
            if isinstance(value, bool | str) or _is_number(value):
                found[plugin][name] = value
            else:
                section.fall_back(name, "the plugin's default")
    return found


def alarm_settings(alarms: Section) -> AlarmSettings:
    defaults = AlarmSettings()

    def number(name: str) -> Any:
        return alarms.value(name, getattr(defaults, name), lambda value: replace(defaults, **{name: value}))

    day = _limits(alarms.section("day"), defaults.day)
    night = alarms.section("night", "the same as the day") if alarms.stored.get("night") is not None else None
    return AlarmSettings(
        unit=Unit(alarms.value("unit", defaults.unit.value, lambda unit: unit in list(Unit))),
        day=day,
        night=_limits(night, day) if night and isinstance(alarms.stored["night"], dict) else None,
        sounds=_sounds(alarms.section("sounds")),
        warnings=alarms.value("warnings", defaults.warnings, lambda choice: replace(defaults, warnings=choice)),
        **{name: number(name) for name, default in vars(defaults).items() if isinstance(default, float)},
    )


def _limits(section: Section, defaults: Limits) -> Limits:
    """Of two limits that contradict each other, one moves just far enough. A default gives way to a chosen one;
    between two chosen ones the upper is raised, so that no low goes unheard."""
    rules = {name: within(*ends) for name, ends in _LIMIT_RANGES.items()}
    chosen = {name for name, rule in rules.items() if section.holds(name, 0.0, rule)}
    limits = {name: getattr(defaults, name) for name in rules}
    limits = {name: section.value(name, old, rules[name], f"{old:g} mg/dL") for name, old in limits.items()}
    for lower, upper in (("urgent_low", "low"), ("low", "high")):
        if limits[lower] >= limits[upper]:
            moved, to = (lower, limits[upper] - 1) if chosen & {lower, upper} == {upper} else (upper, limits[lower] + 1)
            limits[moved] = to
            section.fall_back(moved, f"{to:g} mg/dL")
    return Limits(**limits, off=section.names("off", KINDS))


def _sounds(sounds: Section) -> dict[str, str]:
    """A kind that the file does not name has its own sound, also one that is silent for a new user."""
    if all(kind in KINDS and kind != URGENT_LOW and sound == SILENT for kind, sound in sounds.stored.items()):
        return dict(sounds.stored)
    from companion.live.notify.sound import SOUNDS  # It loads numpy, which most commands do without.

    for kind in sounds.stored:
        if kind not in KINDS:
            sounds.fall_back(kind, "ignored")
    allowed = {kind: [*SOUNDS] if kind == URGENT_LOW else [*SOUNDS, SILENT] for kind in KINDS}
    good = {kind: sounds.value(kind, its.sound, allowed[kind].__contains__) for kind, its in KINDS.items()}
    return {kind: sound for kind, sound in good.items() if sounds.stored.get(kind) == sound}
