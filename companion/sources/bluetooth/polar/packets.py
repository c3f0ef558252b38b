"""Acceleration from Polar's measurement data service."""

import struct
from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

from companion.sources.bluetooth.wire import BadPacket, Reader, signed

SERVICE = "fb005c80-02e7-f387-1cad-8acd2d8df0c8"
CONTROL = "fb005c81-02e7-f387-1cad-8acd2d8df0c8"
DATA = "fb005c82-02e7-f387-1cad-8acd2d8df0c8"

ACCELERATION = 2
LIST, START, STOP = 1, 2, 3
REPLY = 0xF0
ALREADY_RUNNING = 6
COMPRESSED = 0x80

Sample = tuple[int, int, int]


class Setting(IntEnum):
    RATE = 0
    BITS = 1
    RANGE = 2
    CHANNELS = 4
    FACTOR = 5


_FORMATS = {Setting.RATE: "<H", Setting.BITS: "<H", Setting.RANGE: "<H", Setting.CHANNELS: "<B", Setting.FACTOR: "<f"}
_WANTED = {Setting.RATE: 52, Setting.BITS: 16, Setting.RANGE: 8, Setting.CHANNELS: 3}


class Reply(NamedTuple):
    command: int
    error: int
    settings: dict[Setting, list[float]]


class Frame(NamedTuple):
    nanoseconds: int
    """Of the last sample, on the device's clock."""
    layout: int
    samples: list[Sample]

    def g_per_count(self, factor: float) -> float:
        if self.layout == COMPRESSED:
            return factor
        return factor / 1000 if self.layout & COMPRESSED else 1 / 1000


def choose(offered: Mapping[Setting, list[float]]) -> dict[Setting, float]:
    """Of each setting that the device offers, the value nearest to the one we want."""
    return {
        setting: min((abs(value - wanted), value) for value in offered[setting])[1]
        for setting, wanted in _WANTED.items()
        if offered.get(setting)
    }


def pack_settings(settings: Mapping[Setting, float]) -> bytes:
    return b"".join(bytes([name, 1]) + struct.pack(_FORMATS[name], value) for name, value in settings.items())


def pack_command(command: int, settings: Mapping[Setting, float] | None = None) -> bytes:
    return bytes([command, ACCELERATION]) + pack_settings(settings or {})


def decode_settings(data: bytes) -> dict[Setting, list[float]]:
    reader, settings = Reader(data), {}
    while reader.left >= 2:
        name, count = reader.take(2)
        if name not in _FORMATS:
            break  # Its size is unknown, so nothing after it can be found.
        layout = struct.Struct(_FORMATS[Setting(name)])
        settings[Setting(name)] = [layout.unpack(reader.take(layout.size))[0] for _ in range(count)]
    return settings


def decode_reply(data: bytes) -> Reply:
    marker, command, stream, error = Reader(data).take(4)
    if marker != REPLY or stream != ACCELERATION:
        raise BadPacket("not a reply about acceleration")
    return Reply(command, error, decode_settings(data[5:]))


def decode_frame(data: bytes) -> Frame:
    reader = Reader(data)
    stream, nanoseconds, layout = reader.uint(1), reader.uint(8), reader.uint(1)
    if stream & 0x3F != ACCELERATION or layout not in (0, 1, 2, COMPRESSED, COMPRESSED | 1):
        raise BadPacket("not an acceleration frame")
    size = 2 if layout & COMPRESSED else layout + 1
    samples = [_sample(reader, size)]
    while reader.left:
        samples += _block(reader, samples[-1]) if layout & COMPRESSED else [_sample(reader, size)]
    return Frame(nanoseconds, layout, samples)


def _sample(reader: Reader, size: int) -> Sample:
    return reader.sint(size), reader.sint(size), reader.sint(size)


def _block(reader: Reader, previous: Sample) -> list[Sample]:
    width, count = reader.take(2)
    if width > 32:
        raise BadPacket("differences too wide")
    bits = reader.uint((width * count * 3 + 7) // 8)
    (x, y, z), samples = previous, []
    for _ in range(count):
        x, y, z = x + signed(bits, width), y + signed(bits >> width, width), z + signed(bits >> 2 * width, width)
        bits >>= 3 * width
        samples.append((x, y, z))
    return samples
