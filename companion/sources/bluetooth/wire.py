"""The types that Bluetooth's health services share. Integers are little-endian."""

import math
import struct
from datetime import UTC, datetime

_SFLOAT_SPECIALS = {0x07FF: math.nan, 0x0800: math.nan, 0x0801: math.nan, 0x07FE: math.inf, 0x0802: -math.inf}
_FLOAT_SPECIALS = {0x7FFFFF: math.nan, 0x800000: math.nan, 0x800001: math.nan, 0x7FFFFE: math.inf, 0x800002: -math.inf}
_SFLOAT_LARGEST = 2045


class BadPacket(ValueError):
    """Corrupt, short or unknown. This is the only error that a decoder raises."""


def sig_uuid(short: int) -> str:
    """The full form of a 16-bit UUID of the Bluetooth SIG."""
    return f"0000{short:04x}-0000-1000-8000-00805f9b34fb"


def signed(value: int, bits: int) -> int:
    """The low bits of `value`, as two's complement."""
    value &= (1 << bits) - 1
    return value - (1 << bits) if bits and value >> (bits - 1) else value


def _decimal(mantissa: int, exponent: int) -> float:
    # Through text, so that 1725e-1 is the very float that 172.5 is.
    return float(f"{mantissa}e{exponent}")


class Reader:
    """Takes fields from the front of a packet."""

    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, 0

    @property
    def left(self) -> int:
        return len(self._data) - self._at

    def take(self, size: int) -> bytes:
        if size > self.left:
            raise BadPacket("too short")
        self._at += size
        return self._data[self._at - size : self._at]

    def uint(self, size: int) -> int:
        return int.from_bytes(self.take(size), "little")

    def sint(self, size: int) -> int:
        return int.from_bytes(self.take(size), "little", signed=True)

    def sfloat(self, shift: int = 0) -> float:
        """A 16-bit medical float, times ten to the power of `shift`."""
        word = self.uint(2)
        return _SFLOAT_SPECIALS.get(word) or _decimal(signed(word, 12), signed(word >> 12, 4) + shift)

    def medical_float(self) -> float:
        word = self.uint(4)
        return _FLOAT_SPECIALS.get(word) or _decimal(signed(word, 24), signed(word >> 24, 8))

    def nibbles(self) -> tuple[int, int]:
        """The low half of a byte, then the high half."""
        byte = self.uint(1)
        return byte & 15, byte >> 4

    def date_time(self) -> float | None:
        """What a device's clock shows, in seconds as if it were UTC; nothing when the device does not know."""
        year, month, day, hour, minute, second = struct.unpack("<H5B", self.take(7))
        if not (year and month and day):
            return None
        try:
            # i-SENS meters write January as month 13.
            return datetime(year, 1 if month == 13 else month, day, hour, minute, second, tzinfo=UTC).timestamp()
        except ValueError as error:
            raise BadPacket("no such date") from error

    def end(self) -> None:
        if self.left:
            raise BadPacket("too long")


def pack_sfloat(value: float, shift: int = 0) -> bytes:
    """The nearest 16-bit medical float that `Reader.sfloat(shift)` reads as `value`, to at most one decimal."""
    if not math.isfinite(value):
        return struct.pack("<H", 0x07FF if math.isnan(value) else 0x07FE if value > 0 else 0x0802)
    exponent = -1
    while abs(mantissa := round(value / 10**exponent)) > _SFLOAT_LARGEST:
        exponent += 1
    return struct.pack("<H", ((exponent - shift) & 15) << 12 | mantissa & 0xFFF)


def pack_date_time(time: float) -> bytes:
    return struct.pack("<H5B", *datetime.fromtimestamp(math.floor(time), UTC).timetuple()[:6])


def _crc_step(crc: int) -> int:
    for _ in range(8):
        crc = crc >> 1 ^ (0x8408 if crc & 1 else 0)
    return crc


_CRC_TABLE = tuple(_crc_step(byte) for byte in range(256))


def with_crc(data: bytes) -> bytes:
    """The data followed by its CRC-16/MCRF4XX."""
    crc = 0xFFFF
    for byte in data:
        crc = crc >> 8 ^ _CRC_TABLE[(crc ^ byte) & 0xFF]
    return data + crc.to_bytes(2, "little")


def without_crc(data: bytes) -> bytes:
    if len(data) < 2 or with_crc(data[:-2]) != data:
        raise BadPacket("wrong checksum")
    return data[:-2]
