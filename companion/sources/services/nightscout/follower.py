"""Following a Nightscout site, or the web service of xDrip+ or Juggluco."""

import asyncio
from bisect import bisect_left, insort

from companion.api import DAY, MINUTE, Event
from companion.errors import UserError
from companion.readings.records import Delivered
from companion.sources.device_feed import DeviceFeed
from companion.sources.problems import DeviceError, Problem
from companion.sources.reconnect import Reconnector
from companion.sources.services import secrets as credentials
from companion.sources.services.nightscout.entries import Entry
from companion.sources.services.nightscout.site import Site

_FIRST_REACH = 14 * DAY
_LONGEST_REACH = 90 * DAY
_OVERLAP = 30 * MINUTE
_POLLS_A_SWEEP = 30
"""A phone uploads old readings after new ones, so now and then the whole of the last day is fetched."""
_AHEAD = 2 * MINUTE
_TWIN = 45.0
"""Two uploaders send one reading with times up to this many seconds apart."""
_FUTURE = Problem("Its newest readings are dated in the future. Correct the clock of this computer or the phone.", True)


class Follower(Reconnector):
    """Keeps in the feed's state `cursor`, the time of the newest reading that is in the log."""

    def __init__(self, feed: DeviceFeed) -> None:
        super().__init__(feed)
        self._logged: list[tuple[float, float]] = []
        """Times and values of the last day, in order."""
        self._refused: set[int] = set()

    @property
    def longest_delay(self) -> float:
        return 2 * self.feed.pace.poll

    async def run(self) -> None:
        # After a jump of the clock, what seemed to lie in the future deserves another look.
        self._refused.clear()
        await super().run()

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
                return await asyncio.to_thread(credentials.fetch, self.feed.device.address)
        except UserError as error:
            raise DeviceError(str(error)) from error
        except TimeoutError as error:
            raise DeviceError("The system's keyring does not answer. Unlock it.") from error

    async def _poll(self, site: Site, overlap: float) -> None:
        now, cursor = self.feed.clock(), self.feed.state.get("cursor")
        since = now - _FIRST_REACH if cursor is None else max(min(cursor, now) - overlap, now - _LONGEST_REACH)
        entries: set[Entry] = set()
        try:
            async for page in site.pages(since):
                entries.update(page)
        except DeviceError:
            # The newest page may hold a low. The cursor stays, so that the rest is fetched later.
            await self._log(entries)
            raise
        if await self._log(entries) and self._logged:
            self.feed.state["cursor"] = self._logged[-1][0]
            await self.feed.save()
            del self._logged[: bisect_left(self._logged, (self._logged[-1][0] - DAY - _OVERLAP,))]
            self._refused = {refused for refused in self._refused if refused / 1000 >= now - 2 * DAY}

    async def _log(self, entries: set[Entry]) -> bool:
        now, logged = self.feed.clock(), list(self._logged)
        records: list[Delivered] = []
        ahead = False
        for entry in sorted(entries, key=lambda entry: entry.milliseconds):
            if entry.milliseconds in self._refused:
                continue
            if entry.reading is None or entry.time > now + _AHEAD:
                # For good: when its time came, a reading from a clock that runs ahead would look fresh.
                self._refused.add(entry.milliseconds)
                self.feed.skip()
                ahead = ahead or entry.reading is not None
                continue
            value, flag = entry.reading
            near = logged[bisect_left(logged, (entry.time - _TWIN,)) : bisect_left(logged, (entry.time + _TWIN,))]
            if all(value != other for _, other in near):
                insort(logged, (entry.time, value))
                records.append(
                    (Event(entry.time, "glucose", value, flag=flag), f"{entry.time // MINUTE:.0f}:{value:g}")
                )
        if ahead or records:
            self.feed.device_says(_FUTURE if ahead else Problem())
        if stored := await self.feed.deliver(records):
            self._logged = logged
        return stored
