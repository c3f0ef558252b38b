"""The Continuous Glucose Monitoring Service, 181F.

The command that starts a session erases the sensor's store, and is left out on purpose.
"""

import math
import struct
from enum import IntFlag
from typing import NamedTuple

from companion.sources.bluetooth.wire import BadPacket, Reader, pack_date_time, pack_sfloat, sig_uuid, without_crc

SERVICE = sig_uuid(0x181F)
MEASUREMENT = sig_uuid(0x2AA7)
FEATURE = sig_uuid(0x2AA8)
STATUS = sig_uuid(0x2AA9)
START_TIME = sig_uuid(0x2AAA)
RUN_TIME = sig_uuid(0x2AAB)
OPERATIONS = sig_uuid(0x2AAC)

GET_INTERVAL = b"\x02"
GET_NEWEST_CALIBRATION = b"\x05\xff\xff"
SET_CALIBRATION = 4
CALIBRATION_FEATURE = 1 << 0
CRC_FEATURE = 1 << 12

LOWEST, HIGHEST = 40.0, 400.0
"""The service does not state a sensor's range. This is the SmartGuide's, and that of most CGMs."""


class Alert(IntFlag):
    """The Status, Cal/Temp and Warning octets as one number, lowest first: the order in which they travel."""

    STOPPED = 1 << 0
    BATTERY_LOW = 1 << 1
    WRONG_SENSOR = 1 << 2
    MALFUNCTION = 1 << 3
    FAULT = 1 << 5
    SET_CLOCK = 1 << 8
    CALIBRATION_REFUSED = 1 << 9
    CALIBRATION_RECOMMENDED = 1 << 10
    CALIBRATION_REQUIRED = 1 << 11
    TOO_HOT = 1 << 12
    TOO_COLD = 1 << 13
    BELOW_RANGE = 1 << 22
    ABOVE_RANGE = 1 << 23


OCTET_FLAGS = (0x80, 0x40, 0x20)
"""The flags that announce each of the three octets in a measurement."""


class Measurement(NamedTuple):
    minute: int
    """Since the session started. It is also the record's sequence number."""
    glucose: float
    alerts: Alert
    trend: float | None = None
    quality: float | None = None

    def reading(self) -> tuple[float, str] | None:
        """The value and its flag; nothing when the sensor has no glucose to give.

        The range is looked at first, because the SmartGuide also claims a malfunction during a severe low.
        """
        if self.alerts & Alert.BELOW_RANGE or self.glucose == -math.inf:
            return self.glucose if 10 <= self.glucose <= 54 else LOWEST, "below"
        if self.alerts & Alert.ABOVE_RANGE or self.glucose == math.inf:
            return self.glucose if 300 <= self.glucose <= 1000 else HIGHEST, "above"
        if self.alerts & (Alert.WRONG_SENSOR | Alert.MALFUNCTION | Alert.FAULT) or math.isnan(self.glucose):
            return None
        return self.glucose, ""


class Feature(NamedTuple):
    bits: int
    sample_type: int
    location: int


class Status(NamedTuple):
    minute: int
    alerts: Alert


class StartTime(NamedTuple):
    shown: float | None
    """On the sensor's clock, in seconds as if it were UTC."""
    zone: int
    """Quarter hours; -128 when unknown."""
    daylight: int
    """Quarter hours; 255 when unknown."""

    @property
    def utc(self) -> float | None:
        quarters = (0 if self.zone == -128 else self.zone) + (0 if self.daylight == 255 else self.daylight)
        return None if self.shown is None else self.shown - 900 * quarters


class Interval(NamedTuple):
    minutes: int


class Outcome(NamedTuple):
    request: int
    result: int
    """1 done, 2 unsupported, 3 bad operand, 4 not completed, 5 out of range."""


class CalibrationRecord(NamedTuple):
    glucose: float
    minute: int
    sample_type: int
    location: int
    next_due: int
    number: int
    status: int
    """Bit 0 rejected, 1 out of range, 2 pending."""


def decode_measurements(data: bytes, crc: bool = False) -> list[Measurement]:
    """Every record of a notification. With `crc` each must have a checksum; one that is there is always checked."""
    records: list[Measurement] = []
    while data or not records:
        if len(data) < 6 or not 6 <= data[0] <= len(data):
            raise BadPacket("wrong size")
        records.append(_decode_measurement(data[: data[0]], crc))
        data = data[data[0] :]
    return records


def salvage_measurements(data: bytes) -> list[Measurement | None]:
    """Of a damaged notification, the records whose own checksums hold, with None in place of each other."""
    records: list[Measurement | None] = []
    while data or not records:
        size = data[0] if data and data[0] else len(data)
        try:
            records += decode_measurements(data[:size], crc=True)
        except BadPacket:
            records.append(None)
        data = data[size:]
    return records


def _decode_measurement(record: bytes, crc: bool) -> Measurement:
    reader = Reader(record[1:])
    flags, glucose, minute = reader.uint(1), reader.sfloat(), reader.uint(2)
    alerts = sum(reader.uint(1) << 8 * place for place, flag in enumerate(OCTET_FLAGS) if flags & flag)
    trend = reader.sfloat() if flags & 0x01 else None
    quality = reader.sfloat() if flags & 0x02 else None
    if crc or reader.left:
        reader.take(2)
        without_crc(record)
    reader.end()
    return Measurement(minute, glucose, Alert(alerts), trend, quality)


def _body(data: bytes, crc: bool) -> Reader:
    return Reader(without_crc(data) if crc else data)


def decode_feature(data: bytes) -> Feature:
    reader = Reader(data)
    feature, checksum = Feature(reader.uint(3), *reader.nibbles()), reader.uint(2)
    reader.end()
    if feature.bits & CRC_FEATURE or checksum != 0xFFFF:
        without_crc(data)
    return feature


def decode_status(data: bytes, crc: bool) -> Status:
    reader = _body(data, crc)
    status = Status(reader.uint(2), Alert(reader.uint(3)))
    reader.end()
    return status


def decode_start_time(data: bytes, crc: bool) -> StartTime:
    reader = _body(data, crc)
    return StartTime(reader.date_time(), reader.sint(1), reader.uint(1))


def decode_run_time(data: bytes, crc: bool) -> int:
    """How many hours the session is expected to last."""
    return _body(data, crc).uint(2)


def decode_operation(data: bytes, crc: bool) -> Interval | Outcome | CalibrationRecord:
    """A reply from the Specific Ops Control Point."""
    reader = _body(data, crc)
    match reader.uint(1):
        case 0x03:
            # One byte by the specification; Nordic's firmware adds a zero.
            return Interval(reader.uint(1))
        case 0x06:
            return CalibrationRecord(
                reader.sfloat(), reader.uint(2), *reader.nibbles(), reader.uint(2), reader.uint(2), reader.uint(1)
            )
        case 0x1C:
            return Outcome(reader.uint(1), reader.uint(1))
    raise BadPacket("unknown reply")


def pack_time(time: float) -> bytes:
    """A time in UTC, for the Session Start Time. A client writes its present time there to set the sensor's clock."""
    return pack_date_time(time) + bytes(2)


def pack_calibration(glucose: float, minute: int) -> bytes:
    capillary_blood_from_a_finger = 0x11
    rest = struct.pack("<HBHHB", minute, capillary_blood_from_a_finger, 0, 0, 0)
    return bytes([SET_CALIBRATION]) + pack_sfloat(round(glucose)) + rest
