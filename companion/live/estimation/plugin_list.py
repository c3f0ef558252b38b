"""Descriptions of the plugins, for the window, which never holds their classes."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from companion.api import Estimator, Forecaster, Plugin, Setting
from companion.estimation.plugins.guard import PATIENCE
from companion.estimation.plugins.registry import Registry, description, requirements
from companion.live.child import Parent
from companion.live.estimation.plugin_process import PluginPlaces, PluginProcess, SetAside
from companion.live.worker import Worker


class PluginInfo(NamedTuple):
    name: str
    kind: str
    """`estimator`, `virtual sensor` or `forecaster`."""
    description: str
    requirements: str
    origin: str
    settings: tuple[Setting, ...]


class PluginList:
    """A child looks at the user's files at the start, and at all plugins on `look`."""

    def __init__(self, places: PluginPlaces, changed: Callable[[], None]) -> None:
        self.places = places
        self.plugins: list[PluginInfo] = []
        self.problems: list[str] = []
        self.worker = Worker("listing of plugins", self._list, changed)
        self._installed_too = False
        self._process: PluginProcess | None = None

    def start(self) -> None:
        self.worker.start()
        if self.places.paths():
            self.worker.nudge()

    def stop(self) -> None:
        self.worker.stopping = True
        if self._process:
            self._process.close()
        self.worker.stop()

    def look(self) -> None:
        self._installed_too = True
        self.worker.nudge()

    def look_once(self) -> None:
        if not self._installed_too:
            self.look()

    def names(self, contract: type[Plugin]) -> list[str]:
        found = (its.name for its in self.plugins if (its.kind == "forecaster") == (contract is Forecaster))
        return sorted({*Registry.discover().names(contract), *found})

    def _list(self) -> None:
        with PluginProcess(self.places, PATIENCE) as self._process:
            while True:
                with suppress(SetAside):
                    self.plugins, self.problems = self._process.call((), _describe_all, self._installed_too)
                    return


def _describe_all(parent: Parent, places: PluginPlaces, installed_too: bool) -> tuple[list[PluginInfo], list[str]]:
    registry = places.load(parent.pulse)
    if installed_too:
        plugins: list[type[Plugin]] = [*registry.estimators().values(), *registry.forecasters().values()]
    else:
        paths = set(map(str, places.paths()))
        plugins = [
            registry.find(name, Plugin)
            for name, origin in registry.origins.items()
            if origin in paths and name not in registry.refused
        ]
    return [_describe(its, registry.origins[its.name]) for its in plugins], list(map(str, registry.problems))


def _describe(plugin: type[Plugin], origin: str) -> PluginInfo:
    kind = "forecaster" if not issubclass(plugin, Estimator) else "estimator" if plugin.signals else "virtual sensor"
    settings = tuple(
        Setting(str(its.name), _plain(its.default), str(its.help), choices=tuple(map(str, its.choices)))._replace(
            minimum=None if its.minimum is None else float(its.minimum),
            maximum=None if its.maximum is None else float(its.maximum),
        )
        for its in plugin.settings
    )
    return PluginInfo(str(plugin.name), kind, description(plugin), requirements(plugin), origin, settings)


def _plain(value: object) -> bool | int | float | str:
    """Not a plugin's own subclass, which the app could not unpickle."""
    return next((plain(value) for plain in (bool, int, float) if isinstance(value, plain)), str(value))
