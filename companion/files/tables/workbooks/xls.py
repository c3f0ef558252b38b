"""Measuring a workbook of Excel 95 to 2003. The records are those of [MS-XLS]."""

import io
import struct
from bisect import bisect_left
from collections.abc import Iterator
from itertools import accumulate

import olefile

from companion.files.tables.workbooks.extent import Extent

_BEGIN, _END, _SHEET, _DIMENSIONS, _SHARED_TEXTS, _CONTINUE = 0x809, 0x0A, 0x85, 0x200, 0xFC, 0x3C
_SHARED_CELL, _RUN_OF_CELLS, _PASSWORD = 0xFD, 0xBD, 0x2F
_VALUE_CELLS = frozenset((0x06, 0xD6, 0x203, 0x204, 0x205, 0x27E, _SHARED_CELL, _RUN_OF_CELLS))
_PROTECTED = "it is protected by a password"


def measure(name: str, content: bytes) -> None:
    """Raises `ValueError` for a file that is damaged or protected."""
    extent, stream = Extent(name), _workbook_stream(content)
    starts: list[int] = []
    texts: list[bytes] = []
    try:
        previous = 0
        for kind, data in _records(stream, 0):
            previous = previous if kind == _CONTINUE else kind
            if kind == _PASSWORD:
                raise ValueError(_PROTECTED)
            if kind == _SHEET:
                starts.append(struct.unpack_from("<I", data)[0])
            elif previous == _SHARED_TEXTS:
                texts.append(data)
        lengths = _shared_lengths(extent, texts) if texts else []
        for start in starts:
            _measure_sheet(extent, _records(stream, start), lengths)
            extent.next_sheet()
    except struct.error as error:
        raise ValueError("a record is cut short") from error


def _workbook_stream(content: bytes) -> bytes:
    try:
        with olefile.OleFileIO(io.BytesIO(content)) as container:
            for name in filter(container.exists, ("Workbook", "Book")):
                if container.get_size(name) <= len(content):
                    return container.openstream(name).read()
            protected = container.exists("EncryptedPackage")
    except Exception as error:  # What the library raises for damage is of many kinds.
        raise ValueError("its container is damaged") from error
    raise ValueError(_PROTECTED if protected else "it holds no sheets")


def _records(stream: bytes, place: int) -> Iterator[tuple[int, bytes]]:
    """From `place` to the end of that part, without the charts inside it."""
    depth = 0
    while place + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, place)
        place += 4 + size
        depth += (kind == _BEGIN) - (kind == _END)
        if kind == _END and depth <= 0:
            return
        if depth <= 1:
            yield kind, stream[place - size : place]


def _measure_sheet(extent: Extent, records: Iterator[tuple[int, bytes]], lengths: list[int]) -> None:
    for kind, data in records:
        if kind == _DIMENSIONS:  # Room is reserved for all that it declares.
            first_row, rows, _, columns = struct.unpack_from("<HHHH" if len(data) < 14 else "<IIHH", data)
            if first_row > rows > 0:
                raise ValueError("a sheet ends before it starts")
            extent.check_cells(rows * columns)
        elif kind in _VALUE_CELLS:
            row, column = struct.unpack_from("<HH", data)
            extent.reach(row + 1, column + (len(data) // 6 - 1 if kind == _RUN_OF_CELLS else 1))
            if kind == _SHARED_CELL and (index := struct.unpack_from("<I", data, 6)[0]) < len(lengths):
                extent.add_text(lengths[index])


def _shared_lengths(extent: Extent, records: list[bytes]) -> list[int]:
    """A text may run on into the next record, which then starts by saying again how wide its characters are."""
    data, ends = b"".join(records), list(accumulate(map(len, records)))
    extent.check_cells(struct.unpack_from("<I", data, 4)[0])
    lengths, place = [], 8
    while place + 3 <= len(data):
        left, flags = struct.unpack_from("<HB", data, place)
        lengths.append(left)
        place, trailing = place + 3, 0
        for bit, size, bytes_each in ((0x08, 2, 4), (0x04, 4, 1)):  # Formatting runs, and phonetic text.
            if flags & bit:
                trailing += bytes_each * int.from_bytes(data[place : place + size], "little")
                place += size
        while left and place < len(data):
            width, end = 1 + (flags & 1), ends[bisect_left(ends, place)]
            if left * width <= end - place or end == len(data):
                place, left = place + left * width, 0
            else:
                left, flags, place = left - (end - place) // width, data[end], end + 1
        place += trailing
    return lengths
