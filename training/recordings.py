"""The real people's recordings, which are not part of the project. docs/recordings.md says how to lay them out."""

import sys
from collections.abc import Iterable
from datetime import UTC
from pathlib import Path

from companion.api import Event
from companion.files.options import ReadOptions
from companion.files.reading import read_files

_HELP = "docs/recordings.md says where they come from and how to lay them out."


def recordings_folder(place: int = 1) -> Path:
    """The folder that is named at this place of the command line."""
    if len(sys.argv) <= place:
        sys.exit(f"Name the folder of recordings. {_HELP}")
    folder = Path(sys.argv[place])
    if not folder.is_dir():
        sys.exit(f"There is no folder of recordings at {folder}. {_HELP}")
    return folder


def recording_files(recordings: Path, sets: Iterable[str] = ("*",)) -> list[Path]:
    """One file a person, of these sets or of all. A missing set is an error, since it would change the figures."""
    found = []
    for name in sets:
        paths = sorted(path for ending in ("csv", "csv.gz") for path in recordings.glob(f"{name}/*.{ending}"))
        if not paths:
            sys.exit(f"There are no recordings in {recordings / name}. {_HELP}")
        found += paths
    return found


def read_recording(path: Path) -> list[Event]:
    return read_files([path], ReadOptions(UTC)).events()


def read_people(recordings: Path, sets: Iterable[str]) -> dict[str, list[Event]]:
    """Each person's events, by `set/file`."""
    return {f"{path.parent.name}/{path.name}": read_recording(path) for path in recording_files(recordings, sets)}
