"""The monitor on a thread of its own, so that no plugin can hold up the log, the alarms or the window."""

import math
import threading
import time
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

from companion.api import HOUR, Calibration
from companion.estimation.checkpoints import Checkpoints
from companion.estimation.monitor import Monitor
from companion.estimation.outputs import Fault, Results
from companion.estimation.plugins.registry import Registry
from companion.estimation.setup import Setup
from companion.live.cache import Cached, fingerprint, load_cache, save_cache
from companion.live.display.timeline import Timeline
from companion.live.worker import Worker
from companion.readings.rows import Row
from companion.store.buffered_log import BufferedLog
from companion.store.folder import plugin_folder
from companion.store.log import Mark

_SAVE_EVERY = HOUR
_NOTICED_AFTER = 0.3
"""Seconds of catching up after which the window says so."""


class _Run(NamedTuple):
    setup: Setup
    monitor: Monitor
    checkpoints: Checkpoints
    timeline: Timeline
    made_by: str


class Engine:
    """After a change of settings, the old results stay on display until the new ones have reached the present."""

    def __init__(self, journal: BufferedLog, setup: Setup, done: Callable[[], None], patience: float) -> None:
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
        self._run: _Run | None = None
        self._reached = Mark()
        self._saved_at = time.monotonic()

    @cached_property
    def registry(self) -> Registry:
        return Registry.discover(plugin_folder(self._journal.log.folder))

    @property
    def notices(self) -> list[str]:
        if self._run is None:
            return []
        notices = [str(problem) for problem in self.registry.problems]
        if unsaved := self._run.monitor.unsaved:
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

    def _begin(self, setup: Setup) -> _Run:
        log, made_by = self._journal.log, fingerprint(setup, self.registry)
        cached = load_cache(log, made_by)
        checkpoints = Checkpoints(cached.checkpoints if cached else ())
        monitor = Monitor(setup, self.registry, self._journal, checkpoints, self._patience)
        if cached:
            monitor.changed(log.changes(cached.mark).earliest)
        run = _Run(setup, monitor, checkpoints, cached.timeline if cached else Timeline(), made_by)
        if self._run is None:
            self.timeline = run.timeline
        return run

    def _catch_up(self) -> None:
        with self._lock:
            setup, until, changed, mark = self._setup, self._until, self._changed, self._mark
            self._changed = math.inf
        run = self._run = self._run if self._run and self._run.setup == setup else self._begin(setup)
        # After the clock was set back, `until` lies behind the monitor.
        run.monitor.changed(min(changed, math.nextafter(until, math.inf)))
        self._reached = mark
        if not self._advance(run, until):
            return
        self.row, self.faults, self.timeline = run.monitor.row, run.monitor.faults, run.timeline
        if self.describing:
            self._done()  # An alarm must not wait for a plugin that is slow to describe itself.
        self.calibrations = run.monitor.describe() if self.describing else {}
        self.faults = run.monitor.faults
        if self.progress is not None or time.monotonic() - self._saved_at > _SAVE_EVERY:
            self.progress = None
            self._done()
            self._save()

    def _advance(self, run: _Run, until: float) -> bool:
        """False when newer wishes cut it short."""
        monitor, began = run.monitor, time.monotonic()
        start = self._journal.first_after(monitor.time) or until
        for after, results in monitor.advance(until):
            run.timeline.replace_after(after, results)
            if self.worker.stopping or self._setup != run.setup:
                return False
            if time.monotonic() - began > _NOTICED_AFTER and start < monitor.time < until:
                self.progress = (monitor.time - start) / (until - start)
                self._done()
        run.timeline.replace_after(monitor.time, Results())
        return True

    def _save(self) -> None:
        """A run with a plugin set aside is not saved, so that the next launch tries that plugin again."""
        self._saved_at, run = time.monotonic(), self._run
        if run and self._journal.saved and not run.monitor.faults:
            save_cache(self._journal.log, run.made_by, Cached(self._reached, run.checkpoints.saved, run.timeline))
