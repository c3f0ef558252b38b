"""Reading files in a child process, so that no file can crash or hold up the process that sounds the alarms."""

import gc
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from companion.api import Event
from companion.errors import UserError
from companion.files.options import Progress, ReadOptions, TableSample
from companion.kinds import WITHDRAWN
from companion.live.child import Child, ChildFailed, Parent
from companion.readings.records import Record

PATIENCE = 120.0
"""Seconds that a reader may go without progress. A large workbook makes none while it is loaded."""
_SLICE = 5_000
"""Rows that come over at once. Unpacking them holds the interpreter's lock for a few milliseconds."""
_READING_SHARE = 0.9


class FilesRead(NamedTuple):
    rows: list[Event | Record]
    """As `Recording.rows`: everything, to import."""
    summary: str
    local_times: bool = False
    sample: TableSample | None = None
    """The start of the first table whose columns the user may name."""

    def events(self) -> list[Event]:
        """As `Recording.events`: those that are neither misdated nor taken back."""
        dated = (row for row in self.rows if not (isinstance(row, Record) and row.misdated))
        events = (row.event if isinstance(row, Record) else row for row in dated)
        return [event for event in events if not event.kind.startswith(WITHDRAWN)]


def read_in_child(paths: Sequence[Path], options: ReadOptions, progress: Progress) -> FilesRead:
    """As `read_files`, and blocks likewise. Whatever `progress` raises ends the child, and comes through."""
    rows: list[Event | Record] = []

    def report(share: float) -> None:
        progress(_READING_SHARE * share)

    try:
        with Child(PATIENCE) as child:
            count, read = child.call(_read, list(map(_reachable, paths)), options, progress=report)
            for start in range(0, count, _SLICE):
                progress(_READING_SHARE + (1 - _READING_SHARE) * start / count)
                rows += child.call(_slice, start)
    except ChildFailed as error:
        name = error.plugin or ", ".join(map(str, paths))
        raise UserError(f"{name}: reading it was given up, because {_cause(error)}. Export it again.") from error
    return FilesRead(rows, *read[1:])


def _cause(error: ChildFailed) -> str:
    reason = " ".join(error.reason.split())
    return f"the reader {reason[3:]}" if reason.startswith("it ") else f"the reader failed ({reason})"


def _reachable(path: Path) -> Path:
    """The child does not inherit the pipe that a shell's `<(command)` names."""
    is_pipe = sys.platform == "linux" and path.parent == Path("/dev/fd")
    return Path(f"/proc/{os.getpid()}/fd/{path.name}") if is_pipe else path


def _read(parent: Parent, paths: list[Path], options: ReadOptions) -> tuple[int, FilesRead]:
    """In the child. The pulse bears the name of the file, so that the parent knows it after a crash."""
    with Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), 2)  # A library that aborts says so there.
    gc.disable()  # It would only go through the rows again and again.
    from companion.files.reading import read_files

    name = ""

    def begin(path: Path) -> None:
        nonlocal name
        name = str(path)
        parent.pulse.enter(name)

    def progress(share: float) -> None:
        parent.pulse.enter(name)
        parent.progress(share)

    recording = read_files(paths, options, progress, begin)
    parent.kept = [*recording.rows(), *recording.invalid]
    sample = next((findings.sample for findings in recording.files if findings.sample), None)
    return len(parent.kept), FilesRead([], recording.summary(), recording.local_times, sample)


def _slice(parent: Parent, start: int) -> list[Event | Record]:
    return list(parent.kept[start : start + _SLICE])
