"""Keeping a device going for ever."""

import asyncio
import logging
from abc import ABC, abstractmethod

from companion.api import Event
from companion.errors import UserError
from companion.sources.device_feed import DeviceFeed
from companion.sources.problems import DeviceError, Problem

logger = logging.getLogger(__name__)


class Reconnector(ABC):
    def __init__(self, feed: DeviceFeed) -> None:
        self.feed = feed
        self._delay = feed.pace.first_retry

    async def run(self) -> None:
        """Ends only by being cancelled."""
        self.reset_delay()
        task = asyncio.current_task()
        # An error in tidying up takes the place of the cancellation that caused it.
        while task and not task.cancelling():
            try:
                rest = await self.attempt()
            except DeviceError as error:
                self.feed.link_is("searching", error.problem)
                rest = None
            except Exception as error:  # A fault of ours must not end the readings in silence.
                logger.debug("%s failed", self.feed.device.id, exc_info=True)
                text = f"Reading it failed ({type(error).__name__}). Restart the device if this lasts."
                self.feed.link_is("searching", Problem(text, alarming=True))
                rest = None
            if rest is None:
                rest, self._delay = self._delay, min(2 * self._delay, self.longest_delay)
            await asyncio.sleep(0 if task.cancelling() else rest)

    @property
    def longest_delay(self) -> float:
        return self.feed.pace.last_retry

    def reset_delay(self) -> None:
        self._delay = self.feed.pace.first_retry

    @abstractmethod
    async def attempt(self) -> float | None:
        """Read the device for as long as that works. Returns the seconds to rest, or nothing to back off."""

    async def calibrate(self, fingerstick: Event) -> str:
        raise UserError("Only a connected CGM can be sent a calibration.")
