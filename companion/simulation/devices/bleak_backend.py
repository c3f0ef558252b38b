"""bleak's scanner and client on top of a bumble device, in the place where BlueZ, WinRT or CoreBluetooth would be."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from typing import Any, NamedTuple, TypeVar
from uuid import UUID

from bleak.args import SizedBuffer
from bleak.assigned_numbers import gatt_char_props_to_strs
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.client import BaseBleakClient, NotifyCallback
from bleak.backends.descriptor import BleakGATTDescriptor
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData, AdvertisementDataCallback, BaseBleakScanner
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection
from bleak.exc import BleakDeviceNotFoundError, BleakError, BleakGATTProtocolError
from bumble import core, hci
from bumble.device import Advertisement, Connection, Device, Peer

from companion.simulation.devices.peripheral import Peripheral

T = TypeVar("T")

_LARGEST_MTU = 247
_SERVICE_LISTS = (
    core.AdvertisingData.COMPLETE_LIST_OF_16_BIT_SERVICE_CLASS_UUIDS,
    core.AdvertisingData.COMPLETE_LIST_OF_128_BIT_SERVICE_CLASS_UUIDS,
)


class Air(NamedTuple):
    central: Device
    peripherals: Mapping[str, Peripheral]
    connecting: asyncio.Lock
    """bumble never finishes connecting to a device that has stopped advertising, so none may stop meanwhile."""


def _text(uuid: core.UUID) -> str:
    return str(UUID(bytes=uuid.to_bytes(force_128=True)[::-1]))


class VirtualScanner(BaseBleakScanner):
    def __init__(
        self, callback: AdvertisementDataCallback | None, services: list[str] | None, _mode: str, *, air: Air, **_: Any
    ) -> None:
        super().__init__(callback, services)
        self._central = air.central

    async def start(self) -> None:
        self._central.on(Device.EVENT_ADVERTISEMENT, self._hear)
        await self._central.start_scanning(active=False)

    async def stop(self) -> None:
        self._central.remove_listener(Device.EVENT_ADVERTISEMENT, self._hear)
        await self._central.stop_scanning()

    def _hear(self, heard: Advertisement) -> None:
        fields: Any = heard.data
        name, address = fields.get(core.AdvertisingData.COMPLETE_LOCAL_NAME), heard.address.to_string(False)
        services = [_text(uuid) for field in _SERVICE_LISTS for uuid in fields.get(field) or []]
        if not self.is_allowed_uuid(services):
            return
        data = AdvertisementData(name, {}, {}, services, None, heard.rssi, ())
        self.call_detection_callbacks(self.create_or_update_device(address, address, name, None, data), data)


class VirtualClient(BaseBleakClient):
    def __init__(self, device: BLEDevice | str, *, air: Air, **options: Any) -> None:
        super().__init__(device, **options)
        self._air = air
        self._connection: Connection | None = None
        self._dialling: asyncio.Task[None] | None = None
        self._lost = asyncio.get_running_loop().create_future()

    @property
    def is_connected(self) -> bool:
        return self._connection is not None and not self._lost.done()

    @property
    def mtu_size(self) -> int:
        return self._link.att_mtu

    @property
    def _link(self) -> Connection:
        if self._connection is None or self._lost.done():
            raise BleakError("Not connected")
        return self._connection

    async def connect(self, pair: bool, **_: Any) -> None:
        # Shielded, because bumble's controller does not recover from a cancelled attempt.
        self._dialling = asyncio.create_task(self._dial())
        await asyncio.shield(self._dialling)
        if pair:
            await self.pair()
        await self._ask(self._discover)

    async def disconnect(self) -> None:
        if self._dialling:
            await self._dialling
        if self.is_connected:
            await self._link.disconnect()

    async def pair(self, *_: Any, **__: Any) -> None:
        link, keys = self._link, self._air.central.keystore
        bonded = keys and await keys.get(str(link.peer_address))
        await self._ask(link.encrypt if bonded else link.pair)

    async def unpair(self) -> None:
        if keys := self._air.central.keystore:
            await keys.delete(self.address)

    async def read_gatt_char(self, characteristic: BleakGATTCharacteristic, **_: Any) -> bytearray:
        return bytearray(await self._ask(characteristic.obj.read_value))

    async def write_gatt_char(self, characteristic: BleakGATTCharacteristic, data: SizedBuffer, response: bool) -> None:
        await self._ask(lambda: characteristic.obj.write_value(bytes(data), response))

    async def read_gatt_descriptor(self, descriptor: BleakGATTDescriptor, **_: Any) -> bytearray:
        return bytearray(await self._ask(descriptor.obj.read_value))

    async def write_gatt_descriptor(self, descriptor: BleakGATTDescriptor, data: SizedBuffer) -> None:
        await self._ask(lambda: descriptor.obj.write_value(bytes(data), True))

    async def start_notify(self, characteristic: BleakGATTCharacteristic, callback: NotifyCallback, **_: Any) -> None:
        await self._ask(lambda: characteristic.obj.subscribe(lambda value: callback(bytearray(value))))

    async def stop_notify(self, characteristic: BleakGATTCharacteristic) -> None:
        await self._ask(characteristic.obj.unsubscribe)

    async def _dial(self) -> None:
        async with self._air.connecting:
            if not self._air.peripherals[self.address].is_advertising:
                raise BleakDeviceNotFoundError(self.address, "The device went out of range.")
            self._connection = await self._air.central.connect(hci.Address(self.address), timeout=None)
            self._connection.on(Connection.EVENT_DISCONNECTION, self._on_lost)
            if self._connection not in self._air.central.connections.values():
                self._on_lost(hci.HCI_ErrorCode.CONNECTION_TIMEOUT_ERROR)

    def _on_lost(self, _reason: int) -> None:
        self._lost.set_result(None)
        self.services = None
        if self._disconnected_callback:
            self._disconnected_callback()

    async def _discover(self) -> None:
        peer, services = Peer(self._link), BleakGATTServiceCollection()
        largest_write = await peer.request_mtu(_LARGEST_MTU) - 3
        for remote in await peer.discover_services():
            service = BleakGATTService(remote, remote.handle, _text(remote.uuid))
            services.add_service(service)
            for proxy in await remote.discover_characteristics():
                properties = list(gatt_char_props_to_strs(proxy.properties))
                services.add_characteristic(
                    BleakGATTCharacteristic(
                        proxy, proxy.handle, _text(proxy.uuid), properties, lambda: largest_write, service
                    )
                )
        self.services = services

    async def _ask(self, request: Callable[[], Awaitable[T]]) -> T:
        """Make a request of bumble, and fail as a bleak backend does."""
        if not self.is_connected:
            raise BleakError("Not connected")
        reply = asyncio.ensure_future(request())
        try:
            await asyncio.wait([reply, self._lost], return_when=asyncio.FIRST_COMPLETED)
            if not reply.done() or reply.cancelled():
                raise BleakError("Not connected")
            return reply.result()
        except core.ProtocolError as error:
            if error.error_namespace == "att":
                raise BleakGATTProtocolError(error.error_code or 0) from error
            raise BleakError(str(error)) from error
        except core.BaseBumbleError as error:
            raise BleakError(str(error)) from error
        finally:
            # bumble trips over the answer to a cancelled request, so on a live link it is left to finish unheard.
            reply.add_done_callback(lambda done: done.cancelled() or done.exception())
            if self._lost.done():
                reply.cancel()
