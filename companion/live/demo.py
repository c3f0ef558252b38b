"""A simulated person, wearing emulated devices."""

import asyncio
import time
from collections import deque
from concurrent.futures import Future
from datetime import UTC, tzinfo

from companion.api import DAY, MINUTE, Event
from companion.clock import FastClock
from companion.kinds import MANUAL
from companion.simulation.devices.cgm import EmulatedCgm
from companion.simulation.devices.emulated_hub import Rehearsal, paired_hub, source_of
from companion.simulation.devices.meter import EmulatedMeter
from companion.simulation.devices.open import EmulatedOpenDevice
from companion.simulation.devices.peripheral import Peripheral
from companion.simulation.diarist import Diarist
from companion.simulation.person import Person
from companion.simulation.sensor import INTERVAL, VirtualSensor
from companion.sources import device_kinds
from companion.sources.hub import Hub
from companion.sources.sink import Sink

_SENSOR_LIFE = 14 * DAY
_PEOPLE = {"cgm": ("glucose", 5), "raw": ("isig", 5), "armband": ("", 21)}
"""What each one's sensor gives, and the days of history that show what the app does for them."""
_CARRIERS = {"glucose": device_kinds.CGM, "isig": device_kinds.SENSOR, "fingerstick": device_kinds.METER}


class Demo:
    def __init__(
        self,
        speed: float = 60.0,
        *,
        wears: str = "cgm",
        days: float | None = None,
        start: float | None = None,
        zone: tzinfo = UTC,
        seed: int = 0,
    ) -> None:
        """`wears` is `cgm`, `raw` or `armband`. `days` of history lead up to `start`, by default about now."""
        # A minute after a reading, so that the value is fresh and the sensor has room for `send_glucose`.
        start = (time.time() - MINUTE if start is None else start) // INTERVAL * INTERVAL + MINUTE
        self.wears, (self._signal, usual_days) = wears, _PEOPLE[wears]
        days = days or usual_days
        began = (start - days * DAY) // INTERVAL * INTERVAL
        self._speed, self._person = speed, (Person if self._signal else Diarist)(began, seed, zone)
        self._sensor = VirtualSensor(seed, period=_SENSOR_LIFE)
        self._blood: deque[tuple[float, float]] = deque(maxlen=round((days + 1) * DAY / MINUTE))
        self._history = [Event(began, "sensor_start", 1.0, _source(self._signal))] if self._signal else []
        self._history += [event._replace(value=float(event.value)) for event in self._live(start)]
        self.clock = FastClock(start, speed)
        self.cgm = EmulatedCgm(self.clock, began)
        self.armband = EmulatedOpenDevice(device_kinds.ARMBAND, self.clock, began)
        self.meter = EmulatedMeter(self.clock)
        sensors = {"glucose": self.cgm, "isig": EmulatedOpenDevice(device_kinds.SENSOR, self.clock, began)}
        self._devices: list[Peripheral] = [*filter(None, [sensors.get(self._signal)]), self.armband, self.meter]

    def history(self) -> list[Event]:
        """What the devices gave before the clock started."""
        return list(self._history)

    def hub(self, sink: Sink) -> Hub:
        """Call it once. The person lives on from the moment that the hub is started until it is stopped."""
        self._hub = paired_hub(Rehearsal(sink), self.clock, self._devices, wearer=lambda: self._go_on(sink))
        return self._hub

    def blood_glucose(self, time: float) -> float:
        """The truth that the sensor and the meter only approach, at the nearest minute that has been lived."""
        return min(self._blood.copy(), key=lambda minute: abs(minute[0] - time))[1]

    def send_glucose(self, glucose: float, flag: str = "") -> Future[float]:
        """Have the CGM send this reading, in the first minute that has none. The result is the reading's time."""

        async def send() -> float:
            while not self.cgm.has_room_at(now := self.clock() // MINUTE * MINUTE):
                await self._sleep_until(now + MINUTE)
            self.cgm.measure([Event(now, "glucose", glucose, flag=flag)])
            return now

        return self._hub.submit(send)

    def _live(self, until: float) -> list[Event]:
        events = []
        for minute in self._person.advance(until):
            self._blood.append((minute.time, minute.glucose))
            sensed = self._sensor.step(minute.time, minute.glucose)
            for event in (its for its in sensed if its.kind == self._signal):
                events.append(event._replace(value=round(event.value)) if event.kind == "glucose" else event)
            events += minute.events
        return [event if event.source == MANUAL else event._replace(source=_source(event.kind)) for event in events]

    async def _go_on(self, sink: Sink) -> None:
        while True:
            await self._sleep_until(self._person.time + MINUTE)
            events = self._live(self.clock())
            for device in self._devices:
                device.measure([event for event in events if event.source == source_of(device.kind)])
            if typed := [(event, None) for event in events if event.source == MANUAL]:
                await asyncio.to_thread(sink.deliver, typed)

    async def _sleep_until(self, time: float) -> None:
        await asyncio.sleep((time - self.clock()) / self._speed)


def _source(kind: str) -> str:
    """The emulated device that gives events of that kind."""
    return source_of(_CARRIERS.get(kind, device_kinds.ARMBAND))
