"""A live run. Readings go to the log, then to the alarms; only then, on another thread, to the plugins."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from companion.alarms.alarms import AlarmChange
from companion.alarms.watch import AHEAD
from companion.api import SENSOR_KINDS, Calibration, Event
from companion.clock import Clock
from companion.estimation.plugins.guard import PATIENCE
from companion.estimation.plugins.registry import Registry
from companion.live.alerting import Alerting
from companion.live.display.feed import State
from companion.live.display.streams import Streams
from companion.live.display.timeline import Timeline
from companion.live.engine import Engine
from companion.live.intake import Intake
from companion.live.preferences import Preferences
from companion.live.sensor_change import possible_sensor_start
from companion.live.worker import Worker
from companion.readings.records import Delivered
from companion.readings.records import Record as Logged
from companion.sources.sink import DeviceStatus
from companion.store.buffered_log import BufferedLog
from companion.store.database import LogError
from companion.store.log import Log

_FUTURE = "Readings are dated in the future and cannot alarm. Check the clocks of this computer and the device."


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
        self.history = BufferedLog(log)
        self.alerting = Alerting(self.history, preferences.alarms, preferences.zone(), clock)
        self.alerting.listeners.append(lambda _: self._notify())
        self.streams = Streams(self.history, self._notify)
        self._engine = Engine(self.history, preferences.setup(), self._take_results, patience)
        self._ticker = Worker("clock", self._tick, self._report_troubles, every=tick)
        self._intake = Intake(self.history, self.alerting, clock, self._engine.request)
        self._devices: dict[str, DeviceStatus] = {}
        self._notices = {"log": log.notice}
        self._troubles: dict[str, str] = {}
        self._acknowledged: set[str] = set()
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
        self.history.close()
        self._engine.stop()

    def settle(self, timeout: float = 60.0) -> bool:
        """Take in the present, and wait until the monitor has caught up with it."""
        self._tick()
        self._report_troubles()
        return self._engine.worker.wait_idle(timeout)

    def state(self) -> State:
        journal, engine = self.history, self._engine
        notices = [*self._notices.copy().values(), "" if journal.alarming else journal.problem, *engine.notices]
        notices += [str(fault) for fault in engine.faults if str(fault) in self._acknowledged]
        with self.alerting.reading() as alarms:
            if not alarms.settings.limits(self.clock(), alarms.zone).enabled("device"):
                notices += alarms.watch.troubles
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

    def deliver(self, records: Sequence[Delivered], clock_offset: float = 0.0) -> bool:
        saved = self.history.add([Logged(*record) for record in records])
        events = [event for event, _ in records]
        self._absorb(events)
        for source, newest in {its.source: its.time for its in sorted(events) if its.kind in SENSOR_KINDS}.items():
            self.trouble(f"clock of {source}", _FUTURE if newest > self.clock() + AHEAD else "")
        return saved

    def enter(self, event: Event) -> None:
        self.deliver([(event, None)])

    def withdraw(self, event: Event, replacement: Event | None = None) -> None:
        self.history.withdraw(event, replacement and Logged(replacement))
        with self.alerting.changing() as alarms:
            alarms.watch.withdraw(event)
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
        self.trouble(f"clock of {id}", "")
        self._report_troubles()
        self._notify()

    def notice(self, topic: str, text: str) -> None:
        """Something to show until it is replaced by an empty text."""
        if self._notices.get(topic, "") != text:
            self._notices[topic] = text
            self._notify()

    def trouble(self, topic: str, text: str) -> None:
        """Like a notice, but it raises the `device` alarm."""
        if self._troubles.get(topic, "") != text:
            self._troubles[topic] = text
            self._report_troubles()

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

    def _absorb(self, delivered: Sequence[Event] = ()) -> None:
        earliest, told = self._intake.absorb(delivered)
        if earliest < math.inf:
            self.streams.changed_from(earliest)
        if told or earliest < math.inf:
            self._notify()

    def _take_results(self) -> None:
        row = self._engine.row
        self._intake.take_results(row, self._engine.timeline.checks)
        self._report_troubles()
        self._notify()
        offered = self._new_sensor_at
        with suppress(LogError):
            self._new_sensor_at = possible_sensor_start(self.history, row)
        if offered != self._new_sensor_at:
            self._notify()

    def _report_troubles(self) -> None:
        """They are gathered under the alarms' lock, so that one thread's older view never replaces another's newer."""
        with self.alerting.changing() as alarms:
            journal, devices = self.history, self._devices.values()
            texts = [
                journal.problem if journal.alarming else "",
                journal.unreadable,
                self.alerting.problem,
                *(f"{device.name}: {device.problem}" for device in devices if device.alarming),
                *(str(fault) for fault in self._engine.faults if str(fault) not in self._acknowledged),
                *(worker.problem for worker in (self._ticker, self._engine.worker, self.streams.worker)),
                *self._troubles.copy().values(),
            ]
            troubles = list(dict.fromkeys(filter(None, texts)))
            changed, alarms.watch.troubles = troubles != alarms.watch.troubles, troubles
            alarms.watch.expect_sensor(paired=any(device.is_sensor for device in devices), now=self.clock())
        if changed:
            self._notify()

    def _notify(self) -> None:
        for listener in self.listeners:
            listener()
