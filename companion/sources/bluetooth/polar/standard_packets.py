"""The standard heart rate (180D), thermometer (1809) and battery (180F) services."""

from typing import NamedTuple

from companion.sources.bluetooth.wire import BadPacket, Reader, sig_uuid

HEART_SERVICE = sig_uuid(0x180D)
HEART_RATE = sig_uuid(0x2A37)
HEART_CONTROL = sig_uuid(0x2A39)
THERMOMETER_SERVICE = sig_uuid(0x1809)
TEMPERATURE = sig_uuid(0x2A1C)
BATTERY_SERVICE = sig_uuid(0x180F)
BATTERY = sig_uuid(0x2A19)

RESET_ENERGY = b"\x01"
ENERGY_FULL = 0xFFFF


class HeartRate(NamedTuple):
    beats: int
    contact: bool | None
    """Whether it touches the skin, if it can tell."""
    energy: int | None
    """kJ since the last reset. It sticks at `ENERGY_FULL`."""
    intervals: list[int]
    """Between beats, in 1/1024 s."""


class Temperature(NamedTuple):
    celsius: float
    shown: float | None
    """On the device's clock, in seconds as if it were UTC."""
    site: int | None

    @property
    def is_skin(self) -> bool:
        """Armpit, body, finger and toe are; ear, gut, mouth and rectum are not."""
        return self.site in (None, 1, 2, 4, 8)


def decode_heart_rate(data: bytes) -> HeartRate:
    reader = Reader(data)
    flags = reader.uint(1)
    beats = reader.uint(2 if flags & 0x01 else 1)
    energy = reader.uint(2) if flags & 0x08 else None
    intervals = [reader.uint(2) for _ in range(reader.left // 2)] if flags & 0x10 else []
    reader.end()
    return HeartRate(beats, bool(flags & 0x02) if flags & 0x04 else None, energy, intervals)


def decode_temperature(data: bytes) -> Temperature:
    reader = Reader(data)
    flags, degrees = reader.uint(1), reader.medical_float()
    shown = reader.date_time() if flags & 0x02 else None
    site = reader.uint(1) if flags & 0x04 else None
    reader.end()
    return Temperature((degrees - 32) / 1.8 if flags & 0x01 else degrees, shown, site)


def decode_battery(data: bytes) -> int:
    if len(data) != 1 or data[0] > 100:
        raise BadPacket("not a percentage")
    return data[0]
