from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

ARRANGEMENTS = {
    "oldest first": list,
    "newest first": lambda rows: rows[::-1],
    "sorted by the clock": sorted,
    "shuffled": lambda rows: sorted(rows, key=lambda row: row[1] * 37 % 11),
}


def log(rows):
    return "Time,CGM (mg/dL)\n" + "".join(f"{time:%Y-%m-%d %H:%M:%S},{value}\n" for time, value in rows)


@pytest.mark.parametrize("arrange", ARRANGEMENTS.values(), ids=ARRANGEMENTS)
@pytest.mark.parametrize("step", [60, 299, 300, 900])
@pytest.mark.parametrize(
    ("zone", "start"),
    [
        ("Europe/Berlin", "2024-10-26T22:01Z"),
        ("Europe/Berlin", "2024-03-30T22:01Z"),
        ("America/New_York", "2024-11-03T03:00Z"),
        ("Australia/Sydney", "2024-04-06T13:02Z"),
    ],
)
def test_readings_across_a_clock_change_keep_their_true_times(read, zone, start, step, arrange):
    times = [datetime.fromisoformat(start) + timedelta(seconds=second) for second in range(0, 6 * 3600, step)]
    rows = [(time.astimezone(ZoneInfo(zone)).replace(tzinfo=None), 60 + place) for place, time in enumerate(times)]
    found = read(log(arrange(rows)), zone)
    assert [(event.time, event.value - 60) for event in found.events] == [
        (time.timestamp(), place) for place, time in enumerate(times)
    ]


def test_equal_readings_in_the_repeated_hour_are_not_taken_for_duplicates(read):
    times = [datetime(2024, 10, 26, 23, tzinfo=UTC) + timedelta(minutes=minute) for minute in range(0, 240, 5)]
    rows = sorted((time.astimezone(ZoneInfo("Europe/Berlin")).replace(tzinfo=None), 100) for time in times)
    assert [event.time for event in read(log(rows), "Europe/Berlin").events] == [time.timestamp() for time in times]


def test_a_clock_that_was_not_put_forward_loses_no_reading(read):
    start = datetime.fromisoformat("2024-03-31 01:00")
    found = read(log((start + timedelta(minutes=5 * place), 60 + place) for place in range(40)), "Europe/Berlin")
    assert found.values("glucose") == list(range(60, 100))
    assert len({event.time for event in found.events}) == 40
    assert "--timezone" in found.summary


def test_a_lone_entry_in_the_repeated_hour_is_remarked_on(read):
    found = read("Time,Meter mg/dL\n2024-10-27 02:30,100\n", "Europe/Berlin")
    assert found.times("fingerstick") == ["2024-10-27 00:30"]
    assert "came twice" in found.summary
