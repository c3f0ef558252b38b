"""Following a Nightscout site, or the web service of xDrip+ or Juggluco."""

import asyncio

from companion.api import DAY, MINUTE, Event
from companion.errors import UserError
from companion.readings.clock import AHEAD, on_arrival
from companion.sources.device_feed import DeviceFeed
from companion.sources.problems import DeviceError
from companion.sources.reconnect import Reconnector
from companion.sources.services.nightscout.entries import Entry
from companion.sources.services.nightscout.site import Site
from companion.sources.services.secrets import Secrets
from companion.sources.services.service_clock import ServiceClock

_FIRST_REACH = 14 * DAY
_LONGEST_REACH = 90 * DAY
_OVERLAP = 30 * MINUTE
_POLLS_A_SWEEP = 30
"""A phone uploads old readings after new ones, so now and then the whole of the last day is fetched."""
_MISDATED_KEPT = 300


class Follower(Reconnector):
    """Keeps in the feed's state, by the site's clock: `cursor`, the time of the newest reading up to which nothing is
    missing; and `misdated`, the times of those that came too early, which say nothing of the present later either."""

    def __init__(self, feed: DeviceFeed) -> None:
        super().__init__(feed)
        self._clock = ServiceClock(feed)
        self._delivered: set[Entry] = set()
        """Those that the next poll may fetch again. It only spares the log the work of knowing them."""

    @property
    def longest_delay(self) -> float:
        return 2 * self.feed.pace.poll

    async def attempt(self) -> None:
        async with Site(self.feed, await self._secret()) as site:
            while True:
                for poll in range(_POLLS_A_SWEEP):
                    await self._poll(site, _OVERLAP if poll else DAY)
                    self.feed.link_is("connected")
                    self.reset_delay()
                    await asyncio.sleep(self.feed.pace.poll)

    async def _secret(self) -> str:
        if not self.feed.device.has_secret:
            return ""
        try:
            async with asyncio.timeout(self.feed.pace.connect):
                return await asyncio.to_thread(Secrets(self.feed.sink).fetch, self.feed.device.address)
        except UserError as error:
            raise DeviceError(str(error)) from error
        except TimeoutError as error:
            raise DeviceError("The system's keyring does not answer. Unlock it.") from error

    async def _poll(self, site: Site, overlap: float) -> None:
        offset = self._clock.offset
        readings = await self._fetch(site, overlap)
        if self._clock.offset != offset:  # The range was asked for by the wrong time.
            readings = await self._fetch(site, overlap)
        if readings:
            cursor = self.feed.state["cursor"] = max(reading.time for reading in readings)
            self._delivered = {entry for entry in self._delivered if entry.time >= cursor - DAY - _OVERLAP}
        await self.feed.save()

    async def _fetch(self, site: Site, overlap: float) -> list[Event]:
        """Delivers each page before it asks for the next, since the first may hold a low.

        Returns the readings that may move the cursor: none, if the disk refused any.
        """
        now, cursor = self._clock.now(), self.feed.state.get("cursor")
        if cursor is None or cursor > now + AHEAD:
            since = now - _FIRST_REACH
        else:
            since = max(cursor - overlap, now - _LONGEST_REACH)
        entries: list[Entry] = []
        stored = True
        async for page, stated in site.pages(max(0.0, since), now):
            if not entries:
                self._clock.set(stated, self._believed(page))
            entries += page
            stored &= await self._deliver(page)
        return self._believed(entries) if stored else []

    async def _deliver(self, page: list[Entry]) -> bool:
        new = [entry for entry in page if entry not in self._delivered]
        errors = [entry for entry in new if entry.reading is None]
        self.feed.skip(len(errors))
        self._delivered.update(errors)
        records = [(event, f"{event.time // MINUTE:.0f}:{event.value:g}") for event in self._believed(new)]
        verdicts = on_arrival(records, self.feed.clock(), self._clock.offset)
        if not await self.feed.deliver(records, self._clock.offset):
            return False
        self._delivered.update(new)
        if early := [event.time for (event, _), verdict in zip(records, verdicts, strict=True) if verdict.misdated]:
            self.feed.state["misdated"] = [*self.feed.state.get("misdated", ()), *sorted(early)][-_MISDATED_KEPT:]
        return True

    def _believed(self, entries: list[Entry]) -> list[Event]:
        """Their readings, without those that are already in the log as misdated."""
        misdated = set(self.feed.state.get("misdated", ()))
        return [
            Event(entry.time, "glucose", entry.reading[0], flag=entry.reading[1])
            for entry in entries
            if entry.reading and entry.time not in misdated
        ]
