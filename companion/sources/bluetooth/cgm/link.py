"""The link to a standard CGM."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from itertools import takewhile

from bleak.exc import BleakError

from companion.api import MINUTE, Event
from companion.errors import UserError
from companion.kinds import UNCALIBRATED
from companion.readings.records import Delivered
from companion.sources.bluetooth import racp
from companion.sources.bluetooth.cgm import packets as cgm
from companion.sources.bluetooth.cgm.operations import Operations
from companion.sources.bluetooth.cgm.packets import Alert, Measurement
from companion.sources.bluetooth.connection import Packet
from companion.sources.bluetooth.device_clock import EARLY, StartRange, is_current
from companion.sources.bluetooth.link import ATTEMPTS, Link
from companion.sources.bluetooth.wire import BadPacket
from companion.sources.device_kinds import UNSUPPORTED
from companion.sources.problems import DeviceError, Problem

_SLACK = 6 * MINUTE
"""The status counts whole minutes, and a sensor may bring it up to date only with each reading."""
_LIVE_SLACK = 1.5 * MINUTE
"""Just after a reading, only the whole minutes are in doubt."""
_OLDEST_CALIBRATION = 15 * MINUTE

_PROBLEMS = {
    Alert.STOPPED: Problem("The sensor's session has ended. Put on a new sensor.", True),
    Alert.WRONG_SENSOR: Problem("The sensor does not suit its transmitter. Replace the sensor.", True),
    Alert.MALFUNCTION | Alert.FAULT: Problem(
        "The sensor reports a malfunction. Use fingersticks, and replace it if that lasts.", True
    ),
    Alert.TOO_HOT: Problem("The sensor is too hot to be trusted. Move somewhere cooler.", True),
    Alert.TOO_COLD: Problem("The sensor is too cold to be trusted. Move somewhere warmer.", True),
    Alert.CALIBRATION_REQUIRED: Problem(
        "The sensor needs a calibration, and its readings may be wrong. Send it a fingerstick from Devices.", True
    ),
    Alert.BATTERY_LOW: Problem("The sensor's battery is low. Have a new sensor ready.", True),
    Alert.CALIBRATION_RECOMMENDED: Problem("The sensor would like a calibration. Send it a fingerstick from Devices."),
}
_NOT_YET = Problem("The sensor cannot be calibrated yet, and its readings may be wrong until it is.")
_WANTS_CALIBRATION = Alert.CALIBRATION_REQUIRED | Alert.CALIBRATION_RECOMMENDED


def _problem(alerts: Alert) -> Problem:
    if alerts & (Alert.BELOW_RANGE | Alert.ABOVE_RANGE):
        alerts &= ~Alert.MALFUNCTION
    otherwise = Problem()
    if alerts & Alert.CALIBRATION_REFUSED:  # For its first hours, a SmartGuide both demands one and refuses it.
        otherwise = _NOT_YET if alerts & Alert.CALIBRATION_REQUIRED else otherwise
        alerts &= ~_WANTS_CALIBRATION
    return next((problem for bits, problem in _PROBLEMS.items() if alerts & bits), otherwise)


class CgmLink(Link):
    """Keeps in the feed's state: `session`, our name for it; `stamp`, the sensor's own start time; `anchor`; and
    `cursor`, the minute up to which nothing is missing."""

    _crc = False
    _interval = 5
    _minute = 0
    """The sensor's count when it was last asked."""
    _operations: Operations | None = None

    async def run(self) -> None:
        await self._greet()
        await self._catch_up([])
        self.connected()
        while True:
            await self.check_battery()
            packet = await self.connection.inbox.next(self.patience(self._interval * MINUTE))
            sent = self._decode(packet)
            records = list(filter(None, sent))
            if records and None not in sent and self._follow_on(records):
                self._minute = records[-1].minute
                self._report(records[-1].alerts)
                await self._log(records, self._minute)
            else:
                await self._catch_up(records)

    async def calibrate(self, fingerstick: Event) -> str:
        """Send a fingerstick, and say what the sensor made of it."""
        if not (self._operations and self.feed.status.takes_calibration):
            raise UserError("This sensor takes no calibration.")
        if fingerstick.flag:
            raise UserError("A fingerstick that was past the meter's range cannot calibrate.")
        age = self.feed.clock() - fingerstick.time
        if not -MINUTE <= age <= _OLDEST_CALIBRATION:
            raise UserError("That fingerstick is not from the last 15 minutes. Take a new one.")
        status = cgm.decode_status((await self.connection.read(cgm.SERVICE, cgm.STATUS)).data, self._crc)
        minute = status.minute - max(0, round(age / MINUTE))
        if status.alerts & (Alert.CALIBRATION_REFUSED | Alert.STOPPED) or minute < 0:
            raise UserError("The sensor takes no calibration at the moment. Try again later.")
        return await self._operations.calibrate(fingerstick.value, minute)

    async def _greet(self) -> None:
        # Advertising the service proves nothing: a sensor that encrypts fails one of these two.
        try:
            feature = cgm.decode_feature((await self.connection.read(cgm.SERVICE, cgm.FEATURE)).data)
            self._crc = bool(feature.bits & cgm.CRC_FEATURE)
            status = cgm.decode_status((await self.connection.read(cgm.SERVICE, cgm.STATUS)).data, self._crc)
        except BadPacket as error:
            raise DeviceError(UNSUPPORTED) from error
        inbox = await self.connection.subscribe(cgm.SERVICE, cgm.OPERATIONS, apart=True)
        self._operations = Operations(self.connection, inbox, self.feed, self._crc)
        if status.alerts & Alert.SET_CLOCK:
            with suppress(BleakError):  # Our times do not depend on it.
                await self._operations.set_clock()
        self._interval = await self._operations.interval() or self._interval
        await self.connection.subscribe(cgm.SERVICE, cgm.MEASUREMENT)
        await self.connection.subscribe(cgm.SERVICE, racp.CONTROL)
        self.feed.show(takes_calibration=bool(feature.bits & cgm.CALIBRATION_FEATURE))

    def _report(self, alerts: Alert) -> None:
        self.feed.show(refuses_calibration=bool(alerts & Alert.CALIBRATION_REFUSED))
        self.feed.device_says(_problem(alerts))

    def _decode(self, packet: Packet) -> Sequence[Measurement | None]:
        """None stands for what was damaged."""
        if packet.uuid != cgm.MEASUREMENT:
            return []
        records = self.feed.decode(partial(cgm.decode_measurements, crc=self._crc), packet.data)
        return records or (cgm.salvage_measurements(packet.data) if self._crc else [None])

    def _follow_on(self, records: list[Measurement]) -> bool:
        """Whether these are simply the next readings, with none missed and no clock changed."""
        minutes = [self.feed.state["cursor"], *(record.minute for record in records)]
        even = all(0 < later - minutes[place] <= self._interval for place, later in enumerate(minutes[1:]))
        return even and minutes[0] >= 0 and is_current(self._time(minutes[-1]), self.feed.clock(), _LIVE_SLACK)

    def _time(self, minute: int) -> float:
        return float(self.feed.state["anchor"] + minute * MINUTE)

    async def _synchronise(self, slack: float) -> bool:
        """Ask the sensor for its session and its time. Returns whether the session is a new one."""
        state = self.feed.state
        answer = await self.connection.read(cgm.SERVICE, cgm.STATUS)
        status = cgm.decode_status(answer.data, self._crc)
        start = await self.connection.read(cgm.SERVICE, cgm.START_TIME)
        stamp = cgm.decode_start_time(start.data, self._crc).utc
        window = StartRange.of(answer, status.minute * MINUTE, _SLACK)
        self._report(status.alerts)
        self._minute = status.minute
        # Either clock may have been set since, but hardly both.
        same = "session" in state and status.minute + 1 >= state["cursor"]
        same = same and (window.holds(state["anchor"]) or (stamp == state["stamp"] and (bool(stamp) or self.worked)))
        known = state["anchor"] if same else None
        if not status.alerts & Alert.STOPPED:
            # Until a reading has been placed by it, there is no reason to hold on to an anchor.
            kept = known if same and state["cursor"] >= 0 else None
            anchor = StartRange.of(answer, status.minute * MINUTE, slack).choose(kept, stamp)
        elif (trusted := known or stamp) and trusted <= window.latest + EARLY:
            # The count may have stopped with the session; going by it would make old readings look new.
            anchor = trusted
        else:
            raise DeviceError(_PROBLEMS[Alert.STOPPED].text)
        if not same:
            state.update(session=round(stamp or anchor), cursor=-1)
        if (anchor, stamp) != (known, state.get("stamp")):
            state.update(anchor=anchor, stamp=stamp)
            await self.feed.save()
        return not same

    async def _catch_up(self, heard: list[Measurement]) -> None:
        """Fetch all that comes after the cursor. `heard` came live, and may not be in the sensor's store yet."""
        if await self._synchronise(_LIVE_SLACK if heard else _SLACK):
            heard = []
        failures = 0
        while failures < ATTEMPTS:
            cursor = self.feed.state["cursor"]
            sent: list[Measurement | None] = []
            complete = False
            try:
                async for packet in self.connection.transfer(cgm.SERVICE, racp.CONTROL, racp.send_from(cursor + 1)):
                    sent += self._decode(packet)
                    if packet.uuid == racp.CONTROL:
                        reply = self.feed.decode(racp.decode_reply, packet.data)
                        complete = bool(reply and reply.complete)
            finally:
                # Also when the link drops, so that a poor one still gets further each time.
                whole = complete and (None not in sent or failures == ATTEMPTS - 1)
                stored = await self._settle(sent, heard, whole)
            if not stored or not sent or (complete and None not in sent):
                return
            failures = failures + 1 if self.feed.state["cursor"] == cursor else 0
        if not any(sent) and self.feed.status.last_reading is None:
            raise DeviceError(UNSUPPORTED)

    async def _settle(self, sent: list[Measurement | None], heard: list[Measurement], whole: bool) -> bool:
        """Log a transfer, and move the cursor as far as nothing is missing."""
        records = [*filter(None, sent), *heard]
        present = max(self._minute, (self.feed.clock() - self._time(0)) / MINUTE) + 1
        reached = [record for record in records if record.minute <= present]
        # The first record proves nothing: it may be a live one that overtook the transfer.
        unbroken = reached if whole else filter(None, list(takewhile(bool, sent))[1:])
        minutes = (record.minute for record in unbroken if record.minute <= present)
        stored = await self._log(reached, max(minutes, default=-1))
        # A minute that the sensor has yet to reach gives no key and moves no cursor: its true reading is still to come.
        early = filter(None, (self._event(record) for record in records if record.minute > present))
        return await self.feed.deliver([(event, None) for event in early]) and stored

    def _event(self, measurement: Measurement) -> Event | None:
        if not (reading := measurement.reading()):
            return None
        note = UNCALIBRATED if measurement.alerts & Alert.CALIBRATION_REQUIRED else ""
        return Event(self._time(measurement.minute), "glucose", reading[0], flag=reading[1], note=note)

    async def _log(self, measurements: list[Measurement], cursor: int) -> bool:
        state = self.feed.state
        records: dict[int, Delivered] = {}
        for measurement in measurements:
            if measurement.minute > state["cursor"] and (event := self._event(measurement)):
                records[measurement.minute] = event, f"{state['session']}:{measurement.minute}"
        start = [(Event(self._time(0), "sensor_start", 1.0), str(state["session"]))] if state["cursor"] < 0 else []
        stored = await self.feed.deliver([*start, *records.values()] if measurements else [])
        if stored and cursor > state["cursor"]:
            state["cursor"], self.worked = cursor, True
        return stored
