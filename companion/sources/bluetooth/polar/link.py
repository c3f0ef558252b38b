"""The link to a standard heart-rate device or thermometer, with Polar's acceleration where there is any."""

import asyncio
from contextlib import suppress

from bleak.exc import BleakError

from companion.api import MINUTE, Event
from companion.readings.plausible import is_plausible
from companion.sources.bluetooth.connection import Inbox, Packet
from companion.sources.bluetooth.device_clock import from_local
from companion.sources.bluetooth.link import Link
from companion.sources.bluetooth.polar import packets as polar
from companion.sources.bluetooth.polar import standard_packets as wearable
from companion.sources.bluetooth.polar.minutes import Minutes
from companion.sources.problems import DeviceError, Problem, has_lost_keys, is_unpaired, pair_again_hint

_HEART = wearable.HEART_SERVICE, wearable.HEART_RATE
_THERMOMETER = wearable.THERMOMETER_SERVICE, wearable.TEMPERATURE
_RESET_ENERGY_AT = 60_000
_CLOCKS_AGREE = 10 * MINUTE
_PAIR_AGAIN_AFTER = 30 * MINUTE
_LONGEST_STOP = 2.0
_STILL = Problem("It does not move at all, so it is taken to be off the arm.")
_OFF_SKIN = Problem("It does not touch the skin. Tighten or moisten the strap.")
_NO_MOTION = Problem("It would not send acceleration. Take it off the charger, and close other apps that use it.")


class WearableLink(Link):
    """These devices offer no backfill, so a reading's time is that of its arrival."""

    _rate = 0.0
    _factor = 1.0
    _last_frame = -1
    _on_skin = True
    _started = False
    _standing = Problem()

    async def run(self) -> None:
        self._minutes, self._inboxes = Minutes(), dict[str, Inbox]()
        streams = [stream for stream in (_HEART, _THERMOMETER) if self.connection.has(*stream)]
        if not streams:
            raise DeviceError("This device is unsupported: it gives neither heart rate nor temperature. Forget it.")
        for stream in streams:
            await self.connection.subscribe(*stream)
        try:
            if self.connection.has(polar.SERVICE, polar.CONTROL):
                self._standing = await self._get_motion()
            self.feed.device_says(self._standing)
            self.connected()
            patience = self.patience(0 if _HEART in streams else 15 * MINUTE)
            while True:
                await self.check_battery()
                packet = await self.connection.inbox.next(patience)
                await self._log(self._minutes.advance(packet.arrived))
                await self._take(packet)
        finally:
            await self._stop_motion()
            await self._log(self._minutes.close(self.feed.clock()))

    async def _log(self, events: list[Event]) -> None:
        await self.feed.deliver([(event, None) for event in events])

    async def _get_motion(self) -> Problem:
        """Heart rate is worth having without it. An H10 gives it only once paired."""
        try:
            return await self._start_motion()
        except (BleakError, TimeoutError) as error:
            if not (is_unpaired(error) or has_lost_keys(error)):
                return _NO_MOTION
        # A pairing that fails can take the link with it, and must not do so to the next one too.
        if abs(self.feed.clock() - self.feed.state.get("pairing_tried", 0)) >= _PAIR_AGAIN_AFTER:
            self.feed.state["pairing_tried"] = self.feed.clock()
            with suppress(BleakError, TimeoutError):
                await self.connection.pair()
                return await self._start_motion()
        return Problem(f"It sends acceleration only when paired, and pairing failed. {pair_again_hint()}")

    async def _start_motion(self) -> Problem:
        for uuid in (polar.CONTROL, polar.DATA):
            if uuid not in self._inboxes:
                self._inboxes[uuid] = await self.connection.subscribe(polar.SERVICE, uuid, apart=uuid == polar.CONTROL)
        offer = await self._ask(polar.pack_command(polar.LIST))
        settings = polar.choose(offer.settings) if offer and not offer.error else {}
        if not settings.get(polar.Setting.RATE):
            return _NO_MOTION
        self._started = True
        reply = await self._ask(polar.pack_command(polar.START, settings))
        if reply and reply.error == polar.ALREADY_RUNNING:
            # Only the reply to a start tells the scale.
            await self._ask(polar.pack_command(polar.STOP))
            reply = await self._ask(polar.pack_command(polar.START, settings))
        if not reply or reply.error:
            return _NO_MOTION
        self._rate = settings[polar.Setting.RATE]
        self._factor = (reply.settings.get(polar.Setting.FACTOR) or [1.0])[0]
        return Problem()

    async def _stop_motion(self) -> None:
        """An H10 whose stream is left running stays on until its battery is empty."""
        if self._started:
            with suppress(Exception):  # The link may be gone already.
                async with asyncio.timeout(_LONGEST_STOP):
                    await self.connection.write(polar.SERVICE, polar.CONTROL, polar.pack_command(polar.STOP))

    async def _ask(self, command: bytes) -> polar.Reply | None:
        await self.connection.write(polar.SERVICE, polar.CONTROL, command)
        packet = await self._inboxes[polar.CONTROL].poll(self.feed.pace.call)
        return self.feed.decode(polar.decode_reply, packet.data) if packet else None

    async def _take(self, packet: Packet) -> None:
        if packet.uuid == wearable.HEART_RATE:
            if heart := self.feed.decode(wearable.decode_heart_rate, packet.data):
                await self._take_heart(heart, packet.arrived)
        elif packet.uuid == wearable.TEMPERATURE:
            temperature = self.feed.decode(wearable.decode_temperature, packet.data)
            if temperature and temperature.is_skin and self._on_skin:
                self._take_temperature(temperature, packet.arrived)
        elif frame := self.feed.decode(polar.decode_frame, packet.data):
            self._take_motion(frame)

    async def _take_heart(self, heart: wearable.HeartRate, time: float) -> None:
        self._on_skin = heart.contact is not False
        self.feed.device_says(_OFF_SKIN if not self._on_skin else _STILL if self._minutes.still else self._standing)
        if self._on_skin and heart.beats:  # Zero while it looks for a pulse.
            self._add("heart_rate", heart.beats)
        if self._on_skin and heart.energy is not None:
            self._minutes.add_energy(time, heart.energy)
            control = wearable.HEART_SERVICE, wearable.HEART_CONTROL
            if heart.energy >= _RESET_ENERGY_AT and self.connection.has(*control):
                await self.connection.write(*control, wearable.RESET_ENERGY)

    def _take_temperature(self, temperature: wearable.Temperature, now: float) -> None:
        """One that bears a time may be from the thermometer's store."""
        taken = now if temperature.shown is None else from_local(temperature.shown)
        if taken is not None and abs(now - taken) <= _CLOCKS_AGREE:
            self._add("skin_temp", temperature.celsius)
        else:
            self.feed.skip()

    def _take_motion(self, frame: polar.Frame) -> None:
        repeated, self._last_frame = frame.nanoseconds == self._last_frame, frame.nanoseconds
        if repeated or not (self._rate and self._on_skin):
            return
        scale = frame.g_per_count(self._factor)
        along, across = ([sample[axis] * scale for sample in frame.samples] for axis in (0, 1))
        if all(is_plausible(Event(0, "accel_long", g)) for g in along + across):
            self._minutes.add_motion(along, across, self._rate)
        else:
            self.feed.skip()

    def _add(self, kind: str, value: float) -> None:
        if is_plausible(Event(0, kind, value)):
            self._minutes.add(kind, value)
        else:
            self.feed.skip()
