"""The Glucose Service, 1808, of fingerstick meters."""

import math
from typing import NamedTuple

from companion.api import MG_PER_MMOL
from companion.sources.bluetooth.wire import BadPacket, Reader, sig_uuid

SERVICE = sig_uuid(0x1808)
MEASUREMENT = sig_uuid(0x2A18)
CONTEXT = sig_uuid(0x2A34)
CLOCKS = ((SERVICE, sig_uuid(0x2A08)), (sig_uuid(0x1805), sig_uuid(0x2A2B)))
"""The service and characteristic in which Accu-Chek, and then Contour, keep the time."""

LOWEST, HIGHEST = 20.0, 600.0
"""Past these a meter shows LO or HI."""
_LOWEST_NUMBER = 10.0
"""Some meters' ranges start here. A meter may send LO and HI as bare numbers past the ends."""
KILOGRAMS_A_LITRE = 5
"""The power of ten that makes mg/dL of it."""

BATTERY_LOW, TOO_HIGH, TOO_LOW, CLOCK_FAULT = 1 << 0, 1 << 5, 1 << 6, 1 << 11
_SPOILT = sum(1 << bit for bit in (1, 2, 3, 4, 7, 8, 9, 10))
"""A malfunction, a bad sample or strip, or the wrong temperature."""
_KETONE_MEAL = 6


class Measurement(NamedTuple):
    sequence: int
    base: float | None
    """On the meter's clock, in seconds as if it were UTC."""
    offset: int
    """Minutes to add to `base`, for the time that the meter shows."""
    glucose: float
    """mg/dL."""
    sample_type: int
    location: int
    status: int
    context_follows: bool

    @property
    def is_control(self) -> bool:
        return self.sample_type == 10 or self.location == 4

    def reading(self) -> tuple[float, str] | None:
        """The value and its flag; nothing when the meter itself doubts the test."""
        if self.status & _SPOILT:
            return None
        tiny = 0 <= self.glucose < _LOWEST_NUMBER and not self.status & TOO_HIGH
        if self.status & TOO_LOW or self.glucose == -math.inf or tiny:
            return LOWEST, "below"
        if self.status & TOO_HIGH or self.glucose > HIGHEST:
            return HIGHEST, "above"
        return None if math.isnan(self.glucose) else (self.glucose, "")


class Context(NamedTuple):
    sequence: int
    meal: int | None

    @property
    def is_ketone(self) -> bool:
        """i-SENS meters send ketone results as glucose, and mark them so."""
        return self.meal == _KETONE_MEAL


def decode_measurement(data: bytes) -> Measurement:
    reader = Reader(data)
    flags, sequence, base = reader.uint(1), reader.uint(2), reader.date_time()
    offset = reader.sint(2) if flags & 0x01 else 0
    glucose, sample = math.nan, (0, 0)
    if flags & 0x02:
        glucose = reader.sfloat(3) * MG_PER_MMOL if flags & 0x04 else reader.sfloat(KILOGRAMS_A_LITRE)
        sample = reader.nibbles()
    status = reader.uint(2) if flags & 0x08 else 0
    reader.end()
    return Measurement(sequence, base, offset, glucose, *sample, status, bool(flags & 0x10))


def decode_context(data: bytes) -> Context:
    reader = Reader(data)
    flags, sequence = reader.uint(1), reader.uint(2)
    reader.take(sum(size for flag, size in ((0x80, 1), (0x01, 3)) if flags & flag))
    meal = reader.uint(1) if flags & 0x02 else None
    reader.take(sum(size for flag, size in ((0x04, 1), (0x08, 3), (0x10, 3), (0x40, 2)) if flags & flag))
    return Context(sequence, meal)


def decode_clock(data: bytes) -> float:
    shown = Reader(data).date_time()
    if shown is None:
        raise BadPacket("the clock is not set")
    return shown
