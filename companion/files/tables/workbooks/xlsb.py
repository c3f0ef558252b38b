"""Measuring the sheets of a binary Excel workbook. The records are those of [MS-XLSB]."""

import zipfile
from collections.abc import Iterator

from companion.files.tables.workbooks.extent import Extent

_ROW, _SHARED_CELL, _SHARED_TEXT, _BEGIN_CELLS, _END_CELLS = 0x00, 0x07, 0x13, 0x91, 0x92
_VALUE_CELLS = range(0x02, 0x0C)


def measure(name: str, archive: zipfile.ZipFile) -> None:
    """A sheet may have any name in the archive, so every part is looked at."""
    lengths: list[int] = []
    for entry in archive.infolist():
        if entry.filename.lower().endswith("sharedstrings.bin"):
            lengths += [len(data) // 2 for kind, data in _records(archive.read(entry)) if kind == _SHARED_TEXT]
    for entry in archive.infolist():
        content = archive.read(entry)
        if content.startswith((b"\x81\x01", b"\x93\x01", b"\x94\x01")):  # The records that a sheet opens with.
            _measure_sheet(Extent(name), content, lengths)


def _measure_sheet(extent: Extent, content: bytes, lengths: list[int]) -> None:
    row, in_cells = 0, False
    for kind, data in _records(content):
        if kind in (_BEGIN_CELLS, _END_CELLS):
            in_cells = kind == _BEGIN_CELLS
        elif in_cells and kind == _ROW:
            row = int.from_bytes(data[:4], "little")
        elif in_cells and kind in _VALUE_CELLS:
            extent.reach(row + 1, int.from_bytes(data[:4], "little") + 1)
            if kind == _SHARED_CELL and (index := int.from_bytes(data[8:12], "little")) < len(lengths):
                extent.add_text(lengths[index])


def _records(content: bytes) -> Iterator[tuple[int, bytes]]:
    place = 0
    while place < len(content):
        kind, place = _number(content, place, 2)
        size, place = _number(content, place, 4)
        yield kind, content[place : place + size]
        place += size


def _number(content: bytes, place: int, longest: int) -> tuple[int, int]:
    """Seven bits a byte; the eighth says that another follows. Also returns the place after it."""
    number = 0
    for count, byte in enumerate(content[place : place + longest]):
        number |= (byte & 0x7F) << 7 * count
        if byte < 0x80:
            return number, place + count + 1
    return number, place + longest
