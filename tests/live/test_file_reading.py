"""Files are read in a child process. A named pipe that nobody writes to stands for a reader that hangs."""

import multiprocessing
import os
import sys
from datetime import UTC
from importlib.resources import files
from zipfile import ZipFile
from zoneinfo import ZoneInfo

import pytest

from companion.errors import UserError
from companion.files.reading import Ambiguous, ReadOptions, read_files
from companion.live import file_reading
from companion.live.file_reading import read_in_child

OPTIONS = ReadOptions(UTC)
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs a named pipe")


@pytest.fixture(autouse=True)
def no_child_is_left():
    before = set(multiprocessing.active_children())
    yield
    assert set(multiprocessing.active_children()) <= before


@pytest.fixture
def good(tmp_path):
    rows = [f"{1_700_000_000 + 300 * step},glucose,{80 + step % 99}" for step in range(25_000)]
    (tmp_path / "good.csv").write_text("\n".join(["time,kind,value", *rows, "1700000001,withdrawn:meal,1"]))
    return tmp_path / "good.csv"


@pytest.fixture
def stuck(tmp_path):
    os.mkfifo(tmp_path / "stuck.csv")
    return tmp_path / "stuck.csv"


def test_it_gives_what_reading_in_this_process_gives(good):
    with files("tzdata").joinpath("zoneinfo/UTC").open("rb") as stream:
        unnamed = ZoneInfo.from_file(stream, key="local")
    shares, here = [], read_files([good], OPTIONS)
    read = read_in_child([good], ReadOptions(unnamed), shares.append)
    assert read[:2] == (here.rows(), here.summary())
    assert read.events() == here.events() != read.rows
    assert shares == sorted(shares) and 0.9 < shares[-1] <= 1


def test_a_question_comes_through(tmp_path):
    (tmp_path / "a.csv").write_text("Time,Meter (mg/dL)\n01/02/2024 08:00,100\n")
    with pytest.raises(Ambiguous, match=r"a\.csv") as raised:
        read_in_child([tmp_path / "a.csv"], OPTIONS, lambda share: None)
    assert raised.value.option == "date_order"


@posix
def test_a_reader_that_hangs_is_ended(stuck, monkeypatch):
    monkeypatch.setattr(file_reading, "PATIENCE", 0.4)
    with pytest.raises(UserError, match=r"stuck\.csv: .*did not answer"):
        read_in_child([stuck], OPTIONS, lambda share: None)


@posix
def test_cancelling_ends_a_reader_that_hangs(good, stuck):
    def cancel(share):
        if share >= 0.45:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        read_in_child([good, stuck], OPTIONS, cancel)


def test_a_reader_that_eats_memory_is_ended(good, monkeypatch):
    monkeypatch.setattr("companion.live.child.MEMORY", 1 << 20)
    with pytest.raises(UserError, match=r"good\.csv: .*memory"):
        read_in_child([good], OPTIONS, lambda share: None)


def test_a_crash_costs_one_line_that_names_the_file(good, tmp_path, monkeypatch, capfd):
    (tmp_path / "python_calamine.py").write_text(
        "import os\n"
        "class CalamineError(Exception): pass\n"
        "class CalamineWorkbook:\n"
        "    def from_filelike(stream): os.write(2, b'memory allocation failed'); os._exit(134)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    with ZipFile(tmp_path / "book.xlsx", "w") as book:
        book.writestr("xl/workbook.xml", "")
    with pytest.raises(UserError, match=r"^[^,\n]*book\.xlsx: [^\n]*134[^\n]*$"):
        read_in_child([good, tmp_path / "book.xlsx", good], OPTIONS, lambda share: None)
    assert capfd.readouterr() == ("", "")
