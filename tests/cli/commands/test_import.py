import json
import math
from datetime import datetime, timedelta

import pytest

START = datetime.fromisoformat("2024-03-01")


@pytest.fixture
def sheet(tmp_path):
    """A CGM's local times, from one hour after `START` up to another."""

    def write(first, last, step=15, curve=lambda minute: 130 + 50 * math.sin(minute / 97) + minute % 7):
        minutes = range(first * 60, last * 60, step)
        rows = (f"{START + timedelta(minutes=minute):%F %R},{curve(minute):.0f}\n" for minute in minutes)
        (path := tmp_path / f"{first}-{last}.csv").write_text("Time,CGM (mg/dL)\n" + "".join(rows))
        return path

    return write


def standing(companion):
    return [line for line in companion("export")[1].splitlines() if ",glucose," in line]


def test_the_confirmation_is_true(companion, sheet):
    assert companion("import", sheet(0, 24))[1] == "Added 96 events to the log.\n"
    assert companion("import", sheet(12, 30))[1].startswith("Added 24 events to the log. Left out 48 ")


@pytest.mark.parametrize(
    ("first", "second", "zone"),
    [((0, 2), (0, 2), "Asia/Kolkata"), ((0, 72), (48, 120), "America/New_York"), ((0, 1440), (0, 1440), "UTC")],
    ids=["a short file", "a later export", "through a change of the clocks"],
)
def test_a_file_in_another_zone_is_refused_and_can_replace(companion, sheet, first, second, zone):
    companion("import", sheet(*first, step=30), "--timezone", "Europe/Berlin")
    before = standing(companion)
    code, _, error = companion("import", path := sheet(*second, step=30), "--timezone", zone)
    assert code and "another time zone" in error and "--replace" in error and standing(companion) == before
    assert "Replaced" in companion("import", path, "--timezone", zone, "--replace")[1]
    after = standing(companion)
    assert set(companion("convert", path, "--timezone", zone)[1].splitlines()[1:]) <= set(after)
    assert len(after) == pytest.approx(2 * second[1], abs=2)


@pytest.mark.parametrize(
    "curve",
    [lambda minute: 100, lambda minute: 130 + 50 * math.sin(minute * math.pi / 720), lambda minute: 99 + minute % 4],
    ids=["level", "the same each day", "flat"],
)
def test_the_next_days_are_no_copy(companion, sheet, curve):
    for days in ((0, 48), (48, 96)):
        assert companion("import", sheet(*days, curve=curve))[1] == "Added 192 events to the log.\n"


def test_columns_are_named_on_the_command_line(companion, tmp_path):
    (path := tmp_path / "a.csv").write_text("2024-03-14,07:30,101\n")
    code, _, error = companion("import", path)
    assert code and "--columns" in error
    assert "Added 1 event " in companion("import", path, "--columns", "date,time,fingerstick")[1]


def test_assumed_times_serve_the_report_and_calibrate_nothing(companion, tmp_path):
    times = (START + timedelta(minutes=minute) for minute in range(0, 1440, 15))
    signal, grid, timed = (tmp_path / name for name in ("signal.csv", "grid.csv", "timed.csv"))
    signal.write_text("time,kind,value\n" + "".join(f"{time:%FT%R}Z,isig,{20 + time.hour}\n" for time in times))
    grid.write_text("Date,Before breakfast,Before lunch\n2024-03-01,110,130\n")
    timed.write_text("Time,Meter\n2024-03-01 07:30,110\n2024-03-01 12:30,130\n")
    alone, assumed, known = (
        companion("replay", signal, *more, "--timezone", "UTC")[1] for more in ([], [grid], [timed])
    )
    assert alone == assumed != known
    reports = [json.loads(companion("report", path, "--json", "--timezone", "UTC")[1]) for path in (grid, timed)]
    assert reports[0]["fingersticks"] == reports[1]["fingersticks"]
