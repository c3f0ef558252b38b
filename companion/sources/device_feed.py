"""One device's way into the log and onto the status bar. It outlives the device's connections."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from companion.clock import Clock
from companion.readings.clock import AHEAD, on_arrival
from companion.readings.plausible import is_plausible
from companion.readings.records import Delivered
from companion.sources.bluetooth.radio import Pace
from companion.sources.bluetooth.wire import BadPacket
from companion.sources.paired_devices import Paired
from companion.sources.problems import Problem
from companion.sources.sink import DeviceStatus, Sink

T = TypeVar("T")

_LOW_BATTERY = 10
_FARTHEST_DATE = 1e11
"""The log would refuse a whole delivery for one date past this, in the year 5138. Only a corrupt packet has one."""
_DELIVERIES_A_SAVE = 50
"""A cursor that lags does no harm, since the log knows duplicates; saving each would double the writes."""


class DeviceFeed:
    def __init__(self, device: Paired, sink: Sink, clock: Clock, pace: Pace) -> None:
        self.device, self.clock, self.pace, self.sink = device, clock, pace, sink
        self.state: dict[str, Any] = sink.recall(device.state_name)
        """Cursors and anchors, kept from one run to the next."""
        self.status = DeviceStatus(device.id, device.name, device.kind.is_sensor, last_reading=self.state.get("last"))
        self._saved, self._unsaved = dict(self.state), 0
        self._activity = self.status.state
        self._problems = {"link": Problem(), "device": Problem(), "battery": Problem()}
        sink.device_status(self.status)

    async def deliver(self, records: Sequence[Delivered], clock_offset: float = 0.0) -> bool:
        """Log records oldest first, under this device's name if they have none. False if they must be fetched again."""
        named = ((event._replace(source=event.source or self.device.id), key) for event, key in records)
        good = [(event, key) for event, key in named if is_plausible(event) and abs(event.time) < _FARTHEST_DATE]
        self.skip(len(records) - len(good))
        if not good:
            return True
        good.sort(key=lambda record: record[0].time)
        stored = await asyncio.to_thread(self.sink.deliver, good, clock_offset)
        self._show_newest(
            [its for its in good if its[0].kind == "glucose" or not self.device.kind.command], clock_offset
        )
        self._unsaved += 1
        if self._unsaved >= _DELIVERIES_A_SAVE:
            await self.save()
        return stored

    def _show_newest(self, records: Sequence[Delivered], clock_offset: float) -> None:
        now, earlier = self.clock(), self.status.last_reading
        times = [record.event.time for record in on_arrival(records, now, clock_offset) if not record.misdated]
        if earlier is not None and earlier <= now + AHEAD:  # If not, the clock has been put back since.
            times.append(earlier)
        self.state["last"] = max(times, default=None)
        self.show(last_reading=self.state["last"])

    async def save(self) -> None:
        if self.state != self._saved:
            self._saved, self._unsaved = dict(self.state), 0
            await asyncio.to_thread(self.sink.remember, self.device.state_name, self._saved)

    def decode(self, decoder: Callable[[bytes], T], data: bytes) -> T | None:
        """Nothing for a bad packet, which is counted."""
        try:
            return decoder(data)
        except BadPacket:
            self.skip()
            return None

    def skip(self, count: int = 1) -> None:
        if count:
            self.show(skipped=self.status.skipped + count)

    def link_is(self, activity: str, problem: Problem | None = None) -> None:
        """Say what the link is doing, and what keeps it from working."""
        self._activity, self._problems["link"] = activity, problem or Problem()
        self.show()

    def device_says(self, problem: Problem) -> None:
        """What the device complains of. It stands until the device says otherwise, also while it is out of reach."""
        self._problems["device"] = problem
        self.show()

    def battery_is(self, percent: int) -> None:
        low = Problem("The battery is nearly empty. Charge or replace it.", alarming=True)
        self._problems["battery"] = low if percent <= _LOW_BATTERY else Problem()
        self.show(battery=percent)

    def show(self, **changes: Any) -> None:
        worst = max(self._problems.values(), key=lambda problem: (problem.alarming, bool(problem.text)))
        state = "problem" if worst.alarming or self._problems["link"].text else self._activity
        status = replace(self.status, state=state, problem=worst.text, alarming=worst.alarming, **changes)
        if status != self.status:
            self.status = status
            self.sink.device_status(status)
