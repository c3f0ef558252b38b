"""The estimators' state between runs, so that a year of log need not be recomputed at each launch.

It can always be made again from the log, so a cache that is missing, stale or unreadable is simply not used.
"""

import pickle
import sys
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from companion.api import Plugin
from companion.errors import UserError
from companion.estimation.checkpoints import Checkpoint
from companion.estimation.choice import plugins_of
from companion.estimation.plugins.registry import Registry
from companion.estimation.setup import Setup
from companion.live.display.timeline import Timeline
from companion.store.changes import Mark
from companion.store.folder import replacing
from companion.store.reader import LogReader

_FILE_NAME = "monitor.cache"
_OURS = ("companion.api", "companion.estimation", "companion.readings", "companion.live.display", __name__)


class Cached(NamedTuple):
    mark: Mark
    """The log up to which it was computed."""
    checkpoints: list[Checkpoint]
    timeline: Timeline


def fingerprint(setup: Setup, registry: Registry) -> str:
    """Changes with the settings and with any file of the code that runs."""
    modules = list(_OURS)
    for name in plugins_of(setup):
        with suppress(UserError):
            modules.append(registry.find(name, Plugin).__module__)
    files = {Path(sys.executable)}  # In a bundle, the program holds our code.
    for name in modules:
        path = Path(getattr(sys.modules.get(name), "__file__", None) or name)
        files |= {its for its in path.parent.rglob("*.*") if its.suffix != ".pyc"} if "." in name else {path}
    stamps = [(path.name, path.stat().st_mtime_ns) for path in sorted(files) if path.is_file()]
    return repr((sys.version, setup, modules, stamps))


def load_cache(folder: Path, log: LogReader, made_by: str) -> Cached | None:
    """The stamp ties the cache to the log: a restored or replaced one has another."""
    with suppress(Exception), (folder / _FILE_NAME).open("rb") as file:
        if file.readline().decode() == f"{made_by!r}\n":
            stamp, *cached = pickle.load(file)
            return Cached(*cached) if stamp == log.stamp(cached[0]) else None
    return None


def save_cache(folder: Path, log: LogReader, made_by: str, cached: Cached) -> None:
    with suppress(UserError, OSError), replacing(folder / _FILE_NAME) as part, part.open("wb") as file:
        file.write(f"{made_by!r}\n".encode())
        pickle.dump((log.stamp(cached.mark), *cached), file, pickle.HIGHEST_PROTOCOL)
