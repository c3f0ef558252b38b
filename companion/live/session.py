"""A live run. A reading goes to the log, the judge and the alarms at once; only then do the plugins hear of it."""

import math
import threading
import time
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from companion.alarms.alarms import AlarmChange, Alarms
from companion.alarms.estimates import Estimates
from companion.api import ARMBAND_KINDS, MINUTE, Calibration, Event
from companion.clock import Clock
from companion.estimation.pipeline import GRID
from companion.live.alarm_memory import AlarmMemory
from companion.live.child import PATIENCE
from companion.live.display.feed import State
from companion.live.display.streams import Streams
from companion.live.display.timeline import Timeline
from companion.live.estimation.plugin_list import PluginList
from companion.live.estimation.plugin_process import PluginPlaces
from companion.live.estimation.process import Estimation
from companion.live.notices import Notices
from companion.live.preferences import Preferences
from companion.live.recent_records import RecentRecords
from companion.live.sensor_change import possible_sensor_start
from companion.live.worker import Worker, print_error
from companion.readings.clock import on_arrival, went_back
from companion.readings.judge import JUDGED_KINDS
from companion.readings.records import Delivered, Record
from companion.sources.sink import DeviceStatus
from companion.store.buffered_log import BufferedLog
from companion.store.errors import LogError
from companion.store.folder import plugin_folder
from companion.store.log import Log

_FUTURE = "Readings are dated in the future and do not count. Check the clocks of this computer and the device."
_SET_BACK = (
    "The computer's clock was set back. What was logged for this time before stays out of estimates and reports."
)
_FIRST_ESTIMATE_WITHIN = 2 * MINUTE
_ARMBAND_WAITS = 0.1
"""Seconds. Its readings are logged at once, but bear on no alarm, so a sensor's of the same moment goes first."""


class Session:
    """Every method may be called from any thread. It is the devices' `Sink` and the window's `Feed`.

    Locks are taken in this order: intake, then the log's or the alarms' (never both), then the announcer's.
    """

    def __init__(
        self,
        log: Log,
        preferences: Preferences,
        clock: Clock = time.time,
        *,
        tick: float = 1.0,
        patience: float = PATIENCE,
        real_time: bool = True,
    ) -> None:
        """Without `real_time` the clock is a recording's, and says nothing against what the log already holds."""
        self.clock, self.preferences, self._real_time = clock, preferences, real_time
        self.listeners: list[Callable[[], None]] = []
        self.alarm_listeners: list[Callable[[Sequence[AlarmChange]], None]] = [lambda _: self._notify()]
        """Called under the alarms' lock, so they must not wait."""
        self.history = BufferedLog(log)
        self.streams = Streams(self.history, self._notify)
        self.plugins = PluginList(PluginPlaces(plugin_folder(log.folder)), self._notify)
        self._alarms, self._lock, self._intake = (
            Alarms(preferences.alarms, preferences.zone()),
            threading.RLock(),
            threading.RLock(),
        )
        self._estimation = Estimation(
            self.history, self.plugins.places, preferences.setup(), self._take_estimates, patience
        )
        self._ticker = Worker("clock", self._tick, self._report_troubles, every=tick)
        self._recent = RecentRecords(self.history, clock, real_time=real_time)
        workers = (self._ticker, self._estimation.worker, self.streams.worker)
        self._told = Notices(self.history, self._estimation, self.plugins, workers)
        self._new_sensor_at: float | None = None
        self._latest: object = None
        self._converting: float | None = None
        self._memory = AlarmMemory(self.history)
        self._alarms.snoozes, self._told.troubles["memory"] = self._memory.snoozes(), self._memory.problem

    @property
    def timeline(self) -> Timeline:
        return self._estimation.timeline

    @property
    def calibrations(self) -> Mapping[str, Calibration]:
        return self._estimation.calibrations

    @property
    def busy(self) -> bool:
        return not (self._estimation.worker.idle and self.streams.worker.idle and self.plugins.worker.idle)

    def start(self) -> None:
        """Add listeners first: an alarm may be due at once."""
        self._absorb()
        for part in (self._estimation.worker, self.streams.worker, self._ticker, self.plugins):
            part.start()

    def stop(self) -> None:
        self._ticker.stop()
        self.streams.worker.stop()
        self.plugins.stop()
        self._memory.save(self._alarms.snoozes)
        self.history.flush()
        self._estimation.stop()
        self.history.close()

    def settle(self, timeout: float = 60.0) -> bool:
        """Take in the present, and wait until the estimators have caught up with it."""
        self._tick()
        self._report_troubles()
        return self._estimation.worker.wait_idle(timeout)

    def state(self) -> State:
        notices = [*self._told.shown(), *[_SET_BACK] * self._recent.set_back]
        with self._lock:
            now, alarms = self.clock(), self._alarms
            self._announce(alarms.update(now))
            if not alarms.settings.limits(now, alarms.zone).enabled("device"):
                notices += alarms.troubles
            return State(
                now,
                alarms.current_value(),
                alarms.estimates.row,
                alarms.readings.followed(),
                alarms.raised(),
                list(alarms.snoozes.values()),
                list(self._told.devices.values()),
                notices,
                self._estimation.faults,
                self._estimation.progress,
                self._new_sensor_at,
                self.history.progress,
            )

    def alarm_history(self) -> Sequence[AlarmChange]:
        with self._lock:
            return list(self._memory.history)

    def deliver(self, records: Sequence[Delivered], clock_offset: float = 0.0) -> bool:
        """Returns whether they are on disk. Either way they count, and are saved once the disk takes them."""
        with self._intake:
            now = self._recent.look_at_clock()
            arrived = on_arrival(records, now, clock_offset)
            saved = self.history.add(arrived)
            if saved and all(its.event.kind in ARMBAND_KINDS for its in arrived):
                self._ticker.nudge(_ARMBAND_WAITS)
            else:
                # A recording that is played a second time adds nothing to the log, yet its readings are news again.
                self._absorb(() if self._real_time else arrived)
        judged = sorted((its for its in arrived if its.event.kind in JUDGED_KINDS), key=lambda its: its.event.time)
        for source, misdated in {its.event.source: its.misdated for its in judged}.items():
            self.trouble(f"clock of {source}", misdated and _FUTURE)
        return saved

    def enter(self, event: Event) -> bool:
        return self.deliver([(event, None)])

    def withdraw(self, event: Event) -> bool:
        return self.replace([event], [])

    def replace(self, old: Sequence[Event], new: Sequence[Event]) -> bool:
        """Withdraws the old and logs the new, all or nothing. Returns whether the change is on disk."""
        with self._intake:
            arrived = on_arrival([(event, None) for event in new], self._recent.look_at_clock())
            saved = self.history.replace(old, arrived)
            self._absorb()
        return saved

    def logged(self, after: float, until: float, kinds: Collection[str]) -> list[Record]:
        return self.history.records(after, until, kinds)

    def recall(self, name: str) -> dict[str, Any]:
        return self.history.recall(name)

    def remember(self, name: str, state: dict[str, Any]) -> None:
        self.history.remember(name, state)

    def device_status(self, status: DeviceStatus) -> None:
        self._told.devices = self._told.devices | {status.id: status}
        self._report_troubles()
        self._notify()

    def device_forgotten(self, id: str) -> None:
        self._told.devices = {other: status for other, status in self._told.devices.items() if other != id}
        self._told.troubles.pop(f"clock of {id}", None)
        self._report_troubles()
        self._notify()

    def notice(self, topic: str, text: str) -> None:
        """Something to show until it is replaced by an empty text."""
        if self._told.notices.get(topic, "") != text:
            self._told.notices[topic] = text
            self._notify()

    def trouble(self, topic: str, text: str) -> None:
        """Like a notice, but it raises the `device` alarm."""
        if self._told.troubles.get(topic, "") != text:
            self._told.troubles[topic] = text
            self._report_troubles()

    def describe(self, wanted: bool) -> None:
        self._estimation.describing = wanted
        if wanted:
            self._estimation.worker.nudge()

    def prefer(self, preferences: Preferences) -> None:
        self.preferences = preferences
        self._estimation.configure(preferences.setup())
        with self._changing() as alarms:
            alarms.settings, alarms.zone = preferences.alarms, preferences.zone()
        self._notify()

    def snooze(self, kind: str, minutes: float | None = None) -> None:
        with self._changing() as alarms:
            alarms.snooze(kind, self.clock(), minutes)
        if kind == "device":
            self._told.acknowledge()
        self._ticker.nudge()
        self._notify()

    def unsnooze(self, kind: str) -> None:
        with self._changing() as alarms:
            alarms.unsnooze(kind)
        self._ticker.nudge()
        self._notify()

    @contextmanager
    def _changing(self) -> Iterator[Alarms]:
        """Whatever is done to the alarms inside takes effect, and sounds, on leaving."""
        with self._lock:
            yield self._alarms
            self._announce(self._alarms.update(self.clock()))

    def _announce(self, changes: Sequence[AlarmChange]) -> None:
        if changes:
            self._memory.note(changes)
            for listener in self.alarm_listeners:
                try:
                    listener(changes)
                except Exception as error:  # The next may be the one that makes the sound.
                    print_error(error)

    def _tick(self) -> None:
        self._absorb()
        self._estimation.look_after()
        if (converting := self.history.progress) != self._converting:
            self._converting = converting
            self._notify()
        self._memory.save(self._alarms.snoozes)
        self.history.flush()

    def _absorb(self, replayed: Sequence[Record] = ()) -> None:
        """Gives the judge what is new in the log, from any process, and then tells the estimators."""
        with self._intake:
            now, changes = self._recent.look_at_clock(), self.history.changes()
            added, readings = self._recent.news(now, changes, replayed)
            with self._changing() as alarms:
                if readings:
                    if self._latest is None:
                        wait = readings.last_signal + alarms.settings.no_data_minutes * MINUTE
                        alarms.no_data_from = max(alarms.no_data_from, min(wait, now + _FIRST_ESTIMATE_WITHIN))
                    alarms.readings = readings
                else:
                    for record in added:
                        alarms.readings.add(record)
            self._estimation.request(max(now // GRID * GRID, self._recent.newest), changes)
        if changes.earliest < math.inf:
            self.streams.changed_from(changes.earliest)
        if readings or added:
            self._notify()

    def _take_estimates(self) -> None:
        """Only the latest rows reach the alarms, so recomputing sounds nothing old."""
        latest = self._estimation.latest
        if latest is not None and latest is not self._latest:
            with self._changing() as alarms:
                self._latest, now = latest, self.clock()
                alarms.estimates = Estimates(its for its in latest if not went_back(its.time, now))
        self._report_troubles()
        self._notify()
        offered = self._new_sensor_at
        with suppress(LogError):
            self._new_sensor_at = possible_sensor_start(self.history, self._alarms.estimates.row)
        if offered != self._new_sensor_at:
            self._notify()

    def _report_troubles(self) -> None:
        """They are gathered under the alarms' lock, so that one thread's older view never replaces another's newer."""
        with self._changing() as alarms:
            troubles, devices = self._told.alarming(), self._told.devices.values()
            changed, alarms.troubles = troubles != alarms.troubles, troubles
            alarms.refusing_calibration = {device.id for device in devices if device.refuses_calibration}
            alarms.expect_sensor(paired=any(device.is_sensor for device in devices), now=self.clock())
        if changed:
            self._notify()

    def _notify(self) -> None:
        for listener in self.listeners:
            listener()
