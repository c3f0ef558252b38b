"""What several commands do with their options."""

import gc
import io
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from companion.api import Event
from companion.errors import UserError
from companion.live.preferences import Preferences, load_preferences
from companion.store.errors import LogError
from companion.store.folder import data_folder, replacing
from companion.store.log import Log
from companion.units import Unit

if TYPE_CHECKING:
    from companion.files.options import ReadOptions
    from companion.files.reading import Recording


def warn(message: object) -> None:
    """That nobody reads it any more must not end a command, least of all one that sounds alarms."""
    with suppress(OSError):
        print(message, file=sys.stderr)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Takes the share that is done. It draws on standard error, and only on a terminal."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(escape(label), total=1.0)
        yield lambda share: bar.update(task, completed=share)


def parse_unit(text: str) -> Unit:
    for unit, spellings in ((Unit.MGDL, ("mgdl", "mg")), (Unit.MMOL, ("mmol", "mmoll"))):
        if text.lower().replace("/", "") in spellings:
            return unit
    raise UserError(f"--unit is mgdl or mmol, not {text!r}.")


def read_options(zone: tzinfo, date_order: str | None, unit: str | None, columns: str | None) -> "ReadOptions":
    from companion.files.options import DATE_ORDERS, ReadOptions, parse_columns

    if date_order not in (None, *DATE_ORDERS):
        raise UserError(f"--date-order is dmy, mdy or ymd, not {date_order!r}.")
    return ReadOptions(zone, date_order, parse_unit(unit) if unit else None, parse_columns(columns) if columns else ())


def read_recording(
    files: Sequence[Path],
    zone: tzinfo,
    date_order: str | None,
    unit: str | None,
    columns: str | None,
    remembered: Mapping[str, str] | None = None,
) -> "Recording":
    """Reads the files as one session, and says on standard error what was read and skipped."""
    from companion.files.reading import read_files

    options = replace(read_options(zone, date_order, unit, columns), remembered=remembered or {})
    with progress_bar("Reading") as progress:
        recording = read_files(files, options, progress)
    warn(recording.summary())
    return recording


def read_events_in_child(
    files: Sequence[Path], zone: tzinfo, date_order: str | None, unit: str | None, columns: str | None
) -> list[Event]:
    """For a command that goes on to open a window."""
    from companion.live.file_reading import read_in_child

    gc.disable()
    try:
        with progress_bar("Reading") as progress:
            read = read_in_child(files, read_options(zone, date_order, unit, columns), progress)
    finally:
        gc.freeze()
        gc.enable()
    warn(read.summary)
    return read.events()


def user_preferences(data_dir: Path | None) -> Preferences:
    preferences, notice = load_preferences(data_folder(data_dir))
    if notice:
        warn(notice)
    return preferences


def open_log(data_dir: Path | None, *, wait: bool = True) -> Log:
    """Without `wait`, migrating a log of an older format is left to the caller."""
    log = Log.open(data_folder(data_dir), wait=False)
    if log.notice:
        warn(log.notice)
    if wait:
        migrate_log(log)
    return log


def migrate_log(log: Log, *, wait: bool = True) -> None:
    """A failure is only told: the log can still be read. Without `wait`, another program's migration is not awaited."""
    if not log.database.outdated:
        return
    label, told = "Converting the log to the new format", -1
    try:
        with progress_bar(label) as bar:

            def progress(share: float) -> None:
                nonlocal told
                bar(share)
                if not sys.stderr.isatty() and int(share * 5) > told:
                    told = int(share * 5)
                    warn(f"{label}: {share:.0%}")

            log.migrate(progress, wait=wait)
    except LogError as error:
        warn(error)


@contextmanager
def output(path: Path | None, inputs: Sequence[Path] = ()) -> Iterator[TextIO]:
    """Standard output, or a file (gzipped if it ends in .gz) that replaces an older one only once it is whole."""
    if path is None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", errors=sys.stdout.errors, newline="")
        yield sys.stdout
        return
    check_output(path, inputs)
    if path.exists() and not path.is_file():
        with path.open("w", encoding="utf-8", newline="") as device:
            yield device
        return
    import gzip

    opener = gzip.open if path.suffix == ".gz" else open
    with replacing(path.resolve()) as part, opener(part, "wt", encoding="utf-8", newline="") as stream:
        yield stream


def check_output(path: Path, inputs: Sequence[Path] = ()) -> None:
    if not path.parent.is_dir():
        raise UserError(f"{path} cannot be written: there is no folder {path.parent}.")
    if path.is_dir():
        raise UserError(f"{path} cannot be written: it is a folder.")
    if path.exists() and any(given.exists() and path.samefile(given) for given in inputs):
        raise UserError(f"{path} is one of the files being read; name another to write.")
