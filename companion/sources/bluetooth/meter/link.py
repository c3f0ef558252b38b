"""The link to a fingerstick meter: connect, fetch what is new, and let it sleep."""

from dataclasses import dataclass, field
from itertools import pairwise, takewhile

from companion.api import MINUTE, Event
from companion.readings.records import Delivered
from companion.sources.bluetooth import racp
from companion.sources.bluetooth.device_clock import from_local
from companion.sources.bluetooth.link import ATTEMPTS, Link
from companion.sources.bluetooth.meter import packets as meter
from companion.sources.problems import LinkLost, Problem

_WRONG_TIME = Problem("A result was left out because the meter gave it no time. Set the meter's clock, and type it in.")
_WAITING = Problem("The download broke off, so results are waiting on the meter. Wake it, and keep it near.")
_LOW_BATTERY = Problem("The meter's battery is low. Replace it.")


@dataclass
class _Download:
    results: dict[int, meter.Measurement] = field(default_factory=dict)
    contexts: dict[int, meter.Context] = field(default_factory=dict)
    unbroken: list[meter.Measurement] = field(default_factory=list)
    """The results of the latest try, in their order, up to its first damaged packet."""

    def lacks_context(self, result: meter.Measurement) -> bool:
        return result.context_follows and result.sequence not in self.contexts


class MeterLink(Link):
    """Keeps in the feed's state `cursor`, the highest sequence number that was dealt with, and `base`, that result's
    time on the meter's clock."""

    async def run(self) -> None:
        for uuid in (meter.MEASUREMENT, meter.CONTEXT, racp.CONTROL):
            if uuid != meter.CONTEXT or self.connection.has(meter.SERVICE, uuid):
                await self.connection.subscribe(meter.SERVICE, uuid)
        self.feed.link_is("connected")
        self.unfinished, self._latest = _WAITING, _Download()
        await self.check_battery()
        error = await self._clock_error()
        try:
            download = await self._fetch_new()
        except Exception:
            await self._keep_what_came(self._latest, error)
            raise
        if download.results:
            newest = download.results[max(download.results)]
            self.feed.device_says(_LOW_BATTERY if newest.status & meter.BATTERY_LOW else Problem())
            if await self._log(list(download.results.values()), download, error):
                self.feed.state.update(cursor=newest.sequence, base=newest.base)

    async def _log(self, results: list[meter.Measurement], download: _Download, error: float | None) -> bool:
        records = [self._record(result, download, error) for result in results]
        return await self.feed.deliver([record for record in records if record])

    async def _keep_what_came(self, download: _Download, error: float | None) -> None:
        """A meter is awake only briefly, so a long download must get further each time."""
        whole = [result for result in download.results.values() if not download.lacks_context(result)]
        run = list(takewhile(lambda result: not download.lacks_context(result), download.unbroken))
        # Only while numbers and times both rise is nothing missing before: some meters count back from their newest.
        times = [time for time in (self.feed.state.get("base"), *(result.base for result in run)) if time is not None]
        rising = all(a.sequence < b.sequence for a, b in pairwise(run)) and all(a < b for a, b in pairwise(times))
        if await self._log(whole, download, error) and rising and len(run) > 1:
            self.feed.state.update(cursor=run[-1].sequence, base=run[-1].base)
            self.worked = True

    async def _clock_error(self) -> float | None:
        """What to add to the time that the meter shows, to have the computer's; nothing if it hides its clock."""
        for where in meter.CLOCKS:
            if self.connection.has(*where):
                answer = await self.connection.read(*where)
                if (shown := self.feed.decode(meter.decode_clock, answer.data)) is not None:
                    return float(round(answer.answered - shown))
        return None

    async def _fetch_new(self) -> _Download:
        cursor, base = self.feed.state.get("cursor"), self.feed.state.get("base")
        if cursor is None:
            return await self._fetch(racp.SEND_ALL) or _Download()
        download = await self._fetch(racp.send_from(cursor + 1))
        if download is not None and not download.results:
            newest = await self._fetch(racp.SEND_NEWEST)
            if not newest or cursor in newest.results or not newest.results:
                return download
            download = None  # The numbering has started again.
        elif download and base and any(result.base == base for result in download.results.values()):
            download = None  # An old result has a new number: some meters count back from their newest.
        return download or await self._fetch(racp.SEND_ALL) or _Download()

    async def _fetch(self, request: bytes) -> _Download | None:
        """Asks again while packets arrive damaged. Nothing when the meter does not know the request."""
        download = self._latest = _Download()
        for _ in range(ATTEMPTS):
            skipped, reply, download.unbroken = self.feed.status.skipped, None, []
            async for uuid, data, _arrived in self.connection.transfer(meter.SERVICE, racp.CONTROL, request):
                if uuid == racp.CONTROL:
                    reply = self.feed.decode(racp.decode_reply, data)
                elif uuid == meter.CONTEXT:
                    if context := self.feed.decode(meter.decode_context, data):
                        download.contexts[context.sequence] = context
                elif result := self.feed.decode(meter.decode_measurement, data):
                    download.results[result.sequence] = result
                    if self.feed.status.skipped == skipped:
                        download.unbroken.append(result)
            if reply and not reply.complete:
                if download.results:
                    raise LinkLost("the meter broke off the transfer")
                return None
            if self.feed.status.skipped == skipped and not any(map(download.lacks_context, download.results.values())):
                break
        return download

    def _record(self, result: meter.Measurement, download: _Download, error: float | None) -> Delivered | None:
        context = download.contexts.get(result.sequence)
        if result.is_control or (context and context.is_ketone):
            return None
        reading = result.reading()
        # Without the context that it promised, it could be a ketone result.
        if reading is None or download.lacks_context(result):
            self.feed.skip()
            return None
        time = _place(result, error)
        if time is None:
            self.feed.skip()
            self.feed.device_says(_WRONG_TIME)
            return None
        event = Event(time, "fingerstick", reading[0], flag=reading[1])
        return event, f"{result.base:.0f}:{result.sequence}"


def _place(result: meter.Measurement, error: float | None) -> float | None:
    if result.base is None or result.status & meter.CLOCK_FAULT:
        return None
    shown = result.base + result.offset * MINUTE
    # A meter whose clock cannot be read is taken to show the computer's local time.
    time = from_local(shown) if error is None else shown + error
    return time if time and time > 0 else None
