"""Taking dates and times apart, in any spelling.

Cells that differ only in their digits have the same shape. A pattern finds the fields of each shape once; the digits of
all its cells are then read together.
"""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from companion.api import DAY, HOUR, MINUTE
from companion.files.tables.column import Column, Floats, Integers
from companion.files.tables.encodings import plain

DOTS, DASHES, SHORT_YEAR = 2, 3, 4
"""Only day-first countries write dates with dots."""

_LONGEST = 64
_BLOCK = 1 << 14
_SPREADSHEET_EPOCH = 25569
"""1970-01-01, counted in days as spreadsheets do."""

_MONTH_STARTS = np.arange(-70 * 12, 230 * 12 + 1).astype("M8[M]").astype("M8[D]").astype(np.float64)
"""In days since 1970, from 1900 to 2200."""
_MONTHS = (
    "jan|ene|gen",
    "feb|fev",
    "mar|mrz|maa|mrt",
    "apr|avr|abr",
    "may|mai|mei|mag|maj",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aou|ago",
    "sep|set",
    "oct|okt|ott|out",
    "nov",
    "dec|dez|dic",
)
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "mez": 1, "mesz": 2, "edt": -4, "est": -5, "cdt": -5}
_ZONES |= {"mdt": -6, "mst": -7, "pdt": -7, "pst": -8, "bst": 1, "eet": 2, "eest": 3, "aest": 10, "aedt": 11}

_NAME = r"(?P<name>[^\W\d]{3,})\.?"
_DATES = (
    r"(?P<year>0000)(?:[-/.年] ?)(?P<month>00?)(?:[-/.月] ?)(?P<day>00?)[日.]?",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)",
    r"(?P<first>00?)(?P<mark>[-/. ]) ?(?P<second>00?)(?P=mark) ?(?P<year>0000|00)\.?",
    rf"(?P<day>00?)(?:st|nd|rd|th)?[-/. ]*{_NAME}[-/, ]*(?P<year>0000|00)",
    rf"{_NAME}[-/ ]*(?P<day>00?)(?:st|nd|rd|th)?[-/, ]+(?P<year>0000|00)",
    rf"(?P<year>0000)[-/ ]{_NAME}[-/ ](?P<day>00?)",
)
_CLOCK = (
    r"(?P<hour>00?)(?:[:.h]?(?P<minute>00)(?:[:.]?(?P<seconds>00)(?:[.,](?P<fraction>0+))?)?"
    r"|(?= ?(?:[ap]\.? ?m|uhr|h)))"
    r" ?(?:(?P<half>[ap])(?:\.? ?m\.?)?|uhr|h)?"
    rf" ?(?P<zone>{'|'.join(_ZONES)})? ?(?:(?P<sign>[-+])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?)?(?: ?[(\[].*)?"
)
_WEEKDAY = r"(?:[^\W\d]{2,}\.?,? )??"
_PATTERNS = [re.compile(rf"[ ']*{_WEEKDAY}{date}(?:(?:t|_|,? +(?:at |um |- )?){_CLOCK})? *") for date in _DATES]
_PATTERNS += [re.compile(rf" *(?=00?:){_CLOCK},? +{date} *") for date in _DATES]
_PATTERNS.append(re.compile(r"(?P<year>0000)(?P<month>00)(?P<day>00)(?P<hour>00)(?P<minute>00)(?P<seconds>00)?"))
_CLOCK_ALONE = re.compile(rf"[ ']*{_CLOCK} *")
_NUMBER = re.compile(r" *(?:(?P<serial>0{5})|0{9,10}|0{13}|0{16})(?:[.,]0+)? *| *0\.0{9,}e\+?00 *")


@dataclass
class Fields:
    """One entry for each cell, NaN for what it does not give."""

    year: Floats
    first: Floats
    second: Floats
    """Month and day; but in either order where `unordered` is set."""
    unordered: Floats
    """`DOTS`, `DASHES` or 1 for another mark; plus `SHORT_YEAR` if the year too may stand first."""
    clock: Floats
    """Seconds since midnight."""
    twelve_hour: Floats
    offset: Floats
    """Seconds ahead of UTC."""
    count: Floats
    """Seconds since 1970, for a time that is written as one number."""


def take_apart(column: Column) -> Fields:
    # Single precision holds the other fields exactly, and a long file's memory is mostly these.
    types = (np.float64 if name in ("clock", "count") else np.float32 for name in Fields.__annotations__)
    parts: list[NDArray[Any]] = [np.full(len(column.stored), np.nan, each) for each in types]
    for start in range(0, len(column.stored), _BLOCK):
        block = slice(start, start + _BLOCK)
        stored = column.stored[block]
        texts = stored if stored.dtype.kind == "S" else _fixed_width(stored.tolist())
        _read_block(texts, Fields(*(part[block] for part in parts)))
    in_order = len(column.codes) == len(column.stored) and bool((np.diff(column.codes) == 1).all())
    return Fields(*(part if in_order else part[column.codes] for part in parts))


def _fixed_width(texts: list[str]) -> NDArray[np.str_]:
    if not "".join(texts).isascii():
        texts = [plain(text).replace("−", "-") for text in texts]
    if max(map(len, texts)) > _LONGEST:
        texts = [text if len(text) <= _LONGEST else "" for text in map(str.strip, texts)]
    return np.array(texts, str)


def _read_block(texts: NDArray[Any], fields: Fields) -> None:

    letters = texts.view(np.uint8 if texts.dtype.kind == "S" else np.uint32).reshape(len(texts), -1)
    digits: NDArray[Any] = letters - ord("0")
    shapes = letters - digits * (digits < 10)
    changes = np.unique(np.r_[0, np.flatnonzero(shapes[1:] != shapes[:-1]) // shapes.shape[1] + 1])
    runs = Column.of(shapes[changes].view(texts.dtype).ravel().astype(str).tolist())
    codes = np.repeat(runs.codes, np.diff(np.r_[changes, len(texts)]))
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    for shape, group in zip(runs.texts, groups, strict=True):
        rows = slice(None) if len(groups) == 1 else group
        if number := _NUMBER.fullmatch(shape.lower()):
            _read_count(texts[rows].astype(str).tolist(), rows, fields, serial=bool(number["serial"]))
        elif found := _match(shape):
            _read_shape(found, digits[rows], rows, fields)


@lru_cache(maxsize=1024)
def _match(shape: str) -> re.Match[str] | None:
    shape = re.sub(r"\s", " ", shape.lower())
    return next((found for pattern in (*_PATTERNS, _CLOCK_ALONE) if (found := pattern.fullmatch(shape))), None)


def _read_count(texts: list[str], rows: Integers | slice, fields: Fields, *, serial: bool) -> None:
    counts = np.array([float(text.replace(",", ".")) for text in texts])
    if serial:
        fields.count[rows] = np.round((counts - _SPREADSHEET_EPOCH) * DAY)
    else:
        fields.count[rows] = counts / np.select([counts > 1e14, counts > 1e11], [1e6, 1e3], 1.0)
        fields.offset[rows] = 0.0


def _read_shape(found: re.Match[str], digits: NDArray[Any], rows: Integers | slice, fields: Fields) -> None:
    given = {name: text for name, text in found.groupdict().items() if text}

    def number(name: str) -> Floats:
        value = np.zeros(len(digits))
        for place in range(*found.span(name)) if name in given else ():
            value *= 10
            value += digits[:, place]
        return value

    if "year" in given:
        year = number("year")
        fields.year[rows] = year if len(given["year"]) == 4 else year + np.where(year < 70, 2000, 1900)
        if "first" in given:
            fields.first[rows], fields.second[rows] = number("first"), number("second")
            fields.unordered[rows] = {".": DOTS, "-": DASHES}.get(given["mark"], 1) + SHORT_YEAR * (
                len(given["year"]) == len(given["first"]) == 2
            )
        else:
            fields.first[rows] = _month(given["name"]) if "name" in given else number("month")
            fields.second[rows] = number("day")
    if "hour" in given:
        hour, minute = number("hour"), number("minute")
        seconds = number("seconds") + number("fraction") / 10.0 ** len(given.get("fraction", ""))
        valid = (minute < 60) & (seconds < 61)
        if "half" in given:
            valid &= (hour <= 12) | ((given["half"] == "p") & (hour < 24))
            hour = hour % 12 + 12 * (given["half"] == "p")
            fields.twelve_hour[rows] = 1
        clock = hour * HOUR + minute * MINUTE + seconds
        # An impossible clock is infinite, so that it is not taken for an absent one.
        fields.clock[rows] = np.where(valid & (clock <= DAY), clock, np.inf)
        if "sign" in given:
            offset = number("zone_hour") * HOUR + number("zone_minute") * MINUTE
            fields.offset[rows] = np.where(offset < DAY, offset, np.inf) * (1 if given["sign"] == "+" else -1)
        elif "zone" in given:
            fields.offset[rows] = _ZONES[given["zone"]] * HOUR


def _month(name: str) -> float:
    return next((number for number, pattern in enumerate(_MONTHS, 1) if re.match(pattern, name)), np.nan)


def days_since_1970(year: Floats, month: Floats, day: Floats) -> Floats:
    """NaN where there is no such date."""
    valid = (year >= 1900) & (year < 2200) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, (year - 1900) * 12 + month - 1, 0).astype(np.int16)
    days: Floats = _MONTH_STARTS[months]
    days += day - 1
    days[~valid | (days >= _MONTH_STARTS[1:][months])] = np.nan
    return days
