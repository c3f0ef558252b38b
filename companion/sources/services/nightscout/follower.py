"""Following a Nightscout site, or the web service of xDrip+ or Juggluco."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from itertools import compress

from companion.api import HOUR, MINUTE, Event
from companion.errors import UserError
from companion.readings.nightscout import copies
from companion.readings.nightscout.mapping import SOURCE, Upload
from companion.readings.nightscout.uploaders import Uploaders
from companion.readings.records import Delivered, Record
from companion.sources.device_feed import DeviceFeed
from companion.sources.problems import DeviceError
from companion.sources.services.http import Http, Wait
from companion.sources.services.nightscout.site import FINGERSTICKS, GLUCOSE, TREATMENTS, Collection, NotServed, Site
from companion.sources.services.poller import Poller

_ENTRIES = {"fingersticks": FINGERSTICKS, "treatments": TREATMENTS}
_ENTERED_WITHIN = 3 * HOUR
"""A meal is often entered well after it was eaten. What comes later still is found by the next sweep."""


class Follower(Poller):
    """Also keeps in the feed's state the `uploaders`, and when the `fingersticks` and `treatments` were last whole."""

    def __init__(self, feed: DeviceFeed) -> None:
        super().__init__(feed)
        self._site: Site | None = None
        self._not_served: set[Collection] = set()

    async def fetch(self, http: Http, since: float) -> None:
        site, offset = await self._open(), self.clock.offset
        async for page in site.pages(http, GLUCOSE, since, self.clock.now()):
            invalid = copies.marked_invalid(page.uploads)
            await self.take(self._records(page.uploads, invalid), page.stated, page.bad)
            await self._withdraw(invalid)
        if self.sweeping:
            self._not_served.clear()
        for name, collection in _ENTRIES.items():
            if collection not in self._not_served and self.clock.offset == offset:
                await self._fetch_entries(http, site, name, collection)

    async def as_logged(self, records: list[Delivered]) -> list[Delivered]:
        events = [event for event, _ in records]
        return list(map(_keyed, copies.as_logged(events, await self._logged(events))))

    async def _open(self) -> Site:
        device = self.feed.device
        if self._site is None:
            secret = (
                await self.with_secrets(lambda secrets: secrets.fetch(device.secret_name)) if device.has_secret else ""
            )
            self._site = Site(device, secret)
        return self._site

    async def _fetch_entries(self, http: Http, site: Site, name: str, collection: Collection) -> None:
        """Whatever becomes of these, the readings go on, and their next poll is not late."""
        now, since = self.clock.now(), self.since(self.feed.state.get(name), _ENTERED_WITHIN)
        # The hour before only shows which of the first ones are repeats.
        margin, uploads, whole = max(0.0, since - copies.LONGEST_REPEAT), list[Upload](), False
        try:
            async with asyncio.timeout(self.feed.pace.call):
                async for page in site.pages(http, collection, margin, now):
                    uploads += [upload for upload in page.uploads if upload.event.kind != "glucose"]
            whole = True
        except NotServed:
            self._not_served.add(collection)
        except Wait:
            raise
        except (DeviceError, TimeoutError):
            pass
        invalid = copies.marked_invalid(uploads)
        await self._withdraw(invalid)
        records = [record for record in self._records(uploads, invalid) if not margin <= record[0].time < since]
        if await self.deliver(records) and whole:
            self.feed.state[name] = now // HOUR * HOUR  # By the hour, so that not every poll writes the state.

    def _records(self, uploads: Sequence[Upload], invalid: Sequence[Event]) -> list[Delivered]:
        uploaders, id = Uploaders(self.feed.state.get("uploaders")), self.feed.device.id
        events = compress(uploaders.named(uploads, self.clock.now()), copies.counting(uploads, invalid))
        self.feed.state["uploaders"] = uploaders.known
        return [_keyed(event._replace(source=id + event.source.removeprefix(SOURCE))) for event in events]

    async def _withdraw(self, invalid: Sequence[Event]) -> None:
        marks = set(map(copies.identity, invalid))
        for record in await self._logged(invalid):
            if copies.is_from_site(record.event) and copies.identity(record.event, record.clock_offset) in marks:
                with suppress(UserError):  # The disk refused, which is shown. The next poll tries again.
                    await asyncio.to_thread(self.feed.sink.withdraw, record.event)

    async def _logged(self, events: Sequence[Event]) -> list[Record]:
        """What the log has about their times, whether it was imported or followed."""
        if not events:
            return []
        times = [event.time - offset for event in events for offset in (0.0, self.clock.offset)]
        after, until = min(times) - copies.LONGEST_REPEAT, max(times) + copies.LONGEST_REPEAT
        return await asyncio.to_thread(self.feed.sink.logged, after, until, {event.kind for event in events})


def _keyed(event: Event) -> Delivered:
    """By the site's date, so that correcting the computer's clock doubles nothing."""
    when = event.time // MINUTE if event.kind == "glucose" else event.time * 1000
    return event, f"{when:.0f}:{event.value:g}"
