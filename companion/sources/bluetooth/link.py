"""What the links to all kinds of Bluetooth device share."""

from abc import ABC, abstractmethod
from contextlib import suppress

from bleak.exc import BleakError

from companion.api import HOUR, MINUTE
from companion.sources.bluetooth.connection import Connection
from companion.sources.bluetooth.polar import standard_packets as wearable
from companion.sources.device_feed import DeviceFeed
from companion.sources.problems import Problem

ATTEMPTS = 8
"""How often a record that keeps arriving corrupt is asked for, before the link goes on without it."""
GRACE = 1.5 * MINUTE
"""How long a reading may be overdue before the link counts as dead."""


class Link(ABC):
    """Speaks one protocol over one connection."""

    def __init__(self, connection: Connection, feed: DeviceFeed) -> None:
        self.connection, self.feed = connection, feed
        self.worked = False
        """Whether the device has answered as it should. If not, the next attempt waits longer."""
        self.unfinished = Problem()
        """What to say if the link ends now."""
        self._battery_read: float | None = None

    @abstractmethod
    async def run(self) -> None:
        """Read the device until the link is lost. Returning says that the device has no more to give for now."""

    def connected(self) -> None:
        self.worked = True
        self.feed.link_is("connected")

    def patience(self, interval: float) -> float:
        """The real seconds to wait for a device that speaks every `interval` seconds."""
        return (interval + GRACE) * self.feed.pace.silence

    async def check_battery(self) -> None:
        """Reads it at most once an hour."""
        now, where = self.feed.clock(), (wearable.BATTERY_SERVICE, wearable.BATTERY)
        if self._battery_read is not None and abs(now - self._battery_read) < HOUR:
            return
        self._battery_read = now
        # A device that keeps its battery level to itself still gives readings.
        with suppress(BleakError):
            if self.connection.has(*where):
                percent = self.feed.decode(wearable.decode_battery, (await self.connection.read(*where)).data)
                if percent is not None:
                    self.feed.battery_is(percent)
