import math
from datetime import UTC, datetime, timedelta

import pytest

START = datetime(2024, 3, 14, tzinfo=UTC)
DAYS = [(minute, round(130 + 60 * math.sin(minute / 170))) for minute in range(0, 3 * 1440, 5)]
LAYOUTS = {
    "spreadsheet": ("Time,CGM (mg/dL)", "{:%Y-%m-%d %H:%M},{}"),
    "libre": (
        "Device,Serial Number,Device Timestamp,Record Type,Historic Glucose mg/dL,Scan Glucose mg/dL",
        "FreeStyle,1,{:%d-%m-%Y %H:%M},0,{},",
    ),
}


def minutes(read, rows, layout="spreadsheet"):
    header, row = LAYOUTS[layout]
    found = read("\n".join([header, *(row.format(START + timedelta(minutes=at), value) for at, value in rows), ""]))
    return [((event.time - START.timestamp()) / 60, event.value) for event in found.of("glucose")], found.summary


def away(start, end, by):
    return [(minute + by * (start <= minute < end), value) for minute, value in DAYS]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("arrange", [list, reversed])
@pytest.mark.parametrize(
    "rows",
    [away(3000, 9999, -360), away(0, 1000, 60), away(600, 3500, -330), away(600, 3500, 540)],
    ids=["west at the end", "home from the east", "west and home", "east and home"],
)
def test_both_passes_count_and_the_days_at_home_keep_their_times(read, rows, arrange, layout):
    found, summary = minutes(read, arrange(rows), layout)
    assert found == DAYS and "journey west" in summary


@pytest.mark.parametrize(
    "rows",
    [
        DAYS + DAYS[-100:],
        DAYS[:400] + DAYS[380:],
        DAYS[:400] + [(minute + 2, value + 6) for minute, value in DAYS[350:]],
        DAYS[300:] + DAYS[:300],
    ],
    ids=["pasted twice", "two exports that overlap", "a second sensor", "out of order"],
)
def test_other_steps_back_move_nothing(read, rows):
    found, summary = minutes(read, rows)
    assert found == sorted(set(rows)) and "journey" not in summary


def test_entries_move_with_the_readings(read):
    rows = [f"{START + timedelta(minutes=at):%F %R},{value},{at // 100 if at % 300 == 0 else ''}" for at, value in DAYS]
    home = read("\n".join(["Time,CGM,Carbs", *rows, ""]))
    clocks = (f"{START + timedelta(minutes=at):%F %R}" for at, _ in away(3000, 9999, -360))
    abroad = [clock + row[16:] for clock, row in zip(clocks, rows, strict=True)]
    assert read("\n".join(["Time,CGM,Carbs", *abroad, ""])).events == home.events
