"""Playing a recording through emulated Bluetooth devices, as fast as the link allows."""

import asyncio
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from random import Random

from companion.api import HOUR, Event
from companion.clock import SetClock
from companion.errors import UserError
from companion.readings.records import Delivered
from companion.simulation.devices.devices_for_recording import cast
from companion.simulation.devices.emulated_hub import Rehearsal, paired_hub, source_of
from companion.simulation.devices.faults import Faults
from companion.simulation.devices.peripheral import Peripheral
from companion.sources.bluetooth.open.packets import STAMP_GAP
from companion.sources.device_kinds import ARMBAND
from companion.sources.sink import DeviceStatus, Sink

_CORRUPTION, _BREAKAGE = 0.02, 0.003
_STEPS_A_DROP = 22
_ARMBAND_BATCH = HOUR
"""An armband sends this much at once, as fitness bands do. Each delivery costs a write to disk."""
_OUTAGE_EVERY, _OUTAGE_LASTS = (12 * HOUR, 30 * HOUR), (1 * HOUR, 5 * HOUR)
_STALL_SECONDS = 60


class _Tally(Rehearsal):
    """Counts what has reached the log, so that the clock waits for it."""

    def __init__(self, sink: Sink) -> None:
        super().__init__(sink)
        self.arrived: defaultdict[str, set[tuple[str, str | float]]] = defaultdict(set)
        self.reached: set[str] = set()
        self.refused = False
        self.on_change: Callable[[], object] = lambda: None

    def deliver(self, records: Sequence[Delivered], clock_offset: float = 0.0) -> bool:
        if super().deliver(records, clock_offset):
            for event, key in records:
                if event.kind != "sensor_start":  # A standard CGM adds one of its own.
                    self.arrived[event.source].add((event.kind, key or event.time))
        else:
            self.refused = True
        self.on_change()
        return not self.refused

    def device_status(self, status: DeviceStatus) -> None:
        super().device_status(status)
        if status.state != "searching" and status.id not in self.reached:
            self.reached.add(status.id)
            self.on_change()


class Emulation:
    """Give `clock` to the session, and the session to `play`."""

    def __init__(self, events: Sequence[Event], *, faults: bool = False) -> None:
        self.clock = SetClock(0.0)
        self._parts, self.left_out = cast(events, self.clock)
        """How many events of each kind no device can carry."""
        if not self._parts:
            raise UserError("The recording holds nothing that a device could have sent.")
        self.clock.now = min(part.events[0].time for part in self._parts)
        self.faults = Faults(_CORRUPTION, _BREAKAGE) if faults else Faults()
        self.count = sum(len(part.events) for part in self._parts)
        self._troubled, self._random = faults, Random(0)
        self._due: Counter[Peripheral] = Counter()
        self._away: dict[Peripheral, float] = {}
        for part in self._parts:
            part.device.faults = self.faults

    def play(self, sink: Sink, on_step: Callable[[float], object] = lambda share: None) -> None:
        """Blocks to the end. `on_step` is called on another thread, with the share done, whenever all that has been
        sent up to the clock's time is in the log."""
        self._tally = _Tally(sink)
        hub = paired_hub(self._tally, self.clock, [part.device for part in self._parts])
        try:
            hub.submit(lambda: self._play(on_step)).result()
        finally:
            self._tally.on_change = lambda: None
            hub.stop()

    def _script(self) -> list[tuple[float, dict[Peripheral, list[Event]], Counter[Peripheral]]]:
        """Each moment, with what the devices measure and how many more events should then be in the log."""
        measured: defaultdict[float, dict[Peripheral, list[Event]]] = defaultdict(dict)
        due: defaultdict[float, Counter[Peripheral]] = defaultdict(Counter)
        for device, events in self._parts:
            stride = _ARMBAND_BATCH if device.kind is ARMBAND else 1.0
            ends = {event.time // stride: event.time for event in events}
            for event in events:
                sent = ends[event.time // stride]
                measured[sent].setdefault(device, []).append(event)
                logged = max(sent, event.time + STAMP_GAP + 1) if event.kind == "meal" else sent
                due[logged][device] += event.kind != "sensor_start"
        return [(time, measured[time], due[time]) for time in sorted({*measured, *due})]

    async def _play(self, on_step: Callable[[float], object]) -> None:
        loop, changed = asyncio.get_running_loop(), asyncio.Event()
        self._tally.on_change = lambda: loop.call_soon_threadsafe(changed.set)
        script = self._script()
        # The clock stands still until every device has told its own time.
        await self._settle(changed)
        self._next_outage = self.clock.now + self._random.uniform(*_OUTAGE_LASTS)
        for step, (time, measured, due) in enumerate(script, 1):
            self.clock.now = time
            if self._troubled:
                await self._make_trouble(list(measured), last=step == len(script))
            for device, events in measured.items():
                device.measure(events)
            self._due += due
            await self._settle(changed)
            on_step(step / len(script))

    async def _make_trouble(self, busy: list[Peripheral], *, last: bool) -> None:
        now = self.clock.now
        for device in [device for device, until in self._away.items() if last or until <= now]:
            del self._away[device]
            await device.come_back()
        if not busy or last:
            return
        device = self._random.choice(busy)
        if now >= self._next_outage:
            self._next_outage = now + self._random.uniform(*_OUTAGE_EVERY)
            self.faults.outages += 1
            # Walking away from the computer takes every device out of range.
            until = now + self._random.uniform(*_OUTAGE_LASTS)
            for part in self._parts:
                self._away[part.device] = until
                await part.device.leave()
        elif self._random.random() < 1 / _STEPS_A_DROP:
            device.drop()

    async def _settle(self, changed: asyncio.Event) -> None:
        while behind := self._behind():
            if self._tally.refused:
                raise UserError("The log could not be written. Check that its disk has room.")
            try:
                async with asyncio.timeout(_STALL_SECONDS):
                    await changed.wait()
            except TimeoutError:
                raise UserError(f"The emulation stalled: a reading of {behind} never reached the log.") from None
            changed.clear()

    def _behind(self) -> str:
        """A device in range that has not yet given all that it should."""
        for device, _ in self._parts:
            source = source_of(device.kind, device.number)
            owing = device not in self._away and len(self._tally.arrived[source]) < self._due[device]
            if owing or source not in self._tally.reached:
                return source
        return ""
