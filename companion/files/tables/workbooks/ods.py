"""Measuring an OpenDocument spreadsheet, in which a row, a cell or a space may say how often it is repeated."""

from typing import IO

from companion.files.tables.records.xml_walk import pieces_of, walk
from companion.files.tables.workbooks.extent import Extent

_CELLS = ("table-cell", "covered-table-cell")
_TEXTS = ("office:string-value", "office:date-value", "office:time-value", "table:formula")
_VALUES = frozenset(("office:value", "office:boolean-value", "office:value-type", *_TEXTS))
_EACH_TEXT = 32
"""Bytes that a text counts for beyond its characters: millions of short ones cost more than their length."""


def measure(name: str, content: IO[bytes]) -> None:
    sheets = _Sheets(Extent(name))
    walk(name, pieces_of(content), sheets.start, sheets.end, sheets.text)


class _Sheets:
    """Empty rows and cells count only when a value follows, since LibreOffice repeats them to the sheet's end."""

    def __init__(self, extent: Extent) -> None:
        self._extent = extent
        self._rows = self._columns = 0
        self._row_repeats = self._copies = 1
        self._open_cells = 0
        """A cell may hold a drawing with a table of its own, all of which is only text to the library."""

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if self._open_cells:
            self._open_cells += tag in _CELLS
            if tag == "s":
                self._extent.add_text(_count(attributes, "text:c") * self._copies)
            elif tag == "p":
                self._extent.add_text(_EACH_TEXT * self._copies)
        elif tag in _CELLS:
            repeats = _count(attributes, "table:number-columns-repeated")
            self._open_cells, self._columns, self._copies = 1, self._columns + repeats, 0
            if not _VALUES.isdisjoint(attributes):
                self._copies = repeats * self._row_repeats
                self._extent.reach(self._rows, self._columns)
                size = sum(_EACH_TEXT + len(attributes[name]) for name in _TEXTS if name in attributes)
                self._extent.add_text(size * self._copies)
        elif tag == "table-row":
            self._row_repeats = _count(attributes, "table:number-rows-repeated")
            self._rows, self._columns = self._rows + self._row_repeats, 0

    def end(self, tag: str) -> None:
        if tag in _CELLS:
            self._open_cells -= 1
        elif tag == "table" and not self._open_cells:
            self._extent.next_sheet()
            self._rows = 0

    def text(self, text: str) -> None:
        if self._open_cells:
            self._extent.add_text(len(text) * self._copies)


def _count(attributes: dict[str, str], name: str) -> int:
    return max(1, int(attributes.get(name, 1)))
