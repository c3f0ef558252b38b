import math
import pickle
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st

from companion.api import Event
from companion.readings.records import Record
from companion.store.buffered_log import BufferedLog
from companion.store.changes import Mark
from companion.store.errors import LogDamaged, LogRefused
from companion.store.log import Log
from companion.store.reader import LogReader
from tests.store.amending import mark_set_back, withdraw
from tests.support import at, stick

ALL = (-math.inf, math.inf)

events = st.builds(Event, st.sampled_from([at(0), at(5), at(10)]), st.just("glucose"), st.sampled_from([50.0, 99.0]))
records = st.builds(
    Record,
    events,
    st.sampled_from([None, "1", "2"]),
    st.none(),
    st.just(0.0),
    st.sampled_from(["", "", "ahead"]),
    st.just(False),
)
steps = st.one_of(
    st.tuples(st.just("add"), records),
    st.tuples(st.just("add"), records),
    st.tuples(st.just("withdraw"), events),
    st.tuples(st.just("mark"), st.integers(0, 3)),
    st.tuples(st.just("refuse"), st.booleans()),
)


def refuse(*_):
    raise LogRefused("The disk is full.")


def seen(history):
    keyless = [record._replace(key=None) for record in history.records(*ALL)]
    windows = [(history.between(*its), len(history.records(*its))) for its in ((at(0), at(5)), (at(-99), at(0)), ALL)]
    return keyless, windows, history.span(), history.first_after(at(0))


@settings(max_examples=25)
@given(st.lists(steps, min_size=8, max_size=25))
def test_memory_and_a_reader_show_what_the_disk_would(steps):
    with (
        tempfile.TemporaryDirectory() as name,
        Log.open(Path(name) / "sound") as sound,
        Log.open(Path(name) / "failing") as failing,
        closing(LogReader(failing.folder)) as reader,
    ):
        buffered, writing = BufferedLog(failing), failing.database.writing
        for number, (step, what) in enumerate(steps):
            expected = []
            if step == "add":
                buffered.add([record := what._replace(arrived=at(number))])
                expected = sound.append([record])
            elif step == "withdraw":
                buffered.replace([what], [])
                expected = withdraw(sound, what)
            elif step == "mark" and (marked := sound.records(*ALL)[what:]):
                buffered.mark_set_back(marked, at(-number))
                expected = mark_set_back(sound, marked, at(-number))
            elif step == "refuse":
                failing.database.writing = refuse if what else writing
                buffered.flush()
            reader.unsaved = pickle.loads(pickle.dumps(buffered.unsaved()))
            assert seen(buffered) == seen(reader) == seen(sound) and buffered.changes().added == expected
        failing.database.writing = writing
        buffered.close()
        assert buffered.saved and not buffered.problem and buffered.changes().added == []
        assert seen(failing) == seen(sound)


def test_another_programs_records_are_told_beside_those_that_waited_for_it(log, data_dir):
    buffered, own, other = BufferedLog(log), Record(stick(0, 50), None, at(1)), Record(stick(1, 60))
    with closing(sqlite3.connect(log.database.path, isolation_level=None)) as importer:
        importer.execute("BEGIN IMMEDIATE")
        assert not buffered.add([own]) and not buffered.add([own]) and buffered.problem and not buffered.alarming
        assert buffered.changes()[1:] == (at(0), [own]) and buffered.last_arrival() == at(1)
    with Log.open(data_dir) as second:
        second.append([other])
    buffered.flush()
    assert buffered.add([own]) and buffered.changes() == (log.mark(), at(1), [other])


def test_unsaved_records_are_given_even_if_nothing_can_be_read(log, monkeypatch):
    def damaged(*_):
        raise LogDamaged("It is damaged.")

    buffered, low = BufferedLog(log), Record(stick(0, 50))
    monkeypatch.setattr(log, "_reading", damaged)
    monkeypatch.setattr(log.database, "reading", damaged)
    assert not buffered.add([low]) and buffered.alarming
    assert buffered.records(*ALL) == buffered.changes().added == [low] and "damaged" in buffered.unreadable


def test_a_reader_is_empty_until_there_is_a_log_and_makes_nothing(data_dir):
    with closing(LogReader(data_dir)) as reader:
        assert reader.span() is None and reader.changes(Mark()).added == [] and not data_dir.exists()
        data_dir.mkdir()
        (data_dir / "log.sqlite").write_bytes(b"garbage" * 999)
        assert not reader.between(*ALL) and len(list(data_dir.iterdir())) == 1
        with Log.open(data_dir) as log:
            log.append([Record(stick(0, 100))])
            assert reader.between(*ALL) == [stick(0, 100)] and reader.stamp(log.mark()) == log.stamp(log.mark())


def test_a_reader_needs_no_numpy():
    code = "import sys, companion.store.reader; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
