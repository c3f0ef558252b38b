"""The link to an armband or sensor that speaks the open profile."""

from companion.api import MINUTE, Event
from companion.readings.clock import AHEAD
from companion.readings.records import Delivered
from companion.sources.bluetooth.connection import Packet
from companion.sources.bluetooth.device_clock import StartRange, is_current
from companion.sources.bluetooth.link import ATTEMPTS, Link
from companion.sources.bluetooth.open import packets as profile
from companion.sources.bluetooth.open.packets import DeviceState, Entry
from companion.sources.problems import DeviceError, Problem

_SLACK = 30.0
_LONGEST_INTERVAL = 5 * MINUTE
_FAULT = Problem("The device reports a fault in one of its sensors. Check how it sits, and its wiring.", True)


def _is_over(stamps: list[Entry], second: int) -> bool:
    """Whether a run of stamps has ended by that second. A misdated one must not hold it open for later stamps."""
    return not -AHEAD <= second - stamps[-1].second <= profile.STAMP_GAP


class OpenLink(Link):
    """Keeps in the feed's state: `epoch`; `anchor`; and `cursor`, the first sequence number still to be dealt with."""

    _next: int
    """The first sequence number that has not come yet. The cursor stays behind it while a run of stamps is open."""
    _stamps: list[Entry]
    _faulty: frozenset[int] = frozenset()

    async def run(self) -> None:
        self._service = self.feed.device.kind.services[0]
        self._next, self._stamps = self.feed.state.get("cursor", 0), []
        await self.connection.subscribe(self._service, profile.RECORDS)
        await self.connection.subscribe(self._service, profile.CONTROL)
        await self._catch_up()
        self.connected()
        inbox = self.connection.inbox
        while True:
            await self.check_battery()
            packet = await (
                inbox.poll(self.feed.pace.stamp) if self._stamps else inbox.next(self.patience(_LONGEST_INTERVAL))
            )
            entries = self._decode(packet) if packet else []
            if entries and await self._follow_on(entries):
                await self._log(entries)
            else:
                await self._catch_up()

    def _decode(self, packet: Packet) -> list[Entry]:
        return (packet.uuid == profile.RECORDS and self.feed.decode(profile.decode_entries, packet.data)) or []

    async def _follow_on(self, entries: list[Entry]) -> bool:
        """Whether these are simply the next records. If they seem late or early, the clocks are compared first."""
        epoch = self.feed.state["epoch"]
        if not is_current(self._time(entries[-1]), self.feed.clock(), _SLACK):
            await self._synchronise()
        in_order = all(entry.sequence == self._next + place for place, entry in enumerate(entries))
        return in_order and epoch == self.feed.state["epoch"]

    def _time(self, entry: Entry) -> float:
        return float(self.feed.state["anchor"] + entry.second)

    async def _synchronise(self) -> DeviceState:
        answer = await self.connection.read(self._service, profile.STATE)
        device, state = self.feed.decode(profile.decode_state, answer.data), self.feed.state
        if device is None:
            raise DeviceError("The device does not speak version 1 of the open profile. Update its firmware.")
        if device.epoch != state.get("epoch"):
            await self._log([], DeviceState(device.epoch, 1 << 32, 0, 0))
            state.update(epoch=device.epoch, anchor=None, cursor=0)
            self._next, self._stamps = 0, []
        elif device.next < self._next:
            raise DeviceError("The device began counting again but kept its epoch. Correct its firmware.")
        anchor = StartRange.of(answer, device.second, _SLACK).choose(state["anchor"])
        if anchor != state["anchor"]:
            state["anchor"] = anchor
            await self.feed.save()
        self._next = max(self._next, device.oldest)
        return device

    async def _catch_up(self) -> None:
        """Fetch every record that is missing, and close a run of stamps that is over."""
        device = await self._synchronise()
        found: dict[int, Entry] = {}
        missing, failures = self._next, 0
        try:
            while missing < device.next and failures < ATTEMPTS:
                asked = missing
                async for packet in self.connection.transfer(self._service, profile.CONTROL, profile.send_from(asked)):
                    found.update((entry.sequence, entry) for entry in self._decode(packet))
                    while missing in found:
                        missing += 1
                failures = failures + 1 if missing == asked else 0
        finally:
            # Also when the link drops, so that a poor one still gets further each time.
            given_up = failures == ATTEMPTS
            numbers = sorted(number for number in found if number >= self._next and (given_up or number < missing))
            await self._log([found[number] for number in numbers], device)

    async def _log(self, entries: list[Entry], device: DeviceState | None = None) -> None:
        stamps, records = list(self._stamps), []
        for entry in entries:
            if stamps and _is_over(stamps, entry.second):
                records += self._meal(stamps)
                stamps = []
            if profile.CHANNELS.get(entry.channel) == profile.STAMP:
                stamps.append(entry)
            else:
                records += self._reading(entry)
        following = entries[-1].sequence + 1 if entries else self._next
        if stamps and device and following >= device.next and _is_over(stamps, device.second):
            records += self._meal(stamps)
            stamps = []
        if await self.feed.deliver(records):
            self._next, self._stamps, self.worked = following, stamps, self.worked or bool(entries)
            self.feed.state["cursor"] = stamps[0].sequence if stamps else following

    def _reading(self, entry: Entry) -> list[Delivered]:
        faulty = self._faulty | {entry.channel} if entry.flag == profile.FAULT else self._faulty - {entry.channel}
        if faulty or self.feed.status.problem == _FAULT.text:
            self.feed.device_says(_FAULT if faulty else Problem())
        self._faulty = faulty
        kind, flag = profile.CHANNELS.get(entry.channel), profile.FLAGS.get(entry.flag)
        if kind is None or flag is None:
            self.feed.skip()
            return []
        return [(Event(self._time(entry), kind, entry.value, flag=flag), self._key(entry))]

    def _meal(self, stamps: list[Entry]) -> list[Delivered]:
        """One stamp, or more than four, is taken for an accident."""
        size = profile.MEAL_SIZES.get(len(stamps))
        return [(Event(self._time(stamps[0]), "meal", float(size)), self._key(stamps[0]))] if size else []

    def _key(self, entry: Entry) -> str:
        return f"{self.feed.state['epoch']:x}:{entry.sequence}"
