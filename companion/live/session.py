"""A live run. Readings go to the log, then to the alarms; only then, on another thread, to the plugins."""

import math
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from companion.api import HOUR, SENSOR_KINDS, Calibration, Event
from companion.clock import Clock
from companion.devices.sink import DeviceStatus, Record
from companion.live.alerting import Alerting
from companion.live.engine import Engine
from companion.live.feed import State
from companion.live.journal import Journal
from companion.live.preferences import Preferences
from companion.live.sensor_change import possible_sensor_start
from companion.live.streams import Streams
from companion.live.timeline import Timeline
from companion.live.worker import Worker
from companion.monitor.alarms.alarms import AlarmChange
from companion.monitor.alarms.watch import AHEAD, WATCHED_KINDS
from companion.monitor.guard import PATIENCE
from companion.monitor.pipeline import GRID
from companion.monitor.registry import Registry
from companion.store.database import LogError
from companion.store.log import Log

_LOOK_BACK = 4 * HOUR
_FUTURE = "Readings are dated in the future and are held back. Check the clocks of this computer and the device."


class Session:
    """Every method may be called from any thread. It is the devices' `Sink` and the window's `Feed`."""

    def __init__(
        self,
        log: Log,
        preferences: Preferences,
        clock: Clock = time.time,
        *,
        tick: float = 1.0,
        patience: float = PATIENCE,
    ) -> None:
        self.clock, self.preferences = clock, preferences
        self.listeners: list[Callable[[], None]] = []
        self.history = Journal(log)
        self.alerting = Alerting(self.history, preferences.alarms, preferences.zone(), clock)
        self.alerting.listeners.append(lambda _: self._notify())
        self.streams = Streams(self.history, self._notify)
        self._engine = Engine(self.history, preferences.setup(), self._take_results, patience)
        self._ticker = Worker("clock", self._tick, self._report_troubles, every=tick)
        self._intake = threading.Lock()
        self._devices: dict[str, DeviceStatus] = {}
        self._notices = {"log": log.notice}
        self._troubles: dict[str, str] = {}
        self._acknowledged: set[str] = set()
        self._watched_until = self._newest = -math.inf
        self._new_sensor_at: float | None = None

    @property
    def registry(self) -> Registry:
        return self._engine.registry

    @property
    def timeline(self) -> Timeline:
        return self._engine.timeline

    @property
    def calibrations(self) -> Mapping[str, Calibration]:
        return self._engine.calibrations

    @property
    def busy(self) -> bool:
        return not (self._engine.worker.idle and self.streams.worker.idle)

    def start(self) -> None:
        """Add listeners first: an alarm may be due at once."""
        self._absorb()
        for worker in (self._engine.worker, self.streams.worker, self._ticker):
            worker.start()

    def stop(self) -> None:
        self._ticker.stop()
        self.streams.worker.stop()
        self.history.flush()
        self._engine.stop()

    def settle(self, timeout: float = 60.0) -> bool:
        """Take in the present, and wait until the monitor has caught up with it."""
        self._tick()
        return self._engine.worker.wait_idle(timeout)

    def state(self) -> State:
        journal, engine = self.history, self._engine
        notices = [*self._notices.values(), "" if journal.alarming else journal.problem, *engine.notices]
        notices += [str(fault) for fault in engine.faults if str(fault) in self._acknowledged]
        with self.alerting.reading() as alarms:
            if not alarms.settings.limits(self.clock(), alarms.zone).enabled("device"):
                notices += alarms.watch.troubles.values()
            return State(
                self.clock(),
                alarms.watch.row,
                alarms.watch.measured.latest,
                alarms.raised(),
                list(alarms.snoozes.values()),
                list(self._devices.values()),
                list(filter(None, notices)),
                engine.faults,
                engine.progress,
                self._new_sensor_at,
            )

    def alarm_history(self) -> Sequence[AlarmChange]:
        return self.alerting.history()

    def deliver(self, records: Sequence[Record]) -> bool:
        saved = self.history.add(records)
        times = [event.time for event, _ in records if event.kind in SENSOR_KINDS]
        if times:
            self.trouble("future", _FUTURE if max(times) > self.clock() + AHEAD else "")
        self._absorb()
        return saved

    def enter(self, event: Event) -> None:
        self.deliver([(event, None)])

    def withdraw(self, event: Event, replacement: Event | None = None) -> None:
        self.history.withdraw(event, replacement)
        self._absorb()

    def recall(self, name: str) -> dict[str, Any]:
        return self.history.recall(name)

    def remember(self, name: str, state: dict[str, Any]) -> None:
        self.history.remember(name, state)

    def device_status(self, status: DeviceStatus) -> None:
        self._devices = self._devices | {status.id: status}
        self._report_troubles()
        self._notify()

    def device_forgotten(self, id: str) -> None:
        self._devices = {other: status for other, status in self._devices.items() if other != id}
        self._report_troubles()
        self._notify()

    def notice(self, topic: str, text: str) -> None:
        """Something to show until it is replaced by an empty text."""
        if self._notices.get(topic, "") != text:
            self._notices = self._notices | {topic: text}
            self._notify()

    def trouble(self, topic: str, text: str) -> None:
        """Like a notice, but it raises the `device` alarm."""
        self._troubles = self._troubles | {topic: text}
        self._ticker.nudge()

    def describe(self, wanted: bool) -> None:
        self._engine.describing = wanted
        if wanted:
            self._engine.worker.nudge()

    def prefer(self, preferences: Preferences) -> None:
        self.preferences = preferences
        self._engine.configure(preferences.setup())
        with self.alerting.changing() as alarms:
            alarms.settings, alarms.zone = preferences.alarms, preferences.zone()
        self._notify()

    def snooze(self, kind: str, minutes: float | None = None) -> None:
        with self.alerting.changing() as alarms:
            alarms.snooze(kind, self.clock(), minutes)
        if kind == "device":
            self._acknowledged = set(map(str, self._engine.faults))
        self._ticker.nudge()
        self._notify()

    def unsnooze(self, kind: str) -> None:
        with self.alerting.changing() as alarms:
            alarms.unsnooze(kind)
        self._ticker.nudge()
        self._notify()

    def _tick(self) -> None:
        self._absorb()
        self.alerting.save_snoozes()
        self.history.flush()

    def _absorb(self) -> None:
        """Take what is new in the log, and what the clock has now reached."""
        with self._intake:
            now, changes = self.clock(), self.history.changes()
            reread = changes.added is None or bool(changes.withdrawn) or now + AHEAD < self._watched_until - AHEAD
            after = now - _LOOK_BACK if reread else max(self._watched_until, now - _LOOK_BACK)
            events = [event for event in changes.added or () if event.time <= now + AHEAD]
            with suppress(LogError):  # The monitor meets the same error, and reports it.
                events += self.history.between(after, now + AHEAD, WATCHED_KINDS)
            self._watched_until = now + AHEAD
            with self.alerting.changing() as alarms:
                for event in changes.withdrawn or ():
                    alarms.watch.withdraw(event)
                for event in sorted(events):
                    alarms.watch.take(event, now)
            known = [self._newest] if self._newest <= now + AHEAD else []
            self._newest = max([*known, *(event.time for event in events)], default=-math.inf)
            self._engine.request(max(now // GRID * GRID, self._newest), changes.earliest, changes.mark)
        if changes.earliest < math.inf:
            self.streams.changed_from(changes.earliest)
        if events or changes.earliest < math.inf:
            self._notify()

    def _take_results(self) -> None:
        """Only the latest row reaches the alarms, so recomputing sounds nothing old."""
        row, checks = self._engine.row, self._engine.timeline.checks
        with self.alerting.changing() as alarms:
            now = self.clock()
            alarms.watch.forget_rows(row)
            if check := next((check for check in reversed(checks) if check.shown), None):
                alarms.watch.take(check, now)
            if row:
                alarms.watch.take(row, now)
        self._report_troubles()
        self._notify()
        offered, self._new_sensor_at = self._new_sensor_at, None
        with suppress(LogError):
            self._new_sensor_at = possible_sensor_start(self.history, row)
        if offered != self._new_sensor_at:
            self._notify()

    def _report_troubles(self) -> None:
        journal, devices = self.history, self._devices.values()
        workers = (self._ticker, self._engine.worker, self.streams.worker)
        texts = [
            journal.problem if journal.alarming else "",
            *(f"{device.name}: {device.problem}" for device in devices if device.alarming),
            *(str(fault) for fault in self._engine.faults if str(fault) not in self._acknowledged),
            *(worker.problem for worker in workers),
            *self._troubles.values(),
        ]
        troubles = {text: text for text in texts if text}
        with self.alerting.changing() as alarms:
            changed, alarms.watch.troubles = troubles != alarms.watch.troubles, troubles
            alarms.watch.expect_sensor(paired=any(device.is_sensor for device in devices), now=self.clock())
        if changed:
            self._notify()

    def _notify(self) -> None:
        for listener in self.listeners:
            listener()
