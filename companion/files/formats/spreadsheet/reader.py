"""A person's own table. What is not clear from both its header and its values is asked, never guessed."""

import re
from collections.abc import Sequence

import numpy as np

from companion.errors import UserError
from companion.files.findings import TOTALS, Findings
from companion.files.formats.spreadsheet.amounts import add_activity, add_insulin, are_daily_totals
from companion.files.formats.spreadsheet.entries import entries_of, has_no_clock, numbered
from companion.files.formats.spreadsheet.food import NO, add_food
from companion.files.formats.spreadsheet.glucose import add_glucose
from companion.files.formats.spreadsheet.headings import is_about_workouts
from companion.files.formats.spreadsheet.occasions import usual_time
from companion.files.formats.spreadsheet.roles import Roles
from companion.files.formats.spreadsheet.sheet import LAYOUT, Sheet, find_by_dates, with_dittos_spelt_out
from companion.files.formats.spreadsheet.slots import GLUCOSE_ROLES
from companion.files.options import ROLES, SKIP, Ambiguous, Progress, lacking
from companion.files.tables import limits
from companion.files.tables.archives import Member, part_of
from companion.files.tables.encodings import decode, plain
from companion.files.tables.header import Header, section_headers
from companion.files.tables.table import Table

__all__ = ["LAYOUT", "read", "read_unnamed"]

_ADDED_UP = ("carbs", "protein", "fat", "fibre", "insulin", "steps", "heart-rate")
_TOTAL_ROW = r"^(daily |day |grand |sub)?(totals?|sum|summe|gesamt|average|avg|mean|goal|remaining)\W*$"
_MOST_SECTIONS = 2000


def read(header: Header, text: str, findings: Findings, progress: Progress) -> None:
    """Raises `Ambiguous` for the option `columns` where the table is unclear."""
    limits.check_count(findings.name, text.count("\n"), "rows")
    text = with_dittos_spelt_out(text, header)
    headers = section_headers(text, header) if header.positions else [header]
    # A header that is merely repeated, as on each printed page, starts no new table.
    headers = [its for its, last in zip(headers, [None, *headers], strict=False) if not last or its.cells != last.cells]
    ends = [*(following.start for following in headers[1:]), len(text)]
    if len(headers) > _MOST_SECTIONS:
        raise UserError(f"{findings.name}: it holds over {_MOST_SECTIONS:,} tables. Split the file.")
    sheets = [Sheet.under(findings.name, its, text, end) for its, end in zip(headers, ends, strict=True)]
    doubts = []
    for sheet in sheets:
        try:
            roles = _roles_of(sheet, findings)
        except Ambiguous as doubt:
            doubts.append(doubt)
            continue
        findings.sample = findings.sample or sheet.sample(roles)
        _read_entries(entries_of(sheet, roles, findings, part_of(progress, 0.1, 0.6)), sheet)
        if unread := [sheet.heading(at) for at, role in enumerate(roles) if role == SKIP and sheet.names[at]]:
            findings.remark(f"Columns that were not read: {', '.join(unread)}.")
    if len(doubts) == len(sheets):
        raise doubts[0]
    for each in doubts:
        findings.remark(f"A table was not read: {each.question}")


def read_unnamed(member: Member, findings: Findings) -> None:
    """A file in no known format may still be a table with dates, whose columns only the user can name."""
    head = decode(member.head)[0]
    if not re.match(r"\s*[<\[{%]", head) and "\0" not in head and (header := find_by_dates(head)):
        sheet = Sheet.under(findings.name, header, head, len(head))
        _roles_of(sheet, findings)  # Asks before all of it is loaded.
        findings.format = LAYOUT.title
        text = decode(member.load())[0]
        read(find_by_dates(text[: len(member.head)]) or header, text, findings, member.progress)


def _roles_of(sheet: Sheet, findings: Findings) -> list[str]:
    """What the user said of this header, or of any table; else what the table shows."""
    options, width = findings.options, len(sheet.names)
    remembered = tuple(options.remembered.get(sheet.key, "").split(","))
    usable = len(remembered) == width and set(remembered) <= ROLES.keys() and not lacking(remembered)
    if told := options.columns or (remembered if usable else ()):
        roles, doubt = [*told, *[SKIP] * width][:width], ""
        if set(told[width:]) - {SKIP}:
            doubt = f"it has {width} columns, but {len(told)} were named"
        findings.remark("The columns were read as you named them.")
    else:
        found = Roles(sheet)
        roles, doubt = found.roles, found.doubt
    if not doubt and has_no_clock(sheet, roles) and not _names_occasions(sheet, roles):
        doubt = "its rows have no time of day, and may be daily totals"
    if doubt:
        raise Ambiguous(
            f"{findings.name}, line {sheet.line}: the table was not read, because {doubt}.",
            "columns",
            "If it holds single readings, meals or doses, say what each column is with --columns "
            f"(so far: {','.join(roles[:30])}).",
            sheet.sample(roles),
        )
    return roles


def _names_occasions(sheet: Sheet, roles: Sequence[str]) -> bool:
    """A paper logbook says when glucose was measured, in its headings or in a column."""
    headings = [name for name, role in zip(sheet.names, roles, strict=True) if role in GLUCOSE_ROLES]
    places = [place for place, role in enumerate(roles) if role in ("occasion", "meal", "note", "type")]
    cells = (plain(row[place]) for row in sheet.rows for place in places)
    return bool(headings) and any(usual_time(text) is not None for text in (*headings, *cells))


def _read_entries(table: Table, sheet: Sheet) -> None:
    table.close(~table["control"].has(NO) | table["type"].has("control|kontroll"), "a test with control solution")
    table.close(table["meal"].has(_TOTAL_ROW) | table["meal 2"].has(_TOTAL_ROW), TOTALS)
    if 1 < len(set(people := table["person"].stripped()[table.open].tolist()) - {""}) <= len(people) / 2:
        table.findings.remark("The rows have several IDs, and were all read as one person's. Split the file if not.")
    for name in [name for role in _ADDED_UP for name in numbered(table, role) if are_daily_totals(table, name)]:
        table.skip(table[name].filled(), TOTALS)
        del table[name]
    add_glucose(table)
    add_food(table)
    add_insulin(table)
    add_activity(table, workouts=is_about_workouts(sheet.names))
    if table.findings.total:  # Notes alone are no reason to take a table.
        for name in numbered(table, "note"):
            table.add_notes(np.where(table[name].has(r"^n/?a$"), "", table[name].stripped()))
    table.finish()
