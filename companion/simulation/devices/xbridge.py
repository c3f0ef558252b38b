"""An xBridge2 with its transmitter. It sends each reading again until that is acknowledged."""

import asyncio
from collections import deque
from collections.abc import Sequence

from bumble.gatt import Service

from companion.api import Event
from companion.clock import Clock
from companion.simulation.devices.peripheral import NOTIFY, Peripheral
from companion.sources.bluetooth.xbridge import packets as xbridge
from companion.sources.device_kinds import XBRIDGE

TRANSMITTER = "6EMU1"
_HEALTHY_BATTERY = 215
_RESEND_SECONDS = 0.1


class EmulatedXbridge(Peripheral):
    has_checksum = False

    def __init__(self, clock: Clock, number: int = 1) -> None:
        super().__init__(XBRIDGE, clock, number)
        self.transmitter = 0
        """The one that it has been told to listen to."""
        self.waiting: deque[Event] = deque()
        self._resend: asyncio.TimerHandle | None = None

    def measure(self, events: Sequence[Event]) -> None:
        idle = not self.waiting
        self.waiting += events
        if idle:
            self._offer()

    def services(self) -> list[Service]:
        return [self.service(xbridge.SERVICE, self.characteristic(xbridge.SERIAL, NOTIFY, write=self._hear))]

    def on_subscription(self, uuid: str) -> None:
        self.send(xbridge.SERIAL, xbridge.BEACON.pack(xbridge.BEACON.size, xbridge.BEACON_CODE, self.transmitter, 1))
        self._offer()

    def _hear(self, message: bytes) -> None:
        if message.startswith(xbridge.SET_TRANSMITTER):
            self.transmitter = int.from_bytes(message[2:], "little")
        elif message == xbridge.ACKNOWLEDGE and self.waiting:
            self.waiting.popleft()
        self._offer()

    def _offer(self) -> None:
        if self._resend:
            self._resend.cancel()
        if not self.waiting or self.transmitter != xbridge.transmitter_number(TRANSMITTER):
            return
        counts, age = round(self.waiting[0].value), max(0, round(1000 * (self.clock() - self.waiting[0].time)))
        fields = counts, counts, _HEALTHY_BATTERY, self.battery, self.transmitter, age, xbridge.LEVEL
        message = xbridge.READING.pack(xbridge.READING.size, 0, *fields)
        self.send(xbridge.SERIAL, message[: xbridge.NOTIFICATION_SIZE], fragile=True)
        self.send(xbridge.SERIAL, message[xbridge.NOTIFICATION_SIZE :])
        self._resend = asyncio.get_running_loop().call_later(_RESEND_SECONDS, self._offer)
