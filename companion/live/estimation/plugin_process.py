"""A child process for plugins, which finds out which one is at fault when it fails, and goes on without it."""

import math
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple, Self

from companion.api import Plugin
from companion.errors import UserError
from companion.estimation.choice import plugins_of
from companion.estimation.outputs import Fault
from companion.estimation.plugins.guard import Pulse
from companion.estimation.plugins.registry import BUILT_IN, Registry, plugin_files
from companion.estimation.setup import Setup
from companion.live.child import PATIENCE, Child, ChildFailed

_started_early: list[Child] = []


def start_early() -> None:
    """Call it on the main thread before Qt is loaded. The first child then loads on another core meanwhile."""
    with suppress(OSError):  # The session meets the same error, and reports it.
        _started_early.append(Child(first=_load_the_usual))


def _load_the_usual() -> None:
    import_module("companion.live.estimation.runs")
    registry = Registry.discover()
    for name in plugins_of(Setup()):
        with suppress(UserError):
            registry.find(name, Plugin)


class PluginPlaces(NamedTuple):
    """Where plugins are looked for beside the installed ones, and which of them have been set aside."""

    folder: Path | None = None
    files: tuple[Path, ...] = ()
    refused: Mapping[str, str] = {}

    def paths(self) -> list[Path]:
        named = {path.resolve() for path in self.files}
        return [*(path for path in plugin_files(self.folder) if path.resolve() not in named), *self.files]

    def load(self, pulse: Pulse, wanted: Collection[str] | None = None) -> Registry:
        """In the child. With `wanted`, files are run only until those plugins are found, the likeliest first."""
        registry, paths = Registry(pulse, self.refused), self.paths()
        registry.add_installed()
        missing = set(wanted or ()) - registry.origins.keys() - self.refused.keys()
        problems = {}
        for path in sorted(paths, key=lambda path: not _mentions(path, missing)):
            if (wanted is None or missing - registry.origins.keys()) and (problem := registry.add_file(path)):
                problems[path] = problem
        for name in missing - registry.origins.keys():
            if blamed := next((path for path in problems if name == path.stem or _mentions(path, [name])), None):
                registry.refused[name] = f"{blamed.name} could not be loaded: {problems[blamed].reason}"
        return registry


class SetAside(Exception):
    """A plugin has been set aside and the child ended. Whatever it kept must be made again."""


class PluginProcess:
    """Starts its child when it is first called, and again after one has failed."""

    def __init__(self, places: PluginPlaces, patience: float = PATIENCE) -> None:
        self.faults: dict[str, Fault] = {}
        """By the plugin's name, or by its path if it failed on import."""
        self._places, self._patience = places, patience
        self._child: Child | None = None
        self._closed = False
        self._built_in: set[str] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def running(self) -> bool:
        return self._child is not None

    def call(
        self,
        active: Collection[str],
        function: Callable[..., Any],
        *arguments: Any,
        progress: Callable[[float], None] | None = None,
    ) -> Any:
        """Runs `function(parent, places, *arguments)`. Raises `SetAside`, or `ChildFailed` if no plugin is to blame.

        `active` names the plugins that stay alive in the child, and so may do harm between calls into them.
        """
        if self._closed:
            raise ChildFailed("it was stopped")
        child = self._child = self._child or self._new_child()
        places = self._places._replace(refused={name: fault.reason for name, fault in self.faults.items()})
        try:
            return child.call(function, places, *arguments, progress=progress, strict=bool(self._outsiders(active)))
        except ChildFailed as failure:
            self.restart()
            if self._closed or not self.blame(failure.plugin, failure.reason, active):
                raise
            raise SetAside from None

    def ailing(self) -> bool:
        """Whether the child has died or grown too large since it was last called. The next call finds out why."""
        child = self._child
        return bool(child and child.ailment())

    def blame(self, running: str, reason: str, active: Collection[str]) -> bool:
        """Ours are the last suspects: another plugin's thread, or the memory that it holds, can fell any of them."""
        known = self._outsiders([running])
        suspects = known or self._outsiders(active) or [name for name in [running] if name and name not in self.faults]
        sure = known or len(suspects) == 1
        why = reason if sure else f"it or another beside it failed: {reason}"
        self.faults = self.faults | {name: Fault(name, -math.inf, why) for name in suspects}
        return bool(suspects)

    def restart(self) -> None:
        child, self._child = self._child, None
        if child:
            child.kill()

    def close(self) -> None:
        """From any thread, and for good."""
        self._closed = True
        self.restart()

    def _new_child(self) -> Child:
        try:
            child = _started_early.pop()
        except IndexError:
            return Child(self._patience)
        child.patience = self._patience
        return child

    def _outsiders(self, names: Collection[str]) -> list[str]:
        if not self._built_in:
            self._built_in = {name for name, origin in Registry.discover().origins.items() if origin == BUILT_IN}
        return [name for name in names if name and name not in self._built_in and name not in self.faults]


def _mentions(path: Path, names: Collection[str]) -> bool:
    with suppress(OSError):
        return any(name.encode() in path.read_bytes() for name in names)
    return False
