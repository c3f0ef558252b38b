"""Fixtures for the readers. Every sample in these tests is made up."""

import io
import zipfile
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from companion.files.reading import ReadOptions, read_files


class Read:
    """A recording, with short ways to look into it."""

    def __init__(self, recording):
        self.recording, self.events, self.summary = recording, recording.events(), recording.summary()

    def of(self, kind):
        return [event for event in self.events if event.kind == kind]

    def values(self, kind):
        return [round(event.value, 2) for event in self.of(kind)]

    def times(self, kind, spelling="%Y-%m-%d %H:%M"):
        return [datetime.fromtimestamp(event.time, UTC).strftime(spelling) for event in self.of(kind)]


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Saves text or bytes as a file, and reads it."""
    folder = tmp_path_factory.mktemp("files")

    def run(content, zone="UTC", name="file.csv", progress=None, **options):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return Read(read_files([folder / name], ReadOptions(ZoneInfo(zone), **options), progress))

    return run


@pytest.fixture(scope="session")
def zipped():
    def pack(members):
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, member in members.items():
                archive.writestr(name, member)
        return content.getvalue()

    return pack
