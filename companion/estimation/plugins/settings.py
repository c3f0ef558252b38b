"""Checking a value against what a plugin says of a setting."""

import math

from companion.api import Plugin, Setting, SettingValue
from companion.errors import UserError

_TRUTH = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


def find_setting(plugin: type[Plugin], name: str) -> Setting:
    for setting in plugin.settings:
        if setting.name == name:
            return setting
    known = ", ".join(setting.name for setting in plugin.settings) or "none"
    raise UserError(f"The plugin {plugin.name} has no setting {name!r}. It has: {known}.")


def parse_setting(setting: Setting, text: str) -> SettingValue:
    """The value, of the type of the setting's default."""
    default = setting.default
    if isinstance(default, str):
        if setting.choices and text not in setting.choices:
            raise UserError(f"{setting.name} must be one of {', '.join(setting.choices)}, not {text!r}.")
        return text
    if isinstance(default, bool):
        if text.strip().lower() not in _TRUTH:
            raise UserError(f"{setting.name} must be true or false, not {text!r}.")
        return _TRUTH[text.strip().lower()]
    try:
        number = type(default)(text.replace(",", "."))
    except ValueError:
        raise UserError(
            f"{setting.name} must be a {'whole ' if isinstance(default, int) else ''}number, not {text!r}."
        ) from None
    least = -math.inf if setting.minimum is None else setting.minimum
    most = math.inf if setting.maximum is None else setting.maximum
    if not (math.isfinite(number) and least <= number <= most):
        raise UserError(f"{setting.name} must lie between {least:g} and {most:g}, not {text}.")
    return number
