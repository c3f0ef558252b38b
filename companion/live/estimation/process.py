"""The app's side of the estimation process: a thread that tells it what has changed and takes its answers."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from companion.api import HOUR, Calibration
from companion.errors import UserError
from companion.estimation.choice import plugins_of, without
from companion.estimation.outputs import Check, Fault
from companion.estimation.setup import Setup
from companion.live.child import ChildFailed
from companion.live.display.timeline import Timeline
from companion.live.estimation import runs
from companion.live.estimation.messages import RECENT, Request, Update
from companion.live.estimation.plugin_process import PluginPlaces, PluginProcess, SetAside
from companion.live.worker import Worker
from companion.readings.rows import Row
from companion.store.buffered_log import BufferedLog
from companion.store.changes import Changes, Mark

_NOTICED_AFTER = 0.3
"""Seconds of catching up after which the window says so, and between its reports."""
_RETRY_AFTER = 10.0
_SAVE_EVERY = HOUR
_UNCHANGED = (math.inf, math.inf)


class Estimation:
    """A plugin that fails in any way is set aside until the settings change or the app starts again."""

    def __init__(
        self, log: BufferedLog, places: PluginPlaces, setup: Setup, done: Callable[[], None], patience: float
    ) -> None:
        self.latest: Sequence[Row | Check] | None = None
        """What bears on the alarms; nothing before the first answer."""
        self.timeline = Timeline()
        self.calibrations: dict[str, Calibration] = {}
        self.describing = False
        """Whether `calibrations` is kept up."""
        self.progress: float | None = None
        """The share done of a long recomputation."""
        self.notice = ""
        self.worker = Worker("estimation", self._catch_up, done)
        self._log, self._done, self._process = log, done, PluginProcess(places, patience)
        self._lock = threading.Lock()
        self._setup = self._tried = setup
        self._until, self._changed, self._mark = -math.inf, _UNCHANGED, Mark()
        self._saved_at = self._tried_at = time.monotonic()

    @property
    def faults(self) -> list[Fault]:
        return list(self._process.faults.values())

    def request(self, until: float, changes: Changes) -> None:
        """Run until then, on a log that has changed so. Call it every second or so."""
        if changes.added is None:
            lately = max(changes.earliest, until - RECENT)
        else:
            times = (its.event.time for its in changes.added if not its.misdated)
            lately = min((time for time in times if time > until - RECENT), default=math.inf)
        retry = self.worker.problem and time.monotonic() - self._tried_at > _RETRY_AFTER
        with self._lock:
            news = (until, math.inf) != (self._until, changes.earliest)
            self._until, self._mark = until, changes.mark
            self._note_change(changes.earliest, lately)
        if news or retry:
            self.worker.nudge()

    def look_after(self) -> None:
        """A plugin's own thread can end the child, or fill it, while nothing is asked of it."""
        if self.worker.idle and self._process.ailing():
            self.worker.nudge()

    def configure(self, setup: Setup) -> None:
        if setup != self._setup:
            self._setup = setup
            self.worker.nudge()

    def stop(self) -> None:
        self.worker.stop(last=self._save)
        self._process.close()

    def _catch_up(self) -> None:
        began = told = self._tried_at = time.monotonic()
        unexplained = False
        while not self.worker.stopping:
            try:
                before, update = self.latest, self._ask()
                self._take(update)
                now = time.monotonic()
                self.progress = update.progress if now - began > _NOTICED_AFTER else None
                if update.progress is None or self.latest != before or now - told > _NOTICED_AFTER:
                    told = now
                    self._done()  # An alarm must not wait for a plugin that is slow to describe itself.
                    self.calibrations = self._call(runs.describe) if self.describing else {}
                if update.progress is None:
                    if now - began > 1 or now - self._saved_at > _SAVE_EVERY:
                        self._save()
                    return
            except SetAside:
                self._done()
            except ChildFailed as failure:
                if unexplained:
                    raise UserError(f"Estimates and forecasts have stopped: {failure.reason}.") from failure
                unexplained = True

    def _ask(self) -> Update:
        with self._lock:
            setup, until, changed, mark = self._setup, self._until, self._changed, self._mark
            self._changed = _UNCHANGED
        if setup != self._tried:
            self._tried, self._process.faults = setup, {}
        setup = without(setup, self._process.faults)
        try:
            update: Update = self._call(
                runs.step, Request(self._log.log.folder, setup, until, *changed, mark, self._log.unsaved())
            )
        except UserError:
            with self._lock:
                self._note_change(*changed)
            raise
        if fault := next((its for its in update.faults if its.plugin not in self._process.faults), None):
            self._set_aside(fault, setup)
        return update

    def _note_change(self, earliest: float, lately: float) -> None:
        self._changed = min(self._changed[0], earliest), min(self._changed[1], lately)

    def _set_aside(self, fault: Fault, setup: Setup) -> None:
        """A new child is rid of the plugin's threads and memory too."""
        self._process.blame(fault.plugin, fault.reason, plugins_of(setup) if "MemoryError" in fault.reason else ())
        self._process.restart()
        raise SetAside

    def _take(self, update: Update) -> None:
        self.timeline.merge(update.after, update.timeline)
        self.latest = self.latest if update.latest is None else update.latest
        self.notice = update.unpicklable and (
            f"A plugin's state cannot be pickled, which makes recomputing slow: {update.unpicklable}"
        )

    def _call(self, function: Callable[..., object], *arguments: object) -> Any:
        return self._process.call(plugins_of(without(self._tried, self._process.faults)), function, *arguments)

    def _save(self) -> None:
        self._saved_at = time.monotonic()
        if self._process.running:
            with suppress(SetAside, UserError):
                self._call(runs.save)
