"""Spreadsheet workbooks. Each sheet becomes CSV text, a line for each row, for the table reader.

The libraries are loaded only when a file is a workbook.
"""

import csv
import io
import os
import threading
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import IO, Self

from companion.errors import UserError
from companion.files.tables import limits

XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_DAY_ZERO = datetime.fromisoformat("1899-12-31")
_redirecting = threading.Lock()


def is_workbook(archive: zipfile.ZipFile) -> bool:
    names = set(archive.namelist())
    return bool(names & {"xl/workbook.xml", "xl/workbook.bin"}) or {"mimetype", "content.xml"} <= names


class Workbook:
    def __init__(self, name: str, stream: IO[bytes]) -> None:
        from python_calamine import CalamineWorkbook

        self._name = name
        with self._reading():
            self._book = CalamineWorkbook.from_filelike(stream)
        self.sheet_names = self._book.sheet_names

    @classmethod
    def of_xls(cls, name: str, content: bytes) -> Self:
        from companion.files.tables.workbooks import xls

        try:
            xls.measure(name, content)
        except ValueError as error:
            raise _unreadable(name, error) from error
        return cls(name, io.BytesIO(content))

    @classmethod
    def of_zip(cls, name: str, archive: zipfile.ZipFile, stream: IO[bytes]) -> Self:
        from companion.files.tables.workbooks import ods, xlsb, xlsx

        size = sum(entry.file_size for entry in archive.infolist())
        limits.check_size(name, size, limits.LOADED_BYTES, "the workbook's unpacked size")
        # The library tries each kind of container in turn, so each that the archive could pass for is measured.
        names = [entry.lower() for entry in archive.namelist()]
        for entry in archive.infolist():
            if entry.flag_bits & 1:
                raise _unreadable(name, "it is protected by a password")
            if entry.filename == "content.xml":
                with archive.open(entry) as content:
                    ods.measure(name, content)
        if any(entry.endswith(".xml.rels") for entry in names):
            xlsx.measure(name, archive)
        if any(entry.endswith(".bin.rels") for entry in names):
            xlsb.measure(name, archive)
        stream.seek(0)
        return cls(name, stream)

    def as_csv(self, sheet: str) -> io.BytesIO:
        with self._reading():
            rows = self._book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
        # A time of exactly midnight comes as a date, which only the rest of its column gives away.
        timed = {column for row in rows for column, cell in enumerate(row) if isinstance(cell, datetime)}
        text = io.StringIO()
        csv.writer(text).writerows([_text(cell, column in timed) for column, cell in enumerate(row)] for row in rows)
        return io.BytesIO(text.getvalue().encode())

    @contextmanager
    def _reading(self) -> Iterator[None]:
        from python_calamine import CalamineError

        try:
            with _without_standard_error():
                yield
        except BaseException as error:
            # A panic in the library is no `Exception`, and its class cannot be imported.
            if (
                isinstance(error, CalamineError | OSError | ValueError | OverflowError)
                or type(error).__name__ == "PanicException"
            ):
                raise _unreadable(self._name, error) from error
            raise


@contextmanager
def _without_standard_error() -> Iterator[None]:
    """Before it raises a panic, the library writes it there, past Python and perhaps with pages of backtrace."""
    with _redirecting, ExitStack() as stack:
        with suppress(OSError), Path(os.devnull).open("wb") as nowhere:  # A program may have none.
            kept = os.dup(2)
            stack.callback(os.close, kept)
            stack.callback(os.dup2, kept, 2)
            os.dup2(nowhere.fileno(), 2)
        yield


def _unreadable(name: str, cause: object) -> UserError:
    return UserError(f"{name}: the workbook cannot be read ({cause}). Save it as CSV.")


def _text(cell: object, timed: bool) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    if isinstance(cell, timedelta):
        cell = (_DAY_ZERO + cell % timedelta(days=1)).time()
    if isinstance(cell, datetime):
        # A time is stored as a fraction of a day, which can miss the second by a hair.
        nearest = (cell + timedelta(milliseconds=2)).replace(microsecond=0) if cell.year < 9999 else cell
        return (nearest if abs(nearest - cell) <= timedelta(milliseconds=2) else cell).isoformat()
    if isinstance(cell, time):
        return _text(datetime.combine(_DAY_ZERO, cell), timed).partition("T")[2]
    if isinstance(cell, date):
        return cell.isoformat() + ("T00:00:00" if timed else "")
    return " ".join(str(cell).splitlines())
