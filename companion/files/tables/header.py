"""Recognising a table by its header, wherever that is and whatever separates its cells."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from companion.files.tables.encodings import plain

Positions = dict[str, int]
"""Where in a row each of a layout's columns is."""
Locate = Callable[[Sequence[str]], Positions | None]

_DELIMITERS = ",;\t|"
_PREAMBLE_LINES = 2000
_LONGEST_NAME = 100
_DATA = re.compile(r"""["'\s]*[-+]?\d[\d\s.,:/TZ+-]*(?:[AP]M)?["'\s]*""")


@dataclass(frozen=True)
class Layout:
    """How one format lays out its table. Every layout has a `time` column, a `date` column or both."""

    title: str
    source: str
    locate: Locate
    """Given a row's cells as `plain` text, the columns if that row is this format's header."""
    sections: bool = False
    """Further headers, with other columns, may follow."""
    section_start: str = ""
    """A pattern for how those begin, if not with the first header's word."""
    spare_cells: int = 0
    """The program writes this many cells more than its header names."""
    exported: bool = True
    """A program wrote the rows, so a short last one was cut off."""
    bare_notes: bool = False
    """Between semicolons, a quotation mark is an ordinary character."""
    strict: bool = False
    """A row that cannot be read is an error."""
    lists_unread: bool = False
    """The columns are the user's own, so the summary names those that were not read."""


def by_name(names: Sequence[str], patterns: Mapping[str, str | tuple[str, ...]]) -> Positions:
    """Gives each column, in turn, the first cell not yet taken whose start matches its pattern, or one of them."""
    positions: Positions = {}
    free = {position: name for position, name in enumerate(names) if 0 < len(name) <= _LONGEST_NAME}
    for column, choices in patterns.items():
        matchers = map(re.compile, [choices] if isinstance(choices, str) else choices)
        found = next((position for each in matchers for position, name in free.items() if each.match(name)), None)
        if found is not None:
            positions[column] = found
            del free[found]
    return positions


def requiring(patterns: Mapping[str, str | tuple[str, ...]], *required: str) -> Locate:
    """Locates a header that has all the required columns. The first should be the rarest: it is tried alone."""

    def locate(names: Sequence[str]) -> Positions | None:
        if not by_name(names, {required[0]: patterns[required[0]]}):
            return None
        found = by_name(names, patterns)
        return found if found.keys() >= set(required) else None

    return locate


@dataclass(frozen=True)
class Header:
    layout: Layout
    delimiter: str
    cells: list[str]
    positions: Positions
    start: int
    end: int
    """Offsets in the text of the header and of the first row after it."""

    @property
    def width(self) -> int:
        """The most cells that a row may fill."""
        return len(self.cells) + self.layout.spare_cells


def find_header(text: str, layouts: Sequence[Layout]) -> Header | None:
    """The first header of any layout, except that the last layout counts only where no other is found."""
    fallback = None
    for start, end, delimiter, cells in _candidates(text):
        names = [plain(cell) for cell in cells]
        for layout in layouts:
            if positions := layout.locate(names):
                header = Header(layout, delimiter, cells, positions, start, end)
                if layout is not layouts[-1]:
                    return header
                if fallback is None or _was_a_title(fallback, header, text):
                    fallback = header
    return fallback


def _was_a_title(earlier: Header, later: Header, text: str) -> bool:
    """A line such as `Glucose log, Date` passes for a header, but a fuller one follows it before any rows do."""
    timed_lines = len(re.findall(r"\d:\d\d.*", text[earlier.end : later.start]))
    return timed_lines < 2 and len(later.positions) >= len(earlier.positions) + timed_lines


def section_headers(text: str, first: Header) -> list[Header]:
    """`first` and the headers after it."""
    headers = [first]
    if first.layout.sections:
        opening = re.match(r"\W*\w*", text[first.start : first.end])
        start = first.layout.section_start or re.escape(opening[0] if opening else "")
        for line in re.finditer(f"\n({start}.*\n)", text):
            cells = _split(line[1], first.delimiter)
            if line.start(1) >= first.end and (positions := first.layout.locate([plain(cell) for cell in cells])):
                headers.append(Header(first.layout, first.delimiter, cells, positions, *line.span(1)))
    return headers


def _candidates(text: str) -> Iterator[tuple[int, int, str, list[str]]]:
    lines = list(islice(io.StringIO(text, newline=""), _PREAMBLE_LINES))
    start = data_rows = 0
    for number, line in enumerate(lines):
        if any(map(_DATA.fullmatch, re.split(f"[{_DELIMITERS}]", line, maxsplit=3)[:3])):
            data_rows += 1
        # In a preamble a few lines hold numbers; after many such lines, only words can still begin a header.
        if data_rows < 20 or not re.search(r"\d", line[:40]):
            row = line
            for following in lines[number + 1 : number + 10]:  # A name may be wrapped inside its quotes.
                if row.count('"') % 2:
                    row += following
            for delimiter in sorted(_DELIMITERS, key=row.count, reverse=True):
                cells = _split(row, delimiter) if delimiter in row else []
                if len(cells) > 1:
                    yield start, start + len(row), delimiter, cells
        start += len(line)


def _split(row: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([row], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
