"""Turning the options that concern plugins into a registry and a setup."""

from collections.abc import Sequence
from datetime import tzinfo
from pathlib import Path

from companion.api import Plugin, SettingValue
from companion.cli.common import warn
from companion.errors import UserError
from companion.estimation.plugins.registry import Registry
from companion.estimation.plugins.settings import find_setting, parse_setting
from companion.estimation.setup import AUTO, Setup
from companion.store.folder import data_folder, plugin_folder


def load_registry(data_dir: Path | None, files: Sequence[Path] | None) -> Registry:
    """Warns of the plugins in the user's folder that do not load."""
    registry = Registry.discover(plugin_folder(data_folder(data_dir)), files or ())
    for problem in registry.problems:
        warn(problem)
    return registry


def setting_values(registry: Registry, changes: Sequence[str] | None) -> dict[str, dict[str, SettingValue]]:
    values: dict[str, dict[str, SettingValue]] = {}
    for change in changes or ():
        path, equals, text = change.partition("=")
        plugin, dot, name = path.partition(".")
        if not (equals and dot):
            raise UserError(f"--set takes PLUGIN.NAME=VALUE, not {change!r}.")
        values.setdefault(plugin, {})[name] = parse_setting(find_setting(registry.find(plugin, Plugin), name), text)
    return values


def make_setup(
    registry: Registry, estimator: str, forecaster: str | None, changes: Sequence[str] | None, zone: tzinfo
) -> Setup:
    if estimator != AUTO:
        registry.estimator(estimator)
    if forecaster is not None:
        registry.forecaster(forecaster)
    return Setup(estimator, forecaster, (), setting_values(registry, changes), zone)
