"""Measuring the sheets of an xlsx workbook."""

import re
import zipfile
from collections import Counter
from collections.abc import Iterator

from companion.errors import UserError
from companion.files.tables.records.xml_walk import pieces_of, walk
from companion.files.tables.workbooks.extent import Extent

_CHUNK = 1 << 22
_UNUSUAL_CELL = re.compile(rb'<c(?! r="[A-Z]{1,3}\d{1,7}")[\s/>]')
_PREFIXED_CELL = re.compile(rb":c[\s/>]")
_REFERENCE = re.compile(r"([A-Za-z]{0,8})(\d{1,12})")


def measure(name: str, archive: zipfile.ZipFile) -> None:
    """A sheet may have any name in the archive, so every part is looked at."""
    lengths = _shared_lengths(name, archive)
    for entry in archive.infolist():
        if _needs_a_close_look(name, archive, entry, lengths):
            sheet = _Sheet(Extent(name), lengths)
            with archive.open(entry) as stream:
                walk(name, pieces_of(stream), sheet.start, sheet.end, sheet.text)


def _pieces(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, start: bytes) -> Iterator[bytes]:
    """The part's content, cut only before `start` where that is found."""
    rest = b""
    with archive.open(entry) as stream:
        while chunk := stream.read(_CHUNK):
            piece, found, after = (rest + chunk).rpartition(start)
            piece, rest = (piece, found + after) if piece else (found + after, b"")
            yield piece
    yield rest


def _shared_lengths(name: str, archive: zipfile.ZipFile) -> list[int]:
    """The size of each shared text, markup included."""
    lengths: list[int] = []
    for entry in archive.infolist():
        if entry.filename.lower().endswith("sharedstrings.xml"):
            head, *texts = re.split(rb"<(?:[\w.-]+:)?si[\s/>]", archive.read(entry))
            for declared in re.findall(rb"""uniqueCount\s*=\s*["']\+?(\d{1,30})""", head):
                Extent(name).check_cells(int(declared))
            lengths += map(len, texts)
    return lengths


def _needs_a_close_look(name: str, archive: zipfile.ZipFile, entry: zipfile.ZipInfo, lengths: list[int]) -> bool:
    """A quick search clears a sheet that is written the usual way, and is within the limits with its empty cells."""
    extent, is_sheet, doubtful = Extent(name), False, False
    for piece in _pieces(archive, entry, b"<c "):
        is_sheet = is_sheet or b"sheetData" in piece
        if not is_sheet:
            continue
        shared = Counter(re.findall(rb' t="s"><v>(\d{1,10})<', piece))
        unusual = shared.total() != piece.count(b'"s"') + piece.count(b"'s'")
        doubtful = unusual or bool(_UNUSUAL_CELL.search(piece) or _PREFIXED_CELL.search(piece))
        columns = {letters.decode() for letters in set(re.findall(rb'<c r="([A-Z]{1,3})', piece))}
        rows = set(re.findall(rb'<c r="[A-Z]{1,3}(\d{1,7})', piece))
        try:
            extent.reach(max(map(int, rows), default=0), max(map(_column, columns), default=0))
            extent.add_text(sum(_length(lengths, index) * count for index, count in shared.items()))
        except UserError:
            doubtful = True
        if doubtful:
            break
    return doubtful


class _Sheet:
    """A row or cell that does not say where it is follows the one before."""

    def __init__(self, extent: Extent, lengths: list[int]) -> None:
        self._extent, self._lengths = extent, lengths
        self._row = self._cell_row = self._column = 0
        self._is_shared, self._value = False, ""

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in ("row", "c"):
            place = _REFERENCE.fullmatch(attributes.get("r", "").replace("$", ""))
            if "r" in attributes and not place:
                raise ValueError("a cell has no valid place")
            if tag == "row":
                self._row, self._column = int(place[2]) if place else self._row + 1, 0
            else:
                self._cell_row = int(place[2]) if place else max(1, self._row)
                self._column = _column(place[1].upper()) if place else self._column + 1
                self._is_shared = attributes.get("t") == "s"
        elif tag in ("v", "is"):
            self._extent.reach(self._cell_row, self._column)
            self._value = ""

    def end(self, tag: str) -> None:
        if tag == "v" and self._is_shared:
            self._extent.add_text(_length(self._lengths, self._value))

    def text(self, text: str) -> None:
        self._value = (self._value + text)[-20:]


def _length(lengths: list[int], index: str | bytes) -> int:
    """The library takes what is no number for the first text."""
    number = int(index) if index.strip().isdigit() else 0
    return lengths[number] if number < len(lengths) else 0


def _column(letters: str) -> int:
    return sum((ord(letter) - ord("@")) * 26**place for place, letter in enumerate(reversed(letters)))
