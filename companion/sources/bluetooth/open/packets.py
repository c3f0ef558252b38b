"""Our own profile for home-built armbands and sensors. docs/open-profile.md is its specification."""

import struct
from typing import NamedTuple

from companion.sources.bluetooth.wire import BadPacket, with_crc, without_crc

ARMBAND_SERVICE, SENSOR_SERVICE, STATE, RECORDS, CONTROL = (
    f"c6a1{number:04x}-5d3e-4b7a-9c21-7f0e8b64d952" for number in (0x01, 0x02, 0x10, 0x11, 0x12)
)

VERSION = 1
SEND_FROM = struct.Struct("<BI")
SENT = b"\x81"

STAMP = "stamp"
CHANNELS = {
    0x01: "energy",
    0x02: "accel_peaks",
    0x03: "heat_flux",
    0x04: "accel_long",
    0x05: "accel_mad",
    0x06: "gsr",
    0x07: "skin_temp",
    0x08: "heart_rate",
    0x09: "steps",
    0x10: STAMP,
    0x20: "isig",
    0x21: "glucose",
    0x22: "sensor_start",
}
FLAGS = {0: "", 1: "below", 2: "above"}
FAULT = 3

STAMP_GAP = 3
"""Stamps at most this many seconds apart belong together."""
MEAL_SIZES = {2: 1, 3: 2, 4: 3}
"""By the number of stamps."""

_STATE = struct.Struct("<B4I")
_RECORD = struct.Struct("<IIBBf")
RECORD_SIZE = _RECORD.size + 2


class DeviceState(NamedTuple):
    epoch: int
    """Changes whenever the clock or the sequence starts again."""
    second: int
    oldest: int
    """The sequence number of the oldest record in store."""
    next: int
    """The number that the next record will have."""


class Entry(NamedTuple):
    sequence: int
    second: int
    channel: int
    flag: int
    value: float


def decode_state(data: bytes) -> DeviceState:
    if len(data) != _STATE.size + 2 or data[0] != VERSION:
        raise BadPacket("wrong size or version")
    state = DeviceState._make(_STATE.unpack(without_crc(data))[1:])
    if state.oldest > state.next:
        raise BadPacket("the store ends before it begins")
    return state


def decode_entries(data: bytes) -> list[Entry]:
    if not data or len(data) % RECORD_SIZE:
        raise BadPacket("wrong size")
    records = (_RECORD.unpack(without_crc(data[at : at + RECORD_SIZE])) for at in range(0, len(data), RECORD_SIZE))
    return [Entry._make((*fields[:4], _tidy(fields[4]))) for fields in records]


def _tidy(value: float) -> float:
    """The short decimal that a 32-bit float stands for: 1.0484, not 1.0484000444."""
    for digits in (6, 7):
        short = float(f"{value:.{digits}g}")
        if abs(short) < 1e38 and struct.pack("<f", short) == struct.pack("<f", value):
            return short
    return float(f"{value:.8g}")


def pack_state(state: DeviceState) -> bytes:
    return with_crc(_STATE.pack(VERSION, *state))


def pack_entry(entry: Entry) -> bytes:
    return with_crc(_RECORD.pack(*entry))


def send_from(sequence: int) -> bytes:
    return SEND_FROM.pack(1, sequence)
