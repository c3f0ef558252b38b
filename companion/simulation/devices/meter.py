"""A meter with the Accu-Chek Guide's habits: a wrong clock, a large time offset, two control points, and sleep."""

import struct
from collections import deque
from collections.abc import Sequence

from bumble.gatt import Service

from companion.api import MINUTE, Event
from companion.clock import Clock
from companion.simulation.devices.peripheral import INDICATE, NOTIFY, Peripheral
from companion.sources.bluetooth import racp
from companion.sources.bluetooth.meter import packets as meter
from companion.sources.bluetooth.wire import pack_date_time, pack_sfloat
from companion.sources.device_kinds import METER

BLOOD, CONTROL_SOLUTION = 0xF8, 0x4A
_OFFSET = 598
_STORE = 720
_VENDOR_SERVICE = "c6a1ffff-5d3e-4b7a-9c21-7f0e8b64d952"
_RANGE_STATUS = {"below": meter.TOO_LOW, "above": meter.TOO_HIGH}


class EmulatedMeter(Peripheral):
    has_checksum = False

    def __init__(self, clock: Clock, number: int = 1) -> None:
        super().__init__(METER, clock, number)
        self.clock_error = 7 * MINUTE + 13
        self.sequence = 0
        self.store: deque[tuple[int, bytes, bytes]] = deque(maxlen=_STORE)
        self._tests = self._sent = self._collected = 0

    @property
    def is_awake(self) -> bool:
        return self._collected < self._tests

    def measure(self, events: Sequence[Event]) -> None:
        for event in events:
            self.test_strip(event, status=_RANGE_STATUS.get(event.flag, 0))

    def test_strip(self, event: Event, *, sample: int = BLOOD, status: int = 0, meal: int | None = None) -> None:
        """With `meal`, a context record follows the result."""
        self.sequence = (self.sequence + 1) & 0xFFFF
        self._tests += 1
        result = (
            struct.pack("<BH", 0x0B if meal is None else 0x1B, self.sequence)
            + pack_date_time(event.time + self.clock_error - _OFFSET * MINUTE)
            + struct.pack("<h", _OFFSET)
            + pack_sfloat(event.value, meter.KILOGRAMS_A_LITRE)
            + struct.pack("<BH", sample, status)
        )
        context = b"" if meal is None else struct.pack("<BHB", 0x02, self.sequence, meal)
        self.store.append((self.sequence, result, context))
        self.wake()

    def services(self) -> list[Service]:
        decoy = self.service(_VENDOR_SERVICE, self.characteristic(racp.CONTROL, write=lambda _: None))
        made = (
            self.characteristic(meter.MEASUREMENT, NOTIFY),
            self.characteristic(meter.CONTEXT, NOTIFY),
            self.characteristic(meter.CLOCKS[0][1], read=lambda: pack_date_time(self.clock() + self.clock_error)),
            self.characteristic(racp.CONTROL, INDICATE, write=self._access_records),
        )
        return [decoy, self.service(meter.SERVICE, *made)]

    def on_goodbye(self) -> None:
        self._collected = self._sent

    def _access_records(self, request: bytes) -> None:
        if request == racp.SEND_NEWEST:
            records = list(self.store)[-1:]
        else:
            records = [record for record in self.store if record[0] >= int.from_bytes(request[3:], "little")]
            self._sent = self._tests
        for _, result, context in records:
            self.send(meter.MEASUREMENT, result, fragile=True)
            if context:
                self.send(meter.CONTEXT, context, fragile=True)
        outcome = racp.Result.DONE if records else racp.Result.NOTHING_MATCHED
        self.send(racp.CONTROL, bytes([racp.RESPONSE, 0, request[0], outcome]))
