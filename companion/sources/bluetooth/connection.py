"""One connection to a Bluetooth device: bleak's calls with a time-out on each, and its notifications in a queue."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

from companion.clock import Clock
from companion.sources.bluetooth.radio import Radio
from companion.sources.problems import DeviceError, LinkLost

if TYPE_CHECKING:
    from bleak.backends.characteristic import BleakGATTCharacteristic
    from bleak.backends.device import BLEDevice


class Packet(NamedTuple):
    uuid: str
    data: bytes
    arrived: float


class Answer(NamedTuple):
    """What a device said at some moment between two readings of the computer's clock."""

    data: bytes
    asked: float
    answered: float


class Inbox:
    def __init__(self) -> None:
        self._queue: asyncio.Queue[Packet | None] = asyncio.Queue()

    def put(self, packet: Packet | None) -> None:
        """None closes it, after the packets that came before."""
        self._queue.put_nowait(packet)

    async def poll(self, seconds: float) -> Packet | None:
        """The next packet; nothing if none comes in time."""
        try:
            async with asyncio.timeout(seconds):
                packet = await self._queue.get()
        except TimeoutError:
            return None
        if packet is None:
            self.put(None)
            raise LinkLost("disconnected")
        return packet

    async def next(self, seconds: float) -> Packet:
        """The next packet. A link that stays silent for so long is dead, whatever the system claims."""
        if packet := await self.poll(seconds):
            return packet
        raise LinkLost("silent")


class Connection:
    """Never used twice: on macOS a client that has been disconnected fails to subscribe again."""

    def __init__(self, radio: Radio, device: "BLEDevice", clock: Clock, *, pair: bool) -> None:
        self.inbox = Inbox()
        self.opened = False
        self._inboxes = [self.inbox]
        self._pace, self._clock = radio.pace, clock
        self._client = radio.client(device, lambda _: self._close_inboxes(), pair=pair)

    @property
    def address(self) -> str:
        return self._client.address

    async def open(self, seconds: float) -> None:
        async with asyncio.timeout(seconds):
            await self._client.connect()
        self.opened = True

    async def pair(self) -> None:
        # macOS has no such call, and pairs by itself when a device turns it away.
        with suppress(NotImplementedError):
            async with asyncio.timeout(self._pace.connect):
                await self._client.pair()

    async def close(self) -> None:
        self._close_inboxes()
        # A dead link may refuse even this, in any way that its backend likes.
        with suppress(Exception):
            async with asyncio.timeout(self._pace.call):
                await self._client.disconnect()

    def has(self, service: str, uuid: str) -> bool:
        return self._look_up(service, uuid) is not None

    async def read(self, service: str, uuid: str) -> Answer:
        asked = self._clock()
        async with asyncio.timeout(self._pace.connect):
            while True:
                # macOS asks for the passkey in the middle of the first read, which bleak gives up after 20 seconds.
                with suppress(TimeoutError):
                    data = await self._client.read_gatt_char(self._need(service, uuid))
                    return Answer(bytes(data), asked, self._clock())
                await asyncio.sleep(self._pace.first_retry)

    async def write(self, service: str, uuid: str, data: bytes) -> None:
        characteristic = self._need(service, uuid)
        async with asyncio.timeout(self._pace.call):
            await self._client.write_gatt_char(characteristic, data, response="write" in characteristic.properties)

    async def subscribe(self, service: str, uuid: str, *, apart: bool = False) -> Inbox:
        """The inbox that its packets go to: the common one, or with `apart` one of their own."""
        inbox = Inbox() if apart else self.inbox
        if apart:
            self._inboxes.append(inbox)
        async with asyncio.timeout(self._pace.connect):
            await self._client.start_notify(
                self._need(service, uuid), lambda _, data: inbox.put(Packet(uuid, bytes(data), self._clock()))
            )
        return inbox

    async def transfer(self, service: str, control: str, request: bytes) -> AsyncIterator[Packet]:
        """Write to a control point, and give each packet up to and including its reply."""
        await self.write(service, control, request)
        while True:
            packet = await self.inbox.next(self._pace.call)
            yield packet
            if packet.uuid == control:
                return

    def _look_up(self, service: str, uuid: str) -> "BleakGATTCharacteristic | None":
        # Within the service, because the Accu-Chek Guide has a second control point with the same UUID.
        found = (offered.get_characteristic(uuid) for offered in self._client.services if offered.uuid == service)
        return next(filter(None, found), None)

    def _need(self, service: str, uuid: str) -> "BleakGATTCharacteristic":
        if characteristic := self._look_up(service, uuid):
            return characteristic
        raise DeviceError(f"This device is unsupported: it lacks the characteristic {uuid[4:8].upper()}. Forget it.")

    def _close_inboxes(self) -> None:
        for inbox in self._inboxes:
            inbox.put(None)
