"""Finding a Bluetooth device, connecting, and doing it again whenever the link ends."""

import asyncio
from contextlib import nullcontext

from bleak.exc import BleakDBusError, BleakDeviceNotFoundError, BleakError

from companion.api import Event
from companion.errors import UserError
from companion.sources import device_kinds
from companion.sources.bluetooth.cgm.link import CgmLink
from companion.sources.bluetooth.connection import Connection
from companion.sources.bluetooth.link import Link
from companion.sources.bluetooth.meter.link import MeterLink
from companion.sources.bluetooth.open.link import OpenLink
from companion.sources.bluetooth.pairing import keep_lasting_address
from companion.sources.bluetooth.passkey import PasskeyAgent, bluez_says_paired
from companion.sources.bluetooth.polar.link import WearableLink
from companion.sources.bluetooth.radio import Radio
from companion.sources.bluetooth.scanner import Scanner, Sighting
from companion.sources.bluetooth.wire import BadPacket
from companion.sources.bluetooth.xbridge.link import XbridgeLink
from companion.sources.device_feed import DeviceFeed
from companion.sources.problems import (
    DeviceError,
    LinkLost,
    Problem,
    has_lost_keys,
    is_unpaired,
    pair_again_hint,
    pairing_hint,
)
from companion.sources.reconnect import Reconnector

_LINKS: dict[device_kinds.DeviceKind, type[Link]] = {
    device_kinds.CGM: CgmLink,
    device_kinds.METER: MeterLink,
    device_kinds.ARMBAND: OpenLink,
    device_kinds.SENSOR: OpenLink,
    device_kinds.WEARABLE: WearableLink,
    device_kinds.XBRIDGE: XbridgeLink,
}
_LINK_FAILURES = (LinkLost, BadPacket, BleakError, OSError, EOFError)
"""OSError includes time-outs, and EOFError is how D-Bus goes away."""
_NO_ANSWER = (TimeoutError, BleakDeviceNotFoundError, BleakDBusError)
"""How connecting to a device that is not there ends."""
_FAILURES_TO_MENTION = 5
_KEEPS_FAILING = "It is in range but will not connect. Bring it nearer, and close other apps that use it."
_DECLINED = "It is not paired, since no passkey was given. To be asked again, forget it here and add it again."


class BluetoothReconnector(Reconnector):
    def __init__(self, feed: DeviceFeed, radio: Radio, scanner: Scanner) -> None:
        super().__init__(feed)
        self._radio, self._scanner, self._kind = radio, scanner, feed.device.kind
        self._agent = PasskeyAgent(feed.device.name, radio.ask_passkey) if radio.ask_passkey else None
        self._link: Link | None = None
        self._failures = 0
        # A meter is out of reach nearly all day, and keeps its results meanwhile.
        self._sleeps = self._kind is device_kinds.METER
        self._away = "asleep" if self._sleeps else "searching"
        self._standing = Problem()
        """What went wrong at the last visit, and is still worth saying when the device is out of sight."""
        feed.link_is(self._away)

    async def attempt(self) -> float | None:
        try:
            found = await self._scanner.find(self.feed.device.address, self._kind.services)
        except UserError as error:
            raise DeviceError(str(error), alarming=not self._sleeps) from error
        if found is None:
            self.feed.link_is(self._away, self._standing)
            self.reset_delay()
            return 0.0
        self.feed.show(signal=found.signal)
        return await self._visit(found)

    async def calibrate(self, fingerstick: Event) -> str:
        if not (isinstance(self._link, CgmLink) and self._link.worked):
            return await super().calibrate(fingerstick)
        try:
            return await self._link.calibrate(fingerstick)
        except _LINK_FAILURES as error:
            raise UserError("The sensor did not confirm the calibration. Bring it nearer and try again.") from error

    async def _visit(self, found: Sighting) -> float | None:
        connection = Connection(self._radio, found.device, self.feed.clock, pair=self._kind.pairs)
        link = self._link = _LINKS[self._kind](connection, self.feed)
        try:
            await self._open(connection, found)
            if not await self._follow_address(connection):
                raise LinkLost("listed twice")
            self._standing = Problem()
            await link.run()
        except _LINK_FAILURES as error:
            self.feed.link_is(self._away, self._explain(error, link, found))
            if link.worked:
                self.reset_delay()
            return None
        finally:
            self._link = None
            self.feed.show(takes_calibration=False)
            await connection.close()
            await self.feed.save()
            await self._follow_address(connection)
        self._failures = 0
        self.feed.link_is(self._away)
        self.reset_delay()
        return self.feed.pace.meter_rest

    async def _open(self, connection: Connection, found: Sighting) -> None:
        pace, pairing = self.feed.pace, self._kind.pairs and bluez_says_paired(found.device) is False
        agent = self._agent if pairing else None
        if agent and agent.declined:
            raise LinkLost("not paired")
        async with self._scanner.paused(), agent.offered(found.device) if agent else nullcontext():
            await connection.open(pace.connect + pace.call if found.certain or pairing else pace.search)

    async def _follow_address(self, connection: Connection) -> bool:
        same = connection.address == self.feed.device.address
        return same or await asyncio.to_thread(keep_lasting_address, self.feed, connection.address)

    def _explain(self, error: Exception, link: Link, found: Sighting) -> Problem:
        unpaired, paired = is_unpaired(error), bluez_says_paired(found.device)
        if has_lost_keys(error) or (unpaired and paired):
            self._standing = Problem(f"It has lost its pairing. {pair_again_hint()}", not self._sleeps)
        elif unpaired:
            declined = self._agent and self._agent.declined
            self._standing = Problem(_DECLINED if declined else f"It is not paired. {pairing_hint()}", not self._sleeps)
        elif link.worked or link.unfinished.text:
            self._failures, self._standing = 0, link.unfinished
        elif found.certain or link.connection.opened or not isinstance(error, _NO_ANSWER):
            self._failures += 1
        if self._failures < _FAILURES_TO_MENTION or self._standing.text:
            return self._standing
        may_be_paired = self._kind.pairs if paired is None else paired
        return Problem(
            _KEEPS_FAILING + f" If that fails, it may have lost its pairing. {pair_again_hint()}" * may_be_paired
        )
