"""Importing Nightscout downloads that overlap, and that mark records as deleted."""

import json

import pytest

from companion import read
from companion.api import Event
from companion.readings.records import Record
from companion.store.imports import import_events
from companion.store.log import Log
from companion.store.overlap import find_overlap

START = 1_709_280_000


def entry(step, sgv, **more):
    return {"type": "sgv", "date": (START + 300 * step) * 1000, "sgv": sgv, **more}


def snack(seconds, **more):
    return {"eventType": "Snack Bolus", "mills": (START + seconds) * 1000, "carbs": 15, **more}


FIRST = [entry(0, 120), entry(1, 45), entry(2, 122)]
SECOND = [entry(1, 45, isValid=False), entry(2, 122), entry(3, 123)]


@pytest.fixture
def file(tmp_path):
    def write(records):
        path = tmp_path / f"{len(list(tmp_path.glob('*.json')))}.json"
        path.write_text(json.dumps(records))
        return path

    return write


@pytest.fixture
def values(companion):
    """Runs a command, and then gives the values that stand in the log."""

    def after(*words):
        assert companion(*words)[0] == 0
        rows = [line.split(",") for line in companion("export")[1].splitlines()[1:]]
        return [float(row[2]) for row in rows if not row[1].startswith("withdrawn")]

    return after


def test_a_deleted_record_is_withdrawn_stays_out_and_comes_back_with_undo(file, values):
    assert values("import", file(FIRST)) == [120, 45, 122]
    assert values("import", file(SECOND)) == [120, 122, 123]
    assert values("import", file(FIRST)) == values("import", file(SECOND)) == [120, 122, 123]
    assert values("import", "--undo") == [120, 45, 122]
    assert values("import", file(SECOND)) == [120, 122, 123]
    assert values("import", "--undo") == [120, 45, 122]
    assert values("import", "--undo") == []
    assert values("import", file(FIRST)) == [120, 45, 122]


def test_a_file_of_nothing_but_deletions_and_the_older_download_afterwards(companion, file, values):
    values("import", file([snack(0), snack(7200)]))
    assert "Withdrew 1 " in companion("import", file([snack(0, isValid=False), SECOND[0]]))[1]
    assert values("import", file(FIRST)) == [120, 122, 15]


def test_files_read_together_leave_it_out(companion, file):
    assert ",45," not in companion("convert", file(FIRST), file(SECOND))[1]


def test_a_valid_copy_stands_in_for_a_deleted_one(file, values):
    values("import", file([snack(0)]))
    assert values("import", file([snack(0, isValid=False), snack(0)])) == [15]
    assert values("import", file([snack(0, isValid=False), snack(3)])) == [15]
    assert values("import", file([snack(5)])) == [15]


def test_rows_that_were_followed_under_another_name_flag_or_clock_are_the_same_records(data_dir, file, values):
    followed = [
        Event(START - 3600 + 300 * step, "glucose", sgv, "nightscout:xdrip") for step, sgv in enumerate((400, 45))
    ]
    with Log.open(data_dir) as log:
        log.append([Record(event, str(event.time), START, 3600) for event in followed])
    assert values("import", file([entry(0, 400, device="xDrip", noise=4), entry(1, 45)])) == [400, 45]
    assert values("import", file(SECOND[:1])) == [400]
    assert values("import", "--undo") == [400, 45]


@pytest.mark.parametrize(("records", "new"), [(FIRST, 1), ([entry(1, 45)], 0), ([entry(2, 122, noise=4), snack(4)], 0)])
def test_a_preview_counts_as_new_only_what_the_import_adds(companion, data_dir, file, records, new):
    companion("import", file([*SECOND, snack(0)]))
    events = [Event(row.time.timestamp(), *row[2:]) for row in read(file(records)).itertuples()]
    with Log.open(data_dir) as log:
        assert find_overlap(log, events, local_times=False).new.total() == new == import_events(log, events).added
