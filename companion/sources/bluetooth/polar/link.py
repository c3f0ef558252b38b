"""The link to a standard heart-rate device or thermometer, with Polar's acceleration where there is any."""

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
from companion.sources.problems import DeviceError, Problem

_HEART = wearable.HEART_SERVICE, wearable.HEART_RATE
_THERMOMETER = wearable.THERMOMETER_SERVICE, wearable.TEMPERATURE
_RESET_ENERGY_AT = 60_000
_CLOCKS_AGREE = 10 * MINUTE
_OFF_SKIN = Problem("It does not touch the skin. Tighten or moisten the strap.")
_NO_MOTION = Problem("It would not send acceleration. Take it off the charger, and close other apps that use it.")


class WearableLink(Link):
    """These devices offer no backfill, so a reading's time is that of its arrival."""

    _rate = 0.0
    _factor = 1.0
    _last_frame = -1
    _on_skin = True
    _standing = Problem()

    async def run(self) -> None:
        self._minutes = Minutes()
        streams = [stream for stream in (_HEART, _THERMOMETER) if self.connection.has(*stream)]
        if not streams:
            raise DeviceError("This device is unsupported: it gives neither heart rate nor temperature. Forget it.")
        for stream in streams:
            await self.connection.subscribe(*stream)
        if self.connection.has(polar.SERVICE, polar.CONTROL) and not await self._start_motion():
            self._standing = _NO_MOTION
        self.feed.device_says(self._standing)
        self.connected()
        patience = self.patience(0 if _HEART in streams else 15 * MINUTE)
        try:
            while True:
                await self.check_battery()
                packet = await self.connection.inbox.next(patience)
                await self._log(self._minutes.advance(packet.arrived))
                await self._take(packet)
        finally:
            await self._log(self._minutes.close(self.feed.clock()))

    async def _log(self, events: list[Event]) -> None:
        await self.feed.deliver([(event, None) for event in events])

    async def _start_motion(self) -> bool:
        with suppress(BleakError):  # Heart rate is worth having without it.
            replies = await self.connection.subscribe(polar.SERVICE, polar.CONTROL, apart=True)
            await self.connection.subscribe(polar.SERVICE, polar.DATA)
            offer = await self._ask(replies, polar.pack_command(polar.LIST))
            settings = polar.choose(offer.settings) if offer and not offer.error else {}
            if not settings.get(polar.Setting.RATE):
                return False
            reply = await self._ask(replies, polar.pack_command(polar.START, settings))
            if reply and reply.error == polar.ALREADY_RUNNING:
                # Only the reply to a start tells the scale.
                await self._ask(replies, polar.pack_command(polar.STOP))
                reply = await self._ask(replies, polar.pack_command(polar.START, settings))
            if reply and not reply.error:
                self._rate = settings[polar.Setting.RATE]
                self._factor = (reply.settings.get(polar.Setting.FACTOR) or [1.0])[0]
        return self._rate > 0

    async def _ask(self, replies: Inbox, command: bytes) -> polar.Reply | None:
        await self.connection.write(polar.SERVICE, polar.CONTROL, command)
        packet = await replies.poll(self.feed.pace.call)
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
        self.feed.device_says(self._standing if self._on_skin else _OFF_SKIN)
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
