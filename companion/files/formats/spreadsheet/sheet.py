"""Finding a person's own table in a text: its header, which may be two rows or none, and its columns."""

import csv
import hashlib
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice, zip_longest
from pathlib import PurePath

import numpy as np

from companion.files.formats.spreadsheet.headings import claim, names_a_time, words
from companion.files.formats.spreadsheet.occasions import AFTER, BEFORE, usual_time
from companion.files.options import OF_THE_ROW, SKIP, Progress, TableSample
from companion.files.tables.cells import Cells, split
from companion.files.tables.column import Column
from companion.files.tables.dates.date_formats import take_apart
from companion.files.tables.encodings import plain, printable
from companion.files.tables.header import Header, Layout, Positions

DITTO = r"""^(-? ?(["“”„″〃]|['’‘′,]{2}) ?-?|ditto|dito|dto\.?|do\.|same( as above| day)?|\^)$"""
_SAMPLED_ROWS = 400
_SHOWN_ROWS = 8
_WIDEST = 500
_SEARCHED_LINES = 60
_NO_DATA = {SKIP, "date", "time", "note", *OF_THE_ROW}


def _locate(names: Sequence[str]) -> Positions | None:
    """A row is a header if it names a time and something to read. Its values have their say later."""
    names = [words(name) for name in names[:_WIDEST]]
    claims = list(map(claim, names)) if any(map(names_a_time, names)) else []
    if not ({"date", "time"} & set(claims) and set(claims) - _NO_DATA):
        return None
    return {str(place): place for place, role in enumerate(claims) if role != SKIP}


LAYOUT = Layout("spreadsheet", "spreadsheet", _locate, sections=True, exported=False)


@dataclass(frozen=True)
class Sheet:
    file: str
    header: Header
    text: str
    end: int
    """Where in the text the table ends."""
    names: list[str]
    """The `words` of each heading."""
    rows: list[list[str]]
    """The first rows that are not empty, each as wide as the header."""

    @staticmethod
    def under(file: str, header: Header, text: str, end: int) -> "Sheet":
        header = _with_second_row(header, text)
        width = min(len(header.cells), _WIDEST)
        rows = _rows(text[header.end : min(end, header.end + 500_000)], header.delimiter)
        filled = (row for row in rows if any(map(str.strip, row)) and not row[0].startswith("#"))
        first = [[cell.strip() for cell in (row + [""] * width)[:width]] for row in islice(filled, _SAMPLED_ROWS)]
        return Sheet(file, header, text, end, [words(plain(cell)) for cell in header.cells[:width]], first)

    @property
    def line(self) -> int:
        return self.text.count("\n", 0, self.header.start) + 1

    @property
    def key(self) -> str:
        """A digest, because a title or a file's name may hold a person's."""
        known_by = self.names if any(self.names) else [PurePath(self.file).name, *self.names]
        return hashlib.sha256("\n".join(known_by).encode(errors="replace")).hexdigest()[:16]

    def heading(self, place: int) -> str:
        return printable(" ".join(self.header.cells[place].split())[:60]) or f"column {place + 1}"

    def first_cells(self, place: int) -> Column:
        return Column.of(row[place] for row in self.rows)

    def sample(self, roles: Sequence[str]) -> TableSample:
        rows = [[printable(cell[:60]) for cell in row] for row in self.rows[:_SHOWN_ROWS]]
        return TableSample(self.file, self.key, list(map(self.heading, range(len(self.names)))), rows, list(roles))

    def cells(self, roles: Sequence[str], progress: Progress) -> tuple[dict[int, Column], Cells]:
        """All rows of the columns that have a role, by their place; and the lines that they are on."""
        keys = {place: str(place) for place, role in enumerate(roles) if role != SKIP}
        # The splitter knows these two names: times seldom repeat, and a last note may hold commas.
        keys |= {place: role for place, role in enumerate(roles) if role == "note" and place == len(roles) - 1}
        keys |= {roles.index("time"): "time"} if "time" in roles else {}
        header = replace(self.header, positions={key: place for place, key in keys.items()})
        blocks = list(split(self.file, self.text, header, self.end, progress))
        cells = Cells.joined(blocks or [Cells(dict.fromkeys(keys.values(), Column.blank(0)), np.empty(0, np.int64))])
        return {place: cells.columns[key] for place, key in keys.items()}, cells


def find_by_dates(text: str) -> Header | None:
    """The header of a table whose headings say nothing: the line above the first of its dated rows, if any."""
    lines = list(islice(io.StringIO(text, newline=""), _SEARCHED_LINES))
    starts = np.cumsum([0, *map(len, lines)]).tolist()
    delimiter = max("\t;|,", key=lambda each: sum(each in line for line in lines))
    rows = [next(iter(_rows(line, delimiter)), [])[:_WIDEST] for line in lines]
    widths = [len(row) if _has_date(row) and sum(map(bool, row)) > 1 else 0 for row in rows]
    if not any(widths):
        return None
    usual = np.median([width for width in widths if width])
    first = next(number for number, width in enumerate(widths) if width >= usual - 1 and width)
    for number in range(first - 1, max(first - 4, -1), -1):
        if sum(map(bool, rows[number])) > 1 and len(rows[number]) >= usual - 1:
            return Header(LAYOUT, delimiter, rows[number], {}, starts[number], starts[number + 1])
    return Header(LAYOUT, delimiter, [""] * max(widths), {}, starts[first], starts[first])


def with_dittos_spelt_out(text: str, header: Header) -> str:
    """A quotation mark typed alone in a cell would open a quoted one. It becomes the ditto sign, of the same length."""
    mark = re.escape(header.delimiter)
    lone = re.compile(rf'(?<![^{mark}\n])"(?=[{mark}\r\n]|$)')
    if '"' not in text or not lone.search(text):
        return text
    lines, quoted = [], False
    for line in io.StringIO(text, newline=""):
        spelt = lone.sub("〃", line)
        is_ditto = not quoted and '"' not in spelt and (line.count('"') == 1 or line.startswith('"'))
        lines.append(spelt if is_ditto else line)
        quoted ^= lines[-1].count('"') % 2 == 1
    return "".join(lines)


def _rows(text: str, delimiter: str) -> Iterable[list[str]]:
    try:
        yield from csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    except csv.Error:
        return


def _has_date(row: list[str]) -> bool:
    if not any(row):
        return False
    fields = take_apart(Column.of(row))
    return bool(np.isfinite(fields.year).any() or 9e8 < fields.count[0] < 4e9)


def _with_second_row(header: Header, text: str) -> Header:
    """A logbook heads a pair of columns Breakfast, and in the row below Before and After."""
    if not any(header.cells):
        return header
    below = re.compile(r"[^\r\n]*(\r\n?|\n)?").match(text, header.end)
    above = re.search(r"[^\r\n]*(\r\n?|\n)\Z", text[max(header.start - 2000, 0) : header.start])
    under, over = (next(iter(_rows(line[0] if line else "", header.delimiter)), []) for line in (below, above))
    for upper, lower, end in ((header.cells, under, below.end() if below else 0), (over, header.cells, header.end)):
        spanning = sum(usual_time(plain(cell)) is not None for cell in upper)
        parts = sum(bool(re.search(f"{BEFORE}|{AFTER}", name)) or claim(name) != SKIP for name in map(plain, lower))
        if spanning > 1 and parts > 1 and not any(re.search(r"\d\d", cell) for cell in lower):
            cells, occasion = [], ""
            for top, bottom in zip_longest(upper, lower, fillvalue=""):
                occasion = top if top.strip() else occasion if bottom.strip() else ""
                alone = claim(plain(bottom)) in ("date", "note") and not top.strip()
                cells.append(bottom if alone else f"{occasion} {bottom}".strip())
            return replace(header, cells=cells, end=end)
    return header
