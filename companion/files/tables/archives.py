"""Opening a file and unpacking it, within the limits, into the plain files that it holds."""

import codecs
import gzip
import io
import lzma
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, cast

from companion.errors import UserError
from companion.files.options import Progress
from companion.files.tables import limits
from companion.files.tables.account_archives import worth_opening
from companion.files.tables.encodings import decode, printable, unicode_encoding
from companion.files.tables.workbooks import workbook

_CHUNK = 1 << 18
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError, ValueError)
_LOADING_SHARE = 0.1


@contextmanager
def _unpacking(name: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise UserError(f"{name}: the file is damaged or incomplete ({error}). Export it again.") from error


@dataclass
class _Tally:
    """What one of the user's files has unpacked to so far."""

    size: int = 0
    members: int = 0
    unopened: int = 0
    """Members that their names show to be of no use, and that no summary has told of yet."""


class Member:
    """One file, perhaps inside an archive, that can be read once from its start."""

    def __init__(
        self, name: str, stream: IO[bytes], size: int | Callable[[], float], progress: Progress, tally: _Tally
    ) -> None:
        """Where the size is not known beforehand, `size` is a function that gives the fraction read."""
        self.name, self.progress, self.stream, self.tally = name, progress, stream, tally
        self._size, self._position = size, 0
        self.head = self._read()

    def fraction(self) -> float:
        return self._size() if callable(self._size) else min(1.0, self._position / max(1, self._size))

    def chunks(self, share: float = 1.0) -> Iterator[bytes]:
        """The content piece by piece. Reading it counts as `share` of the work on this file."""
        chunk = self.head
        while chunk:
            yield chunk
            self.progress(share * self.fraction())
            chunk = self._read()

    def texts(self) -> Iterator[str]:
        """The text piece by piece, for a reader that need not hold all of it."""
        encoding = "cp1252" if decode(self.head)[1] else unicode_encoding(self.head)
        texts = codecs.iterdecode(self.chunks(), encoding, "replace")
        yield next(texts, "").lstrip("\ufeffï»¿")
        yield from texts

    def load(self) -> bytes:
        limits.check_size(self.name, 0 if callable(self._size) else self._size, limits.LOADED_BYTES, "its size")
        content = io.BytesIO()
        for chunk in self.chunks(_LOADING_SHARE):
            limits.check_size(self.name, self._position, limits.LOADED_BYTES, "its size")
            content.write(chunk)
        return content.getvalue()

    def _read(self) -> bytes:
        with _unpacking(self.name):
            chunk = self.stream.read(_CHUNK)
        self._position += len(chunk)
        self.tally.size += len(chunk)
        limits.check_size(self.name, self.tally.size, limits.UNPACKED_BYTES, "its unpacked size")
        return chunk


def part_of(progress: Progress, start: float, share: float) -> Progress:
    return lambda fraction: progress(start + share * fraction)


def members_of(path: Path, progress: Progress) -> Generator[Member, None, None]:
    """The plain files in `path`: itself, an archive's members or a workbook's sheets."""
    try:
        size = path.stat().st_size
        limits.check_size(str(path), size, limits.FILE_BYTES, "its size")
        stream = path.open("rb")
    except OSError as error:
        cause = "this is a folder; name the files in it" if path.is_dir() else error.strerror
        raise UserError(f"{path}: {cause}") from error
    with stream:
        yield from _unpack(Member(str(path), stream, size, progress, _Tally()), depth=0)


def _unpack(member: Member, depth: int) -> Iterator[Member]:
    if member.head.startswith(workbook.XLS_SIGNATURE):
        yield from _sheets(member, workbook.Workbook.of_xls(member.name, member.load()))
    elif member.head.startswith(b"\x1f\x8b"):
        _check_depth(member, depth)
        with _rewound(member, depth) as stream, gzip.open(stream) as unpacked:
            size = stream.seek(0, 2)
            stream.seek(0)
            inner = Member(
                member.name, cast("IO[bytes]", unpacked), lambda: stream.tell() / size, member.progress, member.tally
            )
            yield from _unpack(inner, depth + 1)
    elif member.head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        _check_depth(member, depth)
        with _rewound(member, depth) as stream:
            with _unpacking(member.name):
                archive = zipfile.ZipFile(stream)
            if workbook.is_workbook(archive):
                with _unpacking(member.name):
                    book = workbook.Workbook.of_zip(member.name, archive, stream)
                yield from _sheets(member, book)
            else:
                yield from _unzip(member, archive, depth)
    elif member.head[257:263] in (b"ustar\0", b"ustar "):
        raise UserError(f"{member.name}: a tar archive is not read. Unpack it first, or export a zip.")
    else:
        yield member


def _check_depth(member: Member, depth: int) -> None:
    if depth >= limits.ARCHIVE_DEPTH:
        raise UserError(
            f"{member.name}: archives are nested over the limit of {limits.ARCHIVE_DEPTH}. Unpack it first."
        )


@contextmanager
def _rewound(member: Member, depth: int) -> Iterator[IO[bytes]]:
    """The member as a stream that can seek: the file itself, or a temporary copy of a pipe or an inner archive."""
    if depth == 0 and member.stream.seekable():
        yield member.stream
        return
    with tempfile.TemporaryFile() as copy:
        for chunk in member.chunks(share=0.0):
            copy.write(chunk)
            limits.check_size(member.name, copy.tell(), limits.FILE_BYTES, "its size")
        yield copy


def _unzip(member: Member, archive: zipfile.ZipFile, depth: int) -> Iterator[Member]:
    entries = [
        entry
        for entry in archive.infolist()
        if not entry.filename.endswith("/") and not entry.filename.rpartition("/")[2].startswith(".")
    ]
    wanted, count = worth_opening([entry.filename for entry in entries]), len(entries)
    entries = [entry for entry in entries if entry.filename in wanted]
    if count and not entries and not depth:
        raise UserError(f"{member.name}: none of its {count:,} files is one with timed readings, activity or food.")
    member.tally.unopened += count - len(entries)
    member.tally.members += len(entries)
    if member.tally.members > limits.ARCHIVE_MEMBERS:
        raise UserError(f"{member.name}: it holds more than the limit of {limits.ARCHIVE_MEMBERS:,} files.")
    total, done = max(1, sum(entry.file_size for entry in entries)), 0
    limits.check_size(member.name, member.tally.size + total, limits.UNPACKED_BYTES, "its unpacked size")
    for entry in entries:
        name = f"{member.name}/{printable(entry.filename)}"
        if entry.flag_bits & 1:
            raise UserError(f"{name}: it is protected by a password. Unpack it first.")
        with _unpacking(name):
            stream = archive.open(entry)
        with stream:
            progress = part_of(member.progress, done / total, entry.file_size / total)
            progress(0.0)
            yield from _unpack(Member(name, stream, entry.file_size, progress, member.tally), depth + 1)
        done += entry.file_size


def _sheets(member: Member, book: workbook.Workbook) -> Iterator[Member]:
    count = len(book.sheet_names)
    for number, sheet in enumerate(book.sheet_names):
        progress = part_of(member.progress, number / count, 1 / count)
        progress(0.0)
        text = book.as_csv(sheet)
        name = f"{member.name}, sheet {printable(sheet)}" if count > 1 else member.name
        yield Member(name, text, len(text.getvalue()), progress, member.tally)
