"""xBridge2, which relays the raw counts of a Dexcom G4 transmitter over a serial module."""

import struct
from typing import NamedTuple

from companion.errors import UserError
from companion.sources.bluetooth.wire import BadPacket, sig_uuid

SERVICE = sig_uuid(0xFFE0)
SERIAL = sig_uuid(0xFFE1)

ACKNOWLEDGE = b"\x02\xf0"
SET_TRANSMITTER = b"\x06\x01"
BEACON = struct.Struct("<BBIB")
OLD_READING = struct.Struct("<BBIIBBIB")
READING = struct.Struct("<BBIIBBIIB")
BEACON_CODE = 0xF1
LEVEL = 1
NOTIFICATION_SIZE = 20

_DIGITS = "0123456789ABCDEFGHJKLMNPQRSTUWXY"


class Beacon(NamedTuple):
    transmitter: int


class Reading(NamedTuple):
    raw: int
    filtered: int
    transmitter_battery: int
    bridge_battery: int
    transmitter: int
    age: float
    """Seconds since the bridge heard it."""


def transmitter_number(text: str) -> int:
    """The number behind the five characters printed on a transmitter."""
    digits = text.strip().upper()
    if len(digits) != 5 or not set(digits) <= set(_DIGITS):
        raise UserError("An xBridge needs the transmitter's id: the five digits and letters on it, never I, O, V or Z.")
    return sum(_DIGITS.index(digit) << 5 * place for place, digit in enumerate(reversed(digits)))


def pack_transmitter(number: int) -> bytes:
    return SET_TRANSMITTER + struct.pack("<I", number)


def decode(message: bytes) -> Beacon | Reading:
    """A whole message. It has no checksum, so its length, code and protocol level must all be right."""
    if len(message) < BEACON.size or message[0] != len(message) or message[-1] != LEVEL:
        raise BadPacket("wrong length or protocol level")
    shape = len(message), message[1]
    if shape == (BEACON.size, BEACON_CODE):
        return Beacon(BEACON.unpack(message)[2])
    if shape == (OLD_READING.size, 0):
        return Reading._make((*OLD_READING.unpack(message)[2:7], 0.0))
    if shape == (READING.size, 0):
        fields = READING.unpack(message)
        return Reading._make((*fields[2:7], fields[7] / 1000))
    raise BadPacket("unknown message")


def is_first_part(data: bytes) -> bool:
    """Whether this is a 21-byte reading without its last byte, which follows in a notification of its own."""
    return len(data) == NOTIFICATION_SIZE and data[:2] == bytes([READING.size, 0])
