"""The monitor's state between runs, so that a year of log need not be recomputed at each launch.

It can always be made again from the log, so a cache that is missing, stale or unreadable is simply not used.
"""

import pickle
import sys
import uuid
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from companion.api import Plugin
from companion.errors import UserError
from companion.estimation.checkpoints import Checkpoint
from companion.estimation.choice import candidates
from companion.estimation.plugins.registry import Registry
from companion.estimation.setup import Setup
from companion.live.display.timeline import Timeline
from companion.store.folder import replacing
from companion.store.log import Log, Mark

_FILE_NAME = "monitor.cache"


class Cached(NamedTuple):
    mark: Mark
    """The log up to which it was computed."""
    checkpoints: list[Checkpoint]
    timeline: Timeline


def fingerprint(setup: Setup, registry: Registry) -> str:
    """Changes with the settings and with any file of the code that runs."""
    modules = [
        "companion.api",
        "companion.estimation.pipeline",
        "companion.estimation.plugins.guard",
        "companion.readings.series",
        __name__,
    ]
    for name in [*(candidate.name for candidate in candidates(setup)), *setup.overlays, setup.forecaster or ""]:
        with suppress(UserError):
            modules.append(registry.find(name, Plugin).__module__)
    files: set[Path] = set()
    for name in modules:
        path = Path(getattr(sys.modules.get(name), "__file__", None) or name)
        files |= set(path.parent.glob("*.*")) if "." in name else {path}
    stamps = [(path.name, path.stat().st_mtime_ns) for path in sorted(files) if path.is_file()]
    return repr((sys.version, setup, modules, stamps))


def load_cache(log: Log, made_by: str) -> Cached | None:
    """The token kept in the log ties the cache to it: a restored or replaced log has another."""
    with suppress(Exception), (log.folder / _FILE_NAME).open("rb") as file:
        if file.readline().strip().decode() == log.recall("cache").get("token") and pickle.load(file) == made_by:
            return Cached(*pickle.load(file))
    return None


def save_cache(log: Log, made_by: str, cached: Cached) -> None:
    token = uuid.uuid4().hex
    with suppress(UserError, OSError), replacing(log.folder / _FILE_NAME) as part, part.open("wb") as file:
        file.write(f"{token}\n".encode())
        pickle.dump(made_by, file)
        pickle.dump(tuple(cached), file, pickle.HIGHEST_PROTOCOL)
        log.remember("cache", {"token": token}, patience=0.5)
