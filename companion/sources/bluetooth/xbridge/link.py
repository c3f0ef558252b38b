"""The link to an xBridge2."""

from companion.api import MINUTE, Event
from companion.sources.bluetooth.link import Link
from companion.sources.bluetooth.xbridge import packets as xbridge
from companion.sources.problems import Problem

_INTERVAL = 5 * MINUTE
_LOW_TRANSMITTER_BATTERY = 210
"""A G4 transmitter gives about 215 when it is healthy."""
_LOW_BATTERY = Problem("The transmitter's battery is running out. Have a new transmitter ready.", True)


class XbridgeLink(Link):
    """The protocol has no sequence number, so a reading has no key. The bridge sends it until it is acknowledged."""

    async def run(self) -> None:
        inbox = await self.connection.subscribe(xbridge.SERVICE, xbridge.SERIAL)
        self.connected()
        begun = b""
        while True:
            packet = await inbox.next(self.patience(2 * _INTERVAL))
            data = packet.data
            if begun and len(data) == 1:
                data = begun + data
            elif begun:
                self.feed.skip()
            begun = data if xbridge.is_first_part(data) else b""
            if not begun and (message := self.feed.decode(xbridge.decode, data)):
                await self._take(message, packet.arrived)

    async def _take(self, message: xbridge.Beacon | xbridge.Reading, arrived: float) -> None:
        if message.transmitter != self.feed.device.transmitter:
            # Someone else's reading, or a bridge that has not been told ours yet.
            await self._say(xbridge.pack_transmitter(self.feed.device.transmitter))
        elif isinstance(message, xbridge.Reading) and await self._log(message, float(round(arrived - message.age))):
            await self._say(xbridge.ACKNOWLEDGE)

    async def _log(self, reading: xbridge.Reading, time: float) -> bool:
        if reading.bridge_battery <= 100:
            self.feed.battery_is(reading.bridge_battery)
        self.feed.device_says(
            _LOW_BATTERY if 0 < reading.transmitter_battery <= _LOW_TRANSMITTER_BATTERY else Problem()
        )
        return await self.feed.deliver([(Event(time, "counts", float(reading.raw)), None)])

    async def _say(self, message: bytes) -> None:
        await self.connection.write(xbridge.SERVICE, xbridge.SERIAL, message)
