"""The user's data folder, and writing files in it that only they can read."""

import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePath
from urllib.parse import urlsplit

from companion.errors import UserError


def data_folder(given: Path | None = None) -> Path:
    """`--data-dir`, else `COMPANION_DATA_DIR`, else the platform's place for user data."""
    if chosen := given or os.environ.get("COMPANION_DATA_DIR"):
        return Path(os.path.expanduser(chosen)).absolute()  # noqa: PTH111 - Path's raises for an unknown ~name.
    import platformdirs

    return platformdirs.user_data_path("glucose-companion", appauthor=False)


def plugin_folder(folder: Path) -> Path:
    return folder / "plugins"


def refuse_network_folder(folder: PurePath) -> None:
    """For a Windows share. SQLite's write-ahead file needs a local disk."""
    if urlsplit(folder.as_uri()).netloc:
        raise UserError(f"{folder} is a network folder, where the log is not safe. Use one on this computer.")


def make_private(folder: Path) -> None:
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A private file to write, which takes the place of `path` only once it is whole and on disk."""
    try:
        handle, name = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name[:50]}.", suffix=".part")
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    os.close(handle)
    part = Path(name)
    try:
        yield part
        with part.open("r+b") as written:
            os.fsync(written.fileno())
        part.replace(path)
    finally:
        with suppress(OSError):
            part.unlink()


def stamp() -> str:
    return time.strftime("%Y%m%dT%H%M%SZ", time.gmtime())


def set_aside(path: Path, why: str) -> Path | None:
    """Rename a file, with SQLite's companions to it, to a name that nothing has. Nothing if there was no such file."""
    target, count = path.with_name(f"{path.stem}-{why}-{stamp()}{path.suffix}"), 1
    while target.exists():
        count += 1
        target = path.with_name(f"{path.stem}-{why}-{stamp()}-{count}{path.suffix}")
    for ending in ("-wal", "-shm", ""):
        with suppress(FileNotFoundError):
            Path(f"{path}{ending}").rename(f"{target}{ending}")
    return target if target.exists() else None
