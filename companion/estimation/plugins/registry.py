"""Finding plugins, by entry point and in the user's folder."""

import hashlib
import importlib.util
import inspect
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, TypeVar

from companion.api import Estimator, Forecaster, Plugin, Setting
from companion.errors import UserError
from companion.estimation.plugins.guard import Hang, Pulse, explain, run_watched
from companion.estimation.setup import AUTO

BUILT_IN = "glucose-companion"
"""The origin of our own plugins."""

_GROUPS: dict[str, type[Plugin]] = {"companion.estimators": Estimator, "companion.forecasters": Forecaster}
_IMPORT_PATIENCE = 15.0
_P = TypeVar("_P", bound=Plugin)
_T = TypeVar("_T")


class LoadFailure(NamedTuple):
    """Why a plugin could not be loaded."""

    origin: str
    reason: str

    def __str__(self) -> str:
        return f"The plugin {self.origin} could not be loaded: {self.reason}"


class Registry:
    """Plugins by name. An installed one is imported only when it is asked for."""

    def __init__(self, pulse: Pulse | None = None, refused: Mapping[str, str] | None = None) -> None:
        """`pulse` is one that another process watches. `refused` says, by name or path, why not to load a plugin."""
        self.pulse, self.refused = pulse, dict(refused or {})
        self.problems: list[LoadFailure] = []
        self.origins: dict[str, str] = {}
        self._contracts: dict[str, type[Plugin]] = {}
        self._entries: dict[str, metadata.EntryPoint] = {}
        self._classes: dict[str, type[Plugin]] = {}
        self._failures: dict[str, LoadFailure] = {}

    @classmethod
    def discover(cls, folder: Path | None = None, files: Iterable[Path] = ()) -> "Registry":
        """The installed plugins, those in `folder`, and those in `files`, which must load."""
        registry = cls()
        registry.add_installed()
        named = {path.resolve(): path for path in files}
        for path in plugin_files(folder):
            if path.resolve() not in named:
                registry.add_file(path)
        for path in named.values():
            if problem := registry.add_file(path):
                raise UserError(str(problem))
        return registry

    def add(self, plugin: type[Plugin], origin: str = "") -> None:
        _check(plugin)
        self._claim(plugin.name, Estimator if issubclass(plugin, Estimator) else Forecaster, origin)
        self._classes[plugin.name] = plugin

    def names(self, contract: type[Plugin]) -> list[str]:
        """Without importing any."""
        return sorted(name for name, its in self._contracts.items() if issubclass(its, contract))

    def estimators(self) -> dict[str, type[Estimator]]:
        return self._all(Estimator)  # type: ignore[type-abstract]

    def forecasters(self) -> dict[str, type[Forecaster]]:
        return self._all(Forecaster)  # type: ignore[type-abstract]

    def estimator(self, name: str) -> type[Estimator]:
        return self.find(name, Estimator)  # type: ignore[type-abstract]

    def forecaster(self, name: str) -> type[Forecaster]:
        return self.find(name, Forecaster)  # type: ignore[type-abstract]

    def find(self, name: str, contract: type[_P]) -> type[_P]:
        if name in self.refused:
            raise UserError(self.refused[name])
        if name not in self.names(contract):
            known = ", ".join(self.names(contract))
            raise UserError(f"There is no {contract.__name__.lower()} {name!r}. There are: {known}.")
        plugin = self._load(name)
        if plugin is None or not issubclass(plugin, contract):
            raise UserError(str(self._failures[name]))
        return plugin

    def _all(self, contract: type[_P]) -> dict[str, type[_P]]:
        return {name: self.find(name, contract) for name in self.names(contract) if self._load(name)}

    def _claim(self, name: str, contract: type[Plugin], origin: str) -> None:
        if name == AUTO or name in self._contracts:
            raise TypeError(f"the name {name!r} is taken")
        self._contracts[name], self.origins[name] = contract, origin

    def add_installed(self) -> None:
        installed = metadata.entry_points()
        entries = [entry for group in _GROUPS for entry in installed.select(group=group)]
        origins = {dist: dist.name for dist in {entry.dist for entry in entries} if dist}
        found = [(origins[entry.dist] if entry.dist else entry.module, entry) for entry in entries]
        for origin, entry in sorted(found, key=lambda pair: pair[0] != BUILT_IN):
            try:
                self._claim(entry.name, _GROUPS[entry.group], origin)
                self._entries[entry.name] = entry
            except TypeError as error:
                self.problems.append(LoadFailure(entry.value, str(error)))

    def _load(self, name: str) -> type[Plugin] | None:
        if name in self.refused:
            return None
        if name not in self._classes and name not in self._failures:
            try:
                load = self._entries[name].load
                # Ours cannot hang, but may be slow to come off a cold disk.
                plugin = load() if self.origins[name] == BUILT_IN else self._watched(name, load)
                _check(plugin)
                if plugin.name != name or not issubclass(plugin, self._contracts[name]):
                    raise TypeError(f"its entry point promises the {self._contracts[name].__name__} {name!r}")
                self._classes[name] = plugin
            except BaseException as error:
                self._failures[name] = LoadFailure(name, self._why(error))
                self.problems.append(self._failures[name])
        return self._classes.get(name)

    def add_file(self, path: Path) -> LoadFailure | None:
        try:
            if str(path) in self.refused:
                raise UserError(self.refused[str(path)])
            module = self._watched(str(path), lambda: _import(path))
            plugins = [
                member
                for member in dict.fromkeys(filter(inspect.isclass, vars(module).values()))
                if issubclass(member, Plugin) and member.__module__ == module.__name__ and "name" in vars(member)
            ]
            if not plugins:
                raise TypeError("it defines no subclass of Estimator or Forecaster with a name")
            for plugin in plugins:
                self.add(plugin, str(path))
        except BaseException as error:
            self.problems.append(LoadFailure(str(path), self._why(error)))
            return self.problems[-1]
        return None

    def _watched(self, origin: str, load: Callable[[], _T]) -> _T:
        pulse = self.pulse or Pulse()
        pulse.enter(origin)
        try:
            return load() if self.pulse else run_watched(load, pulse, _IMPORT_PATIENCE)
        finally:
            pulse.leave()

    def _why(self, error: BaseException) -> str:
        if isinstance(error, KeyboardInterrupt) and not self.pulse:
            raise error  # The user's Ctrl+C, which a watched process never gets.
        return error.fault.reason if isinstance(error, Hang) else explain(error)


def plugin_files(folder: Path | None) -> list[Path]:
    return sorted(folder.glob("[!_.]*.py")) if folder else []


def description(plugin: type[Plugin]) -> str:
    return (plugin.__doc__ or "").strip().partition("\n")[0]


def requirements(plugin: type[Plugin]) -> str:
    signals = plugin.signals if issubclass(plugin, Estimator) else ("glucose",)
    return "; ".join(filter(None, [" or ".join(signals), *plugin.needs])) or "nothing"


def _import(path: Path) -> ModuleType:
    """The module's name follows its text, so a pickled state never meets code that has changed since."""
    text = path.read_bytes()
    name = f"companion_user_{hashlib.sha256(text).hexdigest()[:16]}"
    if name not in sys.modules:
        code = compile(text, path, "exec", dont_inherit=True)
        module = sys.modules[name] = ModuleType(name)
        module.__file__, module.__spec__ = str(path), importlib.util.spec_from_file_location(name, path)
        vars(module)["print"] = _print_aside
        try:
            exec(code, vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _print_aside(*values: object, **options: Any) -> None:
    """What a plugin file prints goes to standard error, and so stays out of the CSV on standard output."""
    options.setdefault("file", sys.stderr)
    print(*values, **options)


def _check(plugin: object) -> None:
    if not (inspect.isclass(plugin) and issubclass(plugin, Estimator | Forecaster)):
        raise TypeError("it is neither an Estimator nor a Forecaster")
    if not re.fullmatch(r"\w[\w-]*", str(getattr(plugin, "name", ""))):
        raise TypeError(f"{plugin.__name__} needs a name of letters, digits and hyphens")
    if inspect.isabstract(plugin):
        raise TypeError(f"{plugin.__name__} lacks the method {', '.join(plugin.__abstractmethods__)}")
    for attribute, member in (("signals", str), ("needs", str), ("uses", str), ("settings", Setting)):
        listed = getattr(plugin, attribute, ())
        if type(listed) not in (tuple, list) or not all(isinstance(item, member) for item in listed):
            raise TypeError(f"{plugin.__name__}.{attribute} must be a tuple of {member.__name__}; is a comma missing?")
