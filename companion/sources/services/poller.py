"""What following any service takes: asking once a minute, catching up, keeping its time, and waiting when told."""

import asyncio
import time
from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeVar

from companion.api import DAY, MINUTE, Event
from companion.errors import UserError
from companion.readings.clock import AHEAD, on_arrival
from companion.readings.records import Delivered
from companion.sources.device_feed import DeviceFeed
from companion.sources.problems import DeviceError
from companion.sources.reconnect import Reconnector
from companion.sources.services.hold import Hold
from companion.sources.services.http import Http, Wait
from companion.sources.services.secrets import Secrets
from companion.sources.services.service_clock import ServiceClock, StatedTime

T = TypeVar("T")

FIRST_REACH = 14 * DAY
LONGEST_REACH = 90 * DAY
_OVERLAP = 30 * MINUTE
_PRESENT = 60 * MINUTE
"""So much of a reply goes to the alarms before the rest is logged."""
_POLLS_A_SWEEP = 30
"""A phone uploads old readings after new ones, so now and then the whole of the last day is fetched."""
_MISDATED_KEPT = 300


class Poller(Reconnector):
    """Keeps in the feed's state, by the service's clock: `cursor`, the time of the newest reading up to which nothing
    is missing; and `misdated`, the times of those that came too early, which say nothing of the present later either.
    """

    def __init__(self, feed: DeviceFeed) -> None:
        super().__init__(feed)
        self.clock, self.hold = ServiceClock(feed), Hold(feed)
        self.sweeping = True
        self._seen: set[Hashable] = set()
        self._seen_again: set[Hashable] = set()
        """What has been delivered or counted as bad, and what of it came again since the last sweep began."""
        self._newest: float | None = None
        self._stored, self._answered = True, 0.0

    @abstractmethod
    async def fetch(self, http: Http, since: float) -> None:
        """Ask for the readings from then on, and `take` each reply before asking more: the first may hold a low."""

    @property
    def longest_delay(self) -> float:
        return 2 * self.feed.pace.poll

    async def attempt(self) -> float | None:
        feed, polls = self.feed, 0
        if (remaining := await self.hold.remaining()) > 0:
            if feed.status.state != "problem" or self.hold.problem.alarming:
                feed.link_is("searching", self.hold.problem)
            return min(remaining, feed.pace.poll)
        try:
            async with Http(feed.device.kind.title, feed.device.origin, feed.clock, feed.pace.call) as http:
                while True:
                    self.sweeping, polls = polls % _POLLS_A_SWEEP == 0, polls + 1
                    await self._poll(http)
                    self.reset_delay()
                    await asyncio.sleep(self._answered + feed.pace.poll - time.monotonic())
        except Wait as wait:
            await self.hold.obey(wait)
            feed.link_is("searching", wait.problem)
            return 0.0

    async def with_secrets(self, use: Callable[[Secrets], T]) -> T:
        try:
            async with asyncio.timeout(self.feed.pace.connect):
                return await asyncio.to_thread(use, Secrets(self.feed.sink))
        except UserError as error:
            raise DeviceError(str(error)) from error
        except TimeoutError as error:
            raise DeviceError("The system's keyring does not answer. Unlock it.") from error

    async def take(self, records: Sequence[Delivered], stated: StatedTime | None, bad: Iterable[Hashable] = ()) -> None:
        """A reply with readings. `bad` stands for each item that could not be used."""
        misdated = set(self.feed.state.get("misdated", ()))
        records = [(event, key) for event, key in records if event.kind != "glucose" or event.time not in misdated]
        readings = [event for event, _ in records if event.kind == "glucose"]
        if first := not self._answered:
            self._answered = time.monotonic()
            self.clock.set(stated, readings)
        self.feed.skip(len(unseen := self.unseen(bad)))
        self._seen.update(unseen)
        present = self.clock.now() - _PRESENT
        self._stored &= await self.deliver([record for record in records if record[0].time >= present])
        self._stored &= await self.deliver([record for record in records if record[0].time < present])
        misdated = set(self.feed.state.get("misdated", ()))
        times = [reading.time for reading in readings if reading.time not in misdated]
        self._newest = max([*times, self._newest or 0.0]) or None
        if first:
            self.feed.link_is("connected")
            await self.hold.lift()

    async def deliver(self, records: Sequence[Delivered]) -> bool:
        """Those that are new, which only spares the log the work of knowing the rest. False if the disk refused."""
        if not (new := self.unseen(records)):
            return True
        placed = await self.as_logged(new)
        verdicts = zip(placed, on_arrival(placed, self.feed.clock(), self.clock.offset), strict=True)
        early = [event.time for (event, _), verdict in verdicts if verdict.misdated and event.kind == "glucose"]
        if not await self.feed.deliver(placed, self.clock.offset):
            return False
        self._seen.update(new)
        if early:
            self.feed.state["misdated"] = [*self.feed.state.get("misdated", ()), *sorted(early)][-_MISDATED_KEPT:]
        return True

    async def as_logged(self, records: list[Delivered]) -> list[Delivered]:
        """For a service whose records may be in the log under another name."""
        return records

    def unseen(self, items: Iterable[T]) -> list[T]:
        distinct = dict.fromkeys(items)
        self._seen_again.update(distinct)
        return [item for item in distinct if item not in self._seen]

    def since(self, cursor: float | None, overlap: float = _OVERLAP) -> float:
        now = self.clock.now()
        if cursor is None or cursor > now + AHEAD:
            return max(0.0, now - FIRST_REACH)
        return max(0.0, cursor - (DAY if self.sweeping else overlap), now - LONGEST_REACH)

    async def _poll(self, http: Http) -> None:
        if self.sweeping and self._seen_again:
            self._seen, self._seen_again = self._seen & self._seen_again, set()
        for _ in range(2):
            offset, self._newest, self._stored, self._answered = self.clock.offset, None, True, 0.0
            await self.fetch(http, self.since(self.feed.state.get("cursor")))
            if self.clock.offset == offset:  # Else the range was asked for by the wrong time.
                break
        if self._stored and self._newest:
            self.feed.state["cursor"] = self._newest
        await self.feed.save()


def keyed_by_time(event: Event) -> Delivered:
    """For a service with one sensor, where a reading is new only if its time is."""
    return event, f"{event.time:.0f}"
