"""The monitor on a thread of its own, so that no plugin can hold up the log, the alarms or the window."""

import math
import threading
import time
from collections.abc import Callable
from functools import cached_property

from companion.api import HOUR, Calibration
from companion.live.cache import Cached, fingerprint, load_cache, save_cache
from companion.live.journal import Journal
from companion.live.timeline import Timeline
from companion.live.worker import Worker
from companion.monitor.checkpoints import Checkpoints
from companion.monitor.monitor import Monitor
from companion.monitor.outputs import Fault, Results, Row
from companion.monitor.registry import Registry
from companion.monitor.setup import Setup
from companion.store.folder import plugin_folder
from companion.store.log import Mark

_SAVE_EVERY = HOUR
_NOTICED_AFTER = 0.3
"""Seconds of catching up after which the window says so."""


class Engine:
    def __init__(self, journal: Journal, setup: Setup, done: Callable[[], None], patience: float) -> None:
        self.timeline = Timeline()
        self.row: Row | None = None
        self.faults: list[Fault] = []
        self.calibrations: dict[str, Calibration] = {}
        self.describing = False
        """Whether `calibrations` is kept up."""
        self.progress: float | None = None
        """The share done of a long recomputation."""
        self.worker = Worker("monitor", self._catch_up, done)
        self._journal, self._done, self._patience = journal, done, patience
        self._lock = threading.Lock()
        self._setup, self._until, self._changed, self._mark = setup, -math.inf, math.inf, Mark()
        self._running: tuple[Setup, Monitor, Checkpoints, str] | None = None
        self._reached = Mark()
        self._saved_at = time.monotonic()

    @cached_property
    def registry(self) -> Registry:
        return Registry.discover(plugin_folder(self._journal.log.folder))

    @property
    def notices(self) -> list[str]:
        if self._running is None:
            return []
        notices = [str(problem) for problem in self.registry.problems]
        if unsaved := self._running[1].unsaved:
            notices.append(f"A plugin's state cannot be pickled, which makes recomputing slow: {unsaved}")
        return notices

    def request(self, until: float, changed: float, mark: Mark) -> None:
        with self._lock:
            if (until, math.inf) == (self._until, changed):
                return
            self._until, self._changed, self._mark = until, min(changed, self._changed), mark
        self.worker.nudge()

    def configure(self, setup: Setup) -> None:
        if setup != self._setup:
            self._setup = setup
            self.worker.nudge()

    def stop(self) -> None:
        if self.worker.stop():
            self._save()

    def _begin(self, setup: Setup) -> Monitor:
        log, made_by = self._journal.log, fingerprint(setup, self.registry)
        cached = load_cache(log, made_by)
        checkpoints = Checkpoints(cached.checkpoints if cached else ())
        monitor = Monitor(setup, self.registry, self._journal, checkpoints, self._patience)
        if cached:
            monitor.changed(log.changes(cached.mark).earliest)
        self.timeline, self.row, self.calibrations = cached.timeline if cached else Timeline(), None, {}
        self._running = setup, monitor, checkpoints, made_by
        return monitor

    def _catch_up(self) -> None:
        with self._lock:
            setup, until, changed, mark = self._setup, self._until, self._changed, self._mark
            self._changed = math.inf
        monitor = self._running[1] if self._running and self._running[0] == setup else self._begin(setup)
        # After the clock was set back, `until` lies behind the monitor.
        monitor.changed(min(changed, math.nextafter(until, math.inf)))
        self._reached = mark
        self.timeline.replace_after(monitor.time, Results())
        if not self._advance(monitor, setup, until):
            return
        if self.describing:
            self.calibrations = monitor.describe()
        self.row, self.faults = monitor.row, monitor.faults
        if self.progress is not None or time.monotonic() - self._saved_at > _SAVE_EVERY:
            self.progress = None
            self._done()
            self._save()

    def _advance(self, monitor: Monitor, setup: Setup, until: float) -> bool:
        """False when newer wishes cut it short."""
        began, start = time.monotonic(), self._journal.first_after(monitor.time) or until
        for after, results in monitor.advance(until):
            self.timeline.replace_after(after, results)
            if self.worker.stopping or self._setup != setup:
                return False
            if time.monotonic() - began > _NOTICED_AFTER and start < monitor.time < until:
                self.progress = (monitor.time - start) / (until - start)
                self._done()
        return True

    def _save(self) -> None:
        """A run with a plugin set aside is not saved, so that the next launch tries that plugin again."""
        self._saved_at = time.monotonic()
        if self._running and self._journal.saved and not self._running[1].faults:
            _, _, checkpoints, made_by = self._running
            save_cache(self._journal.log, made_by, Cached(self._reached, checkpoints.saved, self.timeline))
