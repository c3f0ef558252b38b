"""Splitting the text under a header into columns, and keeping each row's line number."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from operator import itemgetter
from typing import Literal

import numpy as np

from companion.errors import UserError
from companion.files.options import Progress
from companion.files.tables import limits
from companion.files.tables.column import Column, Integers
from companion.files.tables.header import Header
from companion.files.tables.tokens import Tokens

SURPLUS = "surplus"
"""The column that is filled where a row has more cells than the header."""
ANYTHING = "anything"
"""The column that is filled where a row is not empty."""

_BLOCK = 1_000_000
_SLOW_ROWS = 50_000

csv.field_size_limit(max(csv.field_size_limit(), limits.ITEM_BYTES))


@dataclass(frozen=True)
class Cells:
    columns: dict[str, Column]
    lines: Integers

    @staticmethod
    def of_rows(names: Iterable[str], rows: Sequence[Sequence[str]], lines: Sequence[int]) -> "Cells":
        columns = {name: Column.of(map(itemgetter(place), rows)) for place, name in enumerate(names)}
        return Cells(columns, np.array(lines, np.int64))

    @staticmethod
    def joined(parts: list["Cells"]) -> "Cells":
        names = dict.fromkeys(name for part in parts for name in part.columns)
        columns = {
            name: Column.joined([part.columns.get(name) or Column.blank(len(part.lines)) for part in parts])
            for name in names
        }
        return Cells(columns, np.concatenate([np.empty(0, np.int64), *(part.lines for part in parts)]))


def split(name: str, text: str, header: Header, end: int, progress: Progress) -> Iterator[Cells]:
    """The rows from the header to the offset `end`, block by block."""
    bare = header.layout.bare_notes and header.delimiter == ";" and '"' not in text[header.start : header.end]
    splitter = _Splitter(name, header, csv.QUOTE_NONE if bare else csv.QUOTE_MINIMAL)
    start, line = header.end, text.count("\n", 0, header.end) + 1
    while start < end:
        stop = text.find("\n", start + _BLOCK, end) + 1 or end
        cells = splitter.quickly(text[start:stop], line)
        if cells is None:
            for cells, position in splitter.carefully(text[start:end], line):
                yield cells
                progress((start + position) / len(text))
            return
        yield cells
        start, line = stop, line + len(cells.lines)
        progress(start / len(text))


@dataclass(frozen=True)
class _Splitter:
    name: str
    header: Header
    quoting: Literal[0, 3]

    def quickly(self, block: str, line: int) -> Cells | None:
        """None unless every line is one row that is no wider than the header."""
        tokens = Tokens.of(block, self.header.delimiter, quotes=self.quoting != csv.QUOTE_NONE)
        if tokens is None or tokens.filled_from(self.header.width).any():
            return None
        columns = {name: tokens.column(place, varied=name == "time") for name, place in self.header.positions.items()}
        columns[ANYTHING] = Column.of_mask(tokens.filled_from(0))
        return Cells(columns, line + np.arange(len(tokens.counts)))

    def carefully(self, text: str, line: int) -> Iterator[tuple[Cells, int]]:
        """Blocks of rows, each with the offset that it reached."""
        stream = io.StringIO(text, newline="")
        rows = self._rows(stream, line)
        positions = self.header.positions | {SURPLUS: self.header.width}
        while block := list(islice(rows, _SLOW_ROWS)):
            columns = {
                name: Column.of(row[place] if place < len(row) else "" for _, row in block)
                for name, place in positions.items()
            }
            columns[ANYTHING] = Column.of_mask(np.array([any(row) for _, row in block]))
            yield Cells(columns, np.array([number for number, _ in block])), stream.tell()

    def _rows(self, stream: io.StringIO, first: int) -> Iterator[tuple[int, list[str]]]:
        taken: list[str] = []

        def lines() -> Iterator[str]:
            for text in stream:
                taken.append(text)
                yield text

        line = first
        try:
            for row in self._reader(lines(), strict=False):
                if len(taken) > 1:  # A stray quotation mark would swallow the rows after it.
                    list(self._reader(iter(taken), strict=True))
                yield line, self._fitted(row)
                line += len(taken)
                taken.clear()
        except csv.Error as error:
            cause = "a cell is too long" if "limit" in str(error) else "a quotation mark is not closed"
            raise UserError(f"{self.name}, line {line}: {cause}.") from error

    def _reader(self, lines: Iterator[str], *, strict: bool) -> Iterator[list[str]]:
        spaced = not self.header.layout.bare_notes
        return csv.reader(
            lines, delimiter=self.header.delimiter, quoting=self.quoting, skipinitialspace=spaced, strict=strict
        )

    def _fitted(self, row: list[str]) -> list[str]:
        """Gives surplus cells back to a note in the last column; else gathers them in one cell."""
        width, delimiter = self.header.width, self.header.delimiter
        if len(row) <= width or not (surplus := "".join(row[width:]).strip()):
            return row[:width]
        # Between commas, a number in the note's place may be the decimals of the cell before it.
        in_note = self.header.positions.get("note") == width - 1 and not self.header.layout.strict
        if in_note and not (delimiter == "," and row[width - 1][:1].isdigit()):
            return [*row[: width - 1], (", " if delimiter == "," else delimiter).join(row[width - 1 :])]
        return [*row[:width], surplus if delimiter == "," or self.header.layout.strict else ""]
