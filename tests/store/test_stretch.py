"""A stretch holds just the events that `between` gives."""

import io
import math
from datetime import UTC

import pytest

from companion.api import Event
from companion.files.formats.session_csv import write_events
from companion.files.options import ReadOptions
from companion.files.reading import read_files
from companion.readings.records import Record
from tests.store.amending import withdraw
from tests.support import at, readings

VALUES = [0.0, 72.0, -3.0, 0.001, -0.125, 34.24, 0.123456789, 2e9, 1e20]
PLAIN = [
    *readings([100, 110]),
    *(Event(at(minute), "gsr", value, "armband") for minute, value in enumerate(VALUES)),
    Event(at(1), "gsr", 5.0, "watch"),
    Event(at(1.5), "steps", 5.0, "watch"),
]
ANNOTATED = [Event(at(20), "steps", 9.0, "watch", note="stairs"), Event(at(21), "heart_rate", 250.0, flag="above")]


@pytest.mark.parametrize("events", [PLAIN, PLAIN + ANNOTATED])
def test_of_the_log(log, events):
    gone, ahead = Event(at(2.5), "gsr", 1.0, "armband"), Event(at(3.5), "gsr", 1.0, "armband")
    log.append([*map(Record, [*events, gone]), Record(ahead, arrived=at(-60), misdated="ahead")])
    withdraw(log, gone)
    assert sorted(log.stretch(-math.inf, math.inf).all_events()) == sorted(events)
    part = log.stretch(at(0), at(5))
    assert sorted(part.all_events()) == log.between(at(0), at(5)) and len(part.samples) == 3


def test_of_a_file(tmp_path):
    write_events(PLAIN + ANNOTATED, text := io.StringIO())
    (path := tmp_path / "session.csv").write_text(text.getvalue())
    stretch = read_files([path], ReadOptions(UTC)).stretch()
    assert sorted(stretch.all_events()) == sorted(PLAIN + ANNOTATED) and len(stretch.samples) == 3
    assert [its.time for its in stretch.outline() if its[1::2][:2] == ("gsr", "armband")] == [at(0), at(8)]
