"""Finding a Bluetooth device, connecting, and doing it again whenever the link ends."""

from bleak.backends.device import BLEDevice
from bleak.exc import BleakError

from companion.api import Event
from companion.errors import UserError
from companion.sources import device_kinds
from companion.sources.bluetooth.cgm.link import CgmLink
from companion.sources.bluetooth.connection import Connection
from companion.sources.bluetooth.link import Link
from companion.sources.bluetooth.meter.link import MeterLink
from companion.sources.bluetooth.open.link import OpenLink
from companion.sources.bluetooth.polar.link import WearableLink
from companion.sources.bluetooth.radio import Radio
from companion.sources.bluetooth.scanner import Scanner
from companion.sources.bluetooth.wire import BadPacket
from companion.sources.bluetooth.xbridge.link import XbridgeLink
from companion.sources.device_feed import DeviceFeed
from companion.sources.problems import DeviceError, LinkLost, Problem, is_unpaired, pairing_hint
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
_FAILURES_TO_MENTION = 5
_KEEPS_FAILING = Problem("It is in range but will not connect. Bring it nearer, and close other apps that use it.")


class BluetoothReconnector(Reconnector):
    def __init__(self, feed: DeviceFeed, radio: Radio, scanner: Scanner) -> None:
        super().__init__(feed)
        self._radio, self._scanner, self._kind = radio, scanner, feed.device.kind
        self._link: Link | None = None
        self._failures = 0
        # A meter is out of reach nearly all day, and keeps its results meanwhile.
        self._sleeps = self._kind is device_kinds.METER
        self._away = "asleep" if self._sleeps else "searching"
        feed.link_is(self._away)

    async def attempt(self) -> float | None:
        try:
            found = await self._scanner.find(self.feed.device.address, self._kind.services)
        except UserError as error:
            raise DeviceError(str(error), alarming=not self._sleeps) from error
        if found is None:
            self.feed.link_is(self._away)
            self.reset_delay()
            return 0.0
        self.feed.show(signal=found[1])
        return await self._visit(found[0])

    async def calibrate(self, fingerstick: Event) -> str:
        if not (isinstance(self._link, CgmLink) and self._link.worked):
            return await super().calibrate(fingerstick)
        try:
            return await self._link.calibrate(fingerstick)
        except _LINK_FAILURES as error:
            raise UserError("The sensor did not confirm the calibration. Bring it nearer and try again.") from error

    async def _visit(self, device: BLEDevice) -> float | None:
        connection = Connection(self._radio, device, self.feed.clock, pair=self._kind.pairs)
        link = self._link = _LINKS[self._kind](connection, self.feed)
        try:
            await connection.open()
            await link.run()
        except _LINK_FAILURES as error:
            if is_unpaired(error):
                raise DeviceError(f"It is not paired. {pairing_hint()}", alarming=not self._sleeps) from error
            self._failures = 0 if link.worked else self._failures + 1
            self.feed.link_is(self._away, _KEEPS_FAILING if self._failures >= _FAILURES_TO_MENTION else None)
            if link.worked:
                self.reset_delay()
            return None
        finally:
            self._link = None
            self.feed.show(takes_calibration=False)
            await connection.close()
            await self.feed.save()
        self.feed.link_is(self._away)
        self.reset_delay()
        return self.feed.pace.meter_rest
