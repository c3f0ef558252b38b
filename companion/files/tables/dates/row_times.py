"""The time of each row, from one column or from a date and a time column."""

import re
from typing import NamedTuple

import numpy as np

from companion.api import DAY, HOUR, MINUTE
from companion.files.findings import Findings
from companion.files.tables.cells import Cells
from companion.files.tables.column import Column, Floats, Mask
from companion.files.tables.dates.date_formats import Fields, take_apart
from companion.files.tables.dates.date_order import Habit, read_days
from companion.files.tables.dates.local_time import Times
from companion.files.tables.encodings import plain

_LAST = 230 * 365 * DAY
_SAMPLED_ROWS = 200
_OFFSET = r"([-+−]) ?(1[0-4]|0?\d)(?::?(\d\d)|[.,](5|75)0?)?"


class WallClock(NamedTuple):
    """Each row's time as it is written, NaN for what is not."""

    days: Floats
    """Since 1970."""
    clock: Floats
    """Seconds since midnight."""
    twelve_hour: Mask
    """It says AM or PM."""
    offset: Floats
    """Seconds ahead of UTC."""


def read_times(cells: Cells, headings: str, preamble: str, findings: Findings, habit: Habit = None) -> Times:
    return place_times(read_wall_clock(cells, headings, preamble, findings, habit), findings)


def read_wall_clock(cells: Cells, headings: str, preamble: str, findings: Findings, habit: Habit = None) -> WallClock:
    date, time = cells.columns.get("date"), cells.columns.get("time")
    fields = take_apart(date or cells.columns["time"])
    if date and time:
        fields = _combined(fields, take_apart(_as_clock(time)), timed=time.filled())
    if half := cells.columns.get("half"):
        for spelling, start in ((r"^a\.?m?\.?$", 0), (r"^p\.?m?\.?$", 12 * HOUR)):
            rows = half.has(spelling) & (fields.clock < 13 * HOUR)
            fields.clock[rows] = fields.clock[rows] % (12 * HOUR) + start
            fields.twelve_hour[rows] = 1
    if zone := cells.columns.get("zone"):
        fields.offset = np.where(np.isnan(fields.offset), zone.map(_offset_of_cell, float), fields.offset)
    days = read_days(fields, cells.lines, preamble, findings, habit=habit)
    clock, offset = fields.clock, fields.offset
    counted = np.flatnonzero(np.isfinite(fields.count))
    days[counted], within = np.divmod(fields.count[counted], DAY)
    if date and time:  # A spreadsheet's count of whole days is a date, and no midnight.
        within[(within == 0) & np.isnan(offset[counted]) & ~time.filled()[counted]] = np.nan
    clock[counted] = np.where(np.isnan(clock[counted]), within, clock[counted])
    if not (date and time):
        _fill_midnights(days, clock)
    offset[np.isnan(offset)] = _offset_in(headings)
    if zone and (zone.filled() & np.isfinite(days) & np.isnan(offset)).any():
        findings.remark("Some rows name a zone that is no offset such as +01:00, so --timezone placed them.")
    return WallClock(days, clock, fields.twelve_hour > 0, offset)


def place_times(written: WallClock, findings: Findings) -> Times:
    """Uses up `written`, whose memory it takes over."""
    days, clock, _, offset = written
    wall = np.add(np.multiply(days, DAY, out=days), clock, out=days)
    wall[(wall < -_LAST) | (wall > _LAST) | np.isinf(offset)] = np.nan
    times = Times(wall, offset, findings.options.zone)
    findings.local_times |= times.local
    if times.squeezed:
        findings.remark(
            "Some times lie in the hour that the clocks skipped, and were fitted between their neighbours. "
            "If the device's clock did not change, give a fixed --timezone such as Etc/GMT-1."
        )
    if times.repeated:
        findings.remark(
            "Some times lie in the hour that came twice when the clocks went back; they may be an hour off."
        )
    return times


def _as_clock(time: Column) -> Column:
    """A spreadsheet that has lost its formats shows a time as a fraction of a day. 0.30 alone is half past midnight."""
    if not any(re.fullmatch(r"0[.,]\d{3,}", time[row]) for row in range(min(len(time.codes), _SAMPLED_ROWS))):
        return time

    def clock(cell: str) -> str:
        if not re.fullmatch(r"0([.,]\d+)?|\d([.,]\d+)?[eE]-\d+", cell):
            return cell
        minutes, seconds = divmod(round(float(cell.replace(",", ".")) * DAY), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"

    return time.edited(clock)


def _combined(date: Fields, time: Fields, timed: Mask) -> Fields:
    """The date column's date with the time column's clock; either column may hold both."""
    undated = np.isnan(date.year) & np.isnan(date.count)
    whole = undated | np.isfinite(time.count) | (time.year > 1970)
    merged = Fields(*(np.where(whole, *pair) for pair in zip(vars(time).values(), vars(date).values(), strict=True)))
    clocked = timed & ~whole & ~((date.clock > 0) & np.isnan(time.clock))
    merged.clock[clocked] = np.nan_to_num(time.clock[clocked], nan=np.inf, posinf=np.inf)
    merged.twelve_hour[clocked] = time.twelve_hour[clocked]
    merged.offset = np.where(np.isnan(time.offset), merged.offset, time.offset)
    return merged


def _fill_midnights(days: Floats, clock: Floats) -> None:
    """Some programs write midnight as a bare date. It is taken so only amid other readings."""
    bare = np.flatnonzero(np.isfinite(days) & np.isnan(clock))
    if len(bare):
        others = np.sort(days * DAY + clock)
        first, last = (np.searchsorted(others, days[bare] * DAY + side * 20 * MINUTE) for side in (-1, 1))
        clock[bare[last > first]] = 0.0


def _offset_in(headings: str) -> float:
    """The offset that a heading such as `Time (GMT+02:00)` names."""
    found = re.search(rf"\b(?:gmt|utc) ?(?:{_OFFSET})?(?!\w)", headings)
    if not found:
        return np.nan
    sign, hours, minutes, fraction = found.groups("0")
    return (float(f"{hours}.{fraction}") * HOUR + int(minutes) * MINUTE) * (1 if sign == "+" else -1)


def _offset_of_cell(cell: str) -> float:
    """It need not say UTC. But a bare -300 is more likely minutes than three hours, and is not read."""
    text = plain(cell)
    bare = re.fullmatch(_OFFSET, text) and not re.fullmatch(r".\d{3}", text)
    return _offset_in(f"utc{text}" if bare else text)
