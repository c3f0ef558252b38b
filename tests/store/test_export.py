"""What arrival knew travels with the row."""

import math

import pytest

from companion.api import DAY, Event
from companion.readings.records import Record
from companion.store.log import Log
from tests.store.amending import mark_set_back, withdraw
from tests.support import at, readings, stick

EXPORT = """\
time,kind,value,source,flag,note,arrived,clock_offset,misdated
2026-03-02T12:00:00Z,glucose,60,cgm,,,,,
2026-03-02T12:05:00Z,glucose,61,cgm,,,2026-03-02T12:06:00Z,-210,
2026-03-02T12:07:00Z,withdrawn:fingerstick,99,manual,,,2026-03-02T11:00:00Z,,ahead
2026-03-02T12:10:00Z,glucose,62,cgm,,,,,
2026-03-02T12:10:00Z,glucose,62,cgm,,,,,set_back
2026-03-02T13:00:00Z,glucose,140,cgm,,,2026-03-02T12:10:00Z,,ahead
2299-12-16T12:00:00Z,glucose,250,cgm,,,2026-03-02T12:10:00Z,,ahead
"""
COUNTING = readings([60, 61, 62])


@pytest.fixture
def exported(tmp_path):
    (path := tmp_path / "export.csv").write_text(EXPORT)
    return path


def test_only_notable_rows_fill_the_further_columns(log, companion):
    first, second, third = COUNTING
    log.append([Record(first, None, at(0)), Record(second, None, at(0), imported=True)])
    assert companion("export")[1].startswith("time,kind,value,source,flag,note\n")
    mark_set_back(log, log.append([Record(third, None, at(10))]), None)
    log.append([Record(second, "k", at(6), -210), Record(third), Record(stick(7, 99), None, at(-60), 0, "ahead")])
    withdraw(log, stick(7, 99))
    ahead = Event(at(60), "glucose", 140, "cgm"), Event(at(0) + 100_000 * DAY, "glucose", 250, "cgm")
    log.append(Record(event, None, at(10), 0, "ahead") for event in ahead)
    assert companion("export")[1] == EXPORT


def test_importing_gives_the_same_verdicts_at_any_later_time(companion, exported, data_dir):
    _, out, error = companion("import", exported)
    assert "Added 7 " in out and "future" not in error and "Added 0 " in companion("import", exported)[1]
    assert companion("export")[1] == EXPORT
    with Log.open(data_dir) as log:
        assert log.between(-math.inf, math.inf) == COUNTING


def test_a_replay_leaves_misdated_rows_out_and_convert_keeps_them(companion, exported):
    rows = companion("replay", exported, "--estimator", "sensor")[1].splitlines()[1:]
    assert [row.split(",")[3] for row in rows] == ["60.00", "61.00", "62.00"]
    assert companion("convert", exported, exported)[1] == EXPORT


def test_a_file_of_misdated_rows_alone_can_be_imported(companion, exported):
    exported.write_text(text := "".join(EXPORT.splitlines(keepends=True)[::7]))
    assert "Added 1 " in companion("import", exported)[1] and companion("export")[1] == text


@pytest.mark.parametrize(("good", "bad"), [("-210", "soon"), ("set_back", "yes"), ("2026-03-02T12:06:00Z", "noon")])
def test_a_bad_cell_is_refused_by_its_line(companion, exported, good, bad):
    exported.write_text(EXPORT.replace(good, bad))
    code, _, error = companion("import", exported)
    assert code and bad in error and ", line " in error
