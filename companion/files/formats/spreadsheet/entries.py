"""Laying a person's table out as one row for each entry, with its time, under the names that the reader knows."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from companion.api import DAY, MINUTE
from companion.files.findings import Findings
from companion.files.formats.spreadsheet.occasions import usual_time
from companion.files.formats.spreadsheet.sheet import DITTO, LAYOUT, Sheet
from companion.files.formats.spreadsheet.slots import GLUCOSE_ROLES, Slot, find_slots
from companion.files.options import Progress
from companion.files.tables.cells import ANYTHING, SURPLUS, Cells
from companion.files.tables.column import Column, Floats, Mask
from companion.files.tables.dates.date_formats import take_apart
from companion.files.tables.dates.row_times import place_times, read_wall_clock
from companion.files.tables.dates.typed_times import mend_typed_times
from companion.files.tables.encodings import plain
from companion.files.tables.table import Table
from companion.kinds import ASSUMED_TIME

_RENAMED = {"am-pm": "half"}
_TIMING = ("date", "time")
_SAYS_WHEN = ("occasion", "meal", "note", "type")
_SAMPLED_TEXTS = 5000


def numbered(table: Table, role: str) -> list[str]:
    """The names of the columns that have a role: `insulin`, `insulin 2` and so on."""
    return [name for name in table.headings if re.fullmatch(rf"{role}( \d+)?", name)]


def has_no_clock(sheet: Sheet, roles: Sequence[str]) -> bool:
    """It has dates alone. A workbook's dates may all bear a midnight that nobody typed."""
    for place in (place for place, role in enumerate(roles) if role in _TIMING):
        cells = sheet.first_cells(place)
        if not sheet.rows or (roles[place] == "time" and "date" in roles):
            return False
        fields = take_apart(cells)
        clocks = np.where(np.isfinite(fields.count), fields.count % DAY, fields.clock)
        dated = np.isfinite(fields.year) | np.isfinite(fields.count)
        if np.nansum(clocks) or not dated.any() or np.isfinite(clocks).sum() == 1:
            return False
    return True


def entries_of(sheet: Sheet, roles: Sequence[str], findings: Findings, progress: Progress) -> Table:
    columns, whole = sheet.cells(roles, progress)
    grid = has_no_clock(sheet, roles)
    alone = not {"date", "time"} <= set(roles) and not grid
    written = columns  # With their gaps and ditto marks.
    columns = {place: _filled_down(its, blanks=roles[place] == "date" and not alone) for place, its in columns.items()}
    slots = find_slots(sheet.names, roles, columns, grid=grid)
    if "date" not in roles and len(times := [place for place in columns if roles[place] == "time"]) > 1:
        dated = [place for place in times if np.isfinite(take_apart(sheet.first_cells(place)).year).any()]
        for slot in slots:  # A bare clock is on the day of the row's full time.
            slot.date = dated[0] if dated and slot.time not in dated else None

    headings: dict[str, str] = {}
    parts, kept = [], []
    for slot in slots:
        places = _named(slot, roles)
        headings = {name: sheet.names[place] for name, place in places.items()} | headings
        named = {name: columns[place] for name, place in places.items()}
        named |= {name: whole.columns[name] for name in (ANYTHING, SURPLUS) if name in whole.columns}
        if slot.date is not None:
            named["own date"] = Column.of_mask(written[slot.date].filled() & ~written[slot.date].has(DITTO))
        parts.append(Cells(named, whole.lines))
        kept.append(_used(slot, columns, roles) if len(slots) > 1 else np.ones(len(whole.lines), bool))
    kept[0] |= ~np.any(kept, axis=0)
    row, part = np.nonzero(np.array(kept).T)
    cells = parts[0] if len(parts) == 1 else _interleaved(parts, part * len(whole.lines) + row)

    table = Table(cells, findings, LAYOUT.source, headings)
    table.preamble = sheet.text[: sheet.header.end]
    usual = np.array([np.nan if slot.usual is None else slot.usual for slot in slots])[part]
    later = np.array([slot.later for slot in slots])[part]
    padded = any(re.search(r"(^|[ T])0\d:", row[at]) for row in sheet.rows for at in columns if roles[at] in _TIMING)
    _place_in_time(table, cells, usual if grid else None, later, padded=padded)
    return table


def _named(slot: Slot, roles: Sequence[str]) -> dict[str, int]:
    places = {name: place for name, place in (("date", slot.date), ("time", slot.time)) if place is not None}
    counts: Counter[str] = Counter()
    for place in slot.places:
        role = _RENAMED.get(roles[place], roles[place])
        counts[role] += 1
        places[role if counts[role] == 1 else f"{role} {counts[role]}"] = place
    return places


def _used(slot: Slot, columns: Mapping[int, Column], roles: Sequence[str]) -> Mask:
    """The rows in which the slot holds something."""
    own = [place for place in slot.places if roles[place] not in ("zone", "type", "unit", "person", "am-pm")]
    return np.logical_or.reduce([~columns[place].has(r"^(\W*|n/?a)$") for place in own])  # type: ignore[no-any-return]


def _interleaved(parts: list[Cells], order: np.ndarray) -> Cells:
    cells = Cells.joined(parts)
    return Cells(
        {name: Column(its.codes[order], its.stored) for name, its in cells.columns.items()}, cells.lines[order]
    )


def _filled_down(column: Column, *, blanks: bool) -> Column:
    """A ditto mark stands for the cell above it, and so do `blanks`."""
    if len(column.stored) > _SAMPLED_TEXTS and not blanks:  # Nobody typed so many.
        return column
    same = column.has(DITTO)
    if not (blanks or same.any()):
        return column
    own = column.filled() & ~same
    above = np.maximum.accumulate(np.where(own, np.arange(len(own)), 0))
    return Column(np.where(same | (blanks & ~own), column.codes[above], column.codes), column.stored)


def _place_in_time(table: Table, cells: Cells, usual: Floats | None, later: Floats, *, padded: bool) -> None:
    """`usual` has the times of day that the headings of a grid suggest. Assumed times are marked by their source."""
    findings, headings = table.findings, " ".join(table.headings.get(name, "") for name in ("date", "time"))
    wall = read_wall_clock(cells, headings, table.preamble, findings)
    assumed = later > 0
    if usual is not None:
        wall.clock[:] = np.where(np.isnan(usual), _named_times(table), usual)
        assumed = np.isfinite(wall.clock)
        # The night's column, to the right of the evening's, is the next day's.
        wall.days[1:] += (np.diff(table.lines) == 0) & (np.diff(wall.clock) < -DAY / 2) & (wall.clock[1:] < DAY / 4)
    elif np.isnan(wall.offset).all():
        tested = np.any([table[role].filled() for role in GLUCOSE_ROLES], axis=0)
        own_date = table["own date"].filled() if {"date", "time"} <= table.headings.keys() else None
        assumed |= mend_typed_times(
            wall, table.lines, tested, own_date, lambda: _named_times(table), findings, padded=padded
        )
    wall.clock[:] += later
    table.times = place_times(wall, findings)
    if usual is not None and assumed.any():
        findings.remark(
            "The table has no clock times, so each occasion was given a usual hour, such as 07:30 for breakfast."
        )
    if later.any():
        findings.remark(
            f"A reading after a meal has no time of its own, and was put {later.max() / MINUTE:g} minutes later."
        )
    if assumed.any():
        table.source = np.array([LAYOUT.source, ASSUMED_TIME], object)[assumed.astype(int)]
        findings.remark(
            "Assumed times are marked as such. They serve the logbook and the report, and calibrate nothing."
        )

    table.close_stray_rows()


def _named_times(table: Table) -> Floats:
    """The usual time of the occasion that each row names, or NaN."""
    times = np.full(len(table.lines), np.nan)
    for name in _SAYS_WHEN:
        times = np.where(np.isnan(times), table[name].map(lambda cell: usual_time(plain(cell)), float), times)
    return times
