"""What all emulated devices share: advertising, one connection, and packets that leave in order."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import ClassVar
from uuid import UUID

from bumble import core, hci
from bumble.controller import Controller
from bumble.device import Connection, Device
from bumble.gatt import Characteristic, CharacteristicValue, Service
from bumble.host import Host
from bumble.keys import MemoryKeyStore
from bumble.link import LocalLink
from bumble.pairing import PairingConfig, PairingDelegate
from bumble.transport.common import AsyncPipeSink

from companion.api import Event
from companion.clock import Clock
from companion.simulation.devices.faults import Faults
from companion.sources.bluetooth.polar import standard_packets as wearable
from companion.sources.bluetooth.wire import sig_uuid
from companion.sources.device_kinds import DeviceKind

NOTIFY, INDICATE = Characteristic.Properties.NOTIFY, Characteristic.Properties.INDICATE
_SILENT = Characteristic.Properties(0)
_ADVERTISING_MILLISECONDS = 5
_FLIGHT_SECONDS = 0.003
"""For packets that have been sent to arrive, before a link breaks."""


async def make_device(
    link: LocalLink, name: str, address: str, services: Iterable[Service] = ()
) -> tuple[Device, Controller]:
    controller = Controller(name, link=link)
    device = Device(name=name, address=hci.Address(address), host=Host(controller, AsyncPipeSink(controller)))
    device.keystore = MemoryKeyStore()
    # With an identity key, bumble would run a scan of its own for each connection.
    keys = PairingDelegate.KeyDistribution.DISTRIBUTE_ENCRYPTION_KEY
    delegate = PairingDelegate(local_initiator_key_distribution=keys, local_responder_key_distribution=keys)
    device.pairing_config_factory = lambda _: PairingConfig(mitm=False, delegate=delegate)
    device.add_services(services)
    await device.power_on()
    return device, controller


def _uuid(text: str) -> core.UUID:
    short = int(text[4:8], 16)
    return core.UUID.from_16_bits(short) if text == sig_uuid(short) else core.UUID.from_bytes(UUID(text).bytes[::-1])


class Peripheral(ABC):
    """Its methods are called on the hub's loop."""

    has_checksum: ClassVar[bool] = True

    def __init__(self, kind: DeviceKind, clock: Clock, number: int = 1) -> None:
        self.kind, self.clock, self.number = kind, clock, number
        self.name = f"Emulated {kind.title}"
        self.address = f"F0:{kind.id[:3].encode().hex(':').upper()}:{number >> 8:02X}:{number & 255:02X}"
        self.faults = Faults()
        self.battery = 80
        self.connections = 0
        self.muted = False
        """Says nothing more on this connection, although the link stays up."""
        self._in_range = True
        self._connection: Connection | None = None
        self._senders: dict[str, Characteristic[bytes]] = {}
        self._outbox: asyncio.Queue[tuple[str, bytes, bool]] = asyncio.Queue()
        self._tasks: set[asyncio.Task[None]] = set()
        self._sending: asyncio.Task[None] | None = None

    @abstractmethod
    def services(self) -> list[Service]:
        """Made with `service` and `characteristic`."""

    @abstractmethod
    def measure(self, events: Sequence[Event]) -> None:
        """Take readings, none of them later than the clock, and send them if anyone listens."""

    @property
    def is_awake(self) -> bool:
        return True

    @property
    def is_advertising(self) -> bool:
        return bool(self._device.is_advertising)

    @property
    def room(self) -> int:
        """The bytes that fit in one notification."""
        return self._connection.att_mtu - 3 if self._connection else 20

    async def switch_on(self, link: LocalLink, connecting: asyncio.Lock) -> None:
        battery = self.characteristic(wearable.BATTERY, read=lambda: bytes([self.battery]))
        services = [*self.services(), self.service(wearable.BATTERY_SERVICE, battery)]
        self._link, self._connecting, self._in_range, self._connection = link, connecting, True, None
        self._device, self._controller = await make_device(link, self.name, self.address, services)
        self._device.on(Device.EVENT_CONNECTION, self._on_connection)
        await self._advertise_if_due()

    def drop(self) -> None:
        """Lose the link as to interference: both ends see it time out."""
        if not self._controller.le_connections:
            return
        self.faults.dropped += 1
        for controller in self._link.controllers:
            for link in list(controller.le_connections.values()):
                if self._device.random_address in (link.self_address, link.peer_address):
                    controller.on_le_disconnected(link, hci.HCI_ErrorCode.CONNECTION_TIMEOUT_ERROR)

    async def leave(self) -> None:
        """Go out of range. Readings are stored meanwhile, if the device has a store."""
        self._in_range = False
        await self._advertise_if_due()
        self.drop()

    async def come_back(self) -> None:
        self._in_range = True
        await self._advertise_if_due()

    def wake(self) -> None:
        """Start or stop advertising, after `is_awake` or the connection has changed."""
        task = asyncio.create_task(self._advertise_if_due())
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    def send(self, uuid: str, packet: bytes, *, fragile: bool = False) -> None:
        """Notify or indicate, if there is a subscriber. `faults` strike only what is `fragile`."""
        if self._connection and not self.muted:
            self._outbox.put_nowait((uuid, packet, fragile))

    def send_records(self, uuid: str, records: Iterable[bytes]) -> None:
        """As many to a notification as fit."""
        packet = b""
        for record in records:
            if packet and len(packet) + len(record) > self.room:
                self.send(uuid, packet, fragile=True)
                packet = b""
            packet += record
        if packet:
            self.send(uuid, packet, fragile=True)

    def service(self, uuid: str, *characteristics: Characteristic[bytes]) -> Service:
        return Service(_uuid(uuid), characteristics)

    def characteristic(
        self,
        uuid: str,
        sends: Characteristic.Properties = _SILENT,
        read: Callable[[], bytes] | None = None,
        write: Callable[[bytes], None] | None = None,
    ) -> Characteristic[bytes]:
        properties, permissions = sends, Characteristic.READABLE | Characteristic.WRITEABLE
        properties |= Characteristic.Properties.READ if read else _SILENT
        properties |= Characteristic.Properties.WRITE if write else _SILENT
        if self.kind.pairs:
            permissions |= Characteristic.READ_REQUIRES_ENCRYPTION | Characteristic.WRITE_REQUIRES_ENCRYPTION
        value = CharacteristicValue(
            read=(lambda _: read()) if read else None, write=(lambda _, data: write(data)) if write else None
        )
        made: Characteristic[bytes] = Characteristic(_uuid(uuid), properties, permissions, value)
        if sends:
            self._senders[uuid] = made
            made.on(Characteristic.EVENT_SUBSCRIPTION, lambda *_: self.on_subscription(uuid))
        return made

    def on_subscription(self, uuid: str) -> None:  # noqa: B027 - few devices care
        """Someone has begun to listen."""

    def on_goodbye(self) -> None:  # noqa: B027 - few devices care
        """The computer has ended the connection in good order."""

    def _on_connection(self, connection: Connection) -> None:
        self._connection, self._outbox, self.muted = connection, asyncio.Queue(), False
        self.connections += 1
        self._sending = asyncio.create_task(self._send_all(connection))
        connection.on(Connection.EVENT_DISCONNECTION, self._on_disconnection)

    def _on_disconnection(self, reason: int) -> None:
        self._connection = None
        if self._sending:
            self._sending.cancel()
        if reason != hci.HCI_ErrorCode.CONNECTION_TIMEOUT_ERROR:
            self.on_goodbye()
        self.wake()

    async def _send_all(self, connection: Connection) -> None:
        while True:
            uuid, packet, fragile = await self._outbox.get()
            if fragile and self.faults.breaks_link():
                await asyncio.sleep(_FLIGHT_SECONDS)
                self.drop()
                return
            if fragile:
                packet = self.faults.spoil(packet, has_checksum=self.has_checksum)
            sender = self._senders[uuid]
            send = self._device.indicate_subscriber if sender.properties & INDICATE else self._device.notify_subscriber
            await send(connection, sender, packet)

    async def _advertise_if_due(self) -> None:
        async with self._connecting:
            due = self._in_range and self.is_awake and not self._controller.le_connections
            if due and not self.is_advertising:
                await self._device.start_advertising(
                    advertising_data=self._advertisement(),
                    advertising_interval_min=_ADVERTISING_MILLISECONDS,
                    advertising_interval_max=_ADVERTISING_MILLISECONDS,
                )
            elif self.is_advertising and not due:
                await self._device.stop_advertising()

    def _advertisement(self) -> bytes:
        # The virtual link carries no scan response, so the name is here as well.
        service, fields = bytes(_uuid(self.kind.services[0])), core.AdvertisingData
        listing = (
            fields.COMPLETE_LIST_OF_16_BIT_SERVICE_CLASS_UUIDS
            if len(service) == 2
            else fields.COMPLETE_LIST_OF_128_BIT_SERVICE_CLASS_UUIDS
        )
        return bytes(fields([(listing, service), (fields.COMPLETE_LOCAL_NAME, self.name.encode())]))
