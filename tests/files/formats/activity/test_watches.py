"""Fitbit, Google Fit, Samsung Health, TCX and FIT."""

import json
import re
import struct
from datetime import UTC, datetime

import pytest
from fitdecode.utils import compute_crc

from companion.errors import UserError

TOKYO = "Asia/Tokyo"


def fitbit(*samples):
    return json.dumps([{"dateTime": f"05/06/25 {time}", "value": value} for time, value in samples], indent=2)


def beat(time, bpm, confidence=2):
    return time, {"bpm": bpm, "confidence": confidence}


@pytest.mark.parametrize("spaced", [False, True], ids=["as Fitbit writes it", "reformatted"])
def test_fitbit_heart_rate_is_in_utc_month_first_and_a_mean_a_minute(read, spaced):
    content = fitbit(beat("10:00:05", 60), beat("10:00:30", 200, 0), beat("10:00:50", 65), beat("10:01:05", 70))
    content = content if spaced else re.sub(r"^\[\s+|(?<=\},)\s+|\s+(?=\]$)", lambda gap: gap[0].strip(), content)
    found = read(content, TOKYO, date_order="dmy")
    assert found.values("heart_rate") == [62.5, 70]
    assert found.times("heart_rate", "%m-%d %H:%M:%S") == ["05-06 10:00:50", "05-06 10:01:05"]
    assert f"no confidence in the sample (line {9 if spaced else 7})" in found.summary


def test_fitbit_steps_are_in_utc_and_calories_in_local_time(read):
    content = fitbit(("10:00:00", "12"))
    assert read(content, TOKYO, "steps-2025-05-06.json").times("steps") == ["2025-05-06 10:01"]
    assert read(content, TOKYO, "calories-2025-05-06.json").times("energy") == ["2025-05-06 01:01"]
    with pytest.raises(UserError, match="only the name tells"):
        read(content, name="distance-2025-05-06.json")


def test_fitbits_csv(read):
    steps = "timestamp,steps,data source\n2025-05-06T10:00:00Z,38,Phone\n2025-05-06T10:00:00Z,41,Watch\n"
    assert read(steps).values("steps") == [41]
    rates = "timestamp,beats per minute\n2025-05-06T00:00:00Z,58.0\n"
    assert read(rates).values("heart_rate") == [58]
    with pytest.raises(UserError, match="totals"):
        read(rates, name="daily_resting_heart_rate.csv")


GOOGLE = (
    "Start time,End time,Calories (kcal),Average heart rate (bpm),Max heart rate (bpm),Step count\n"
    '23:45:00.000-04:00,00:00:00.000-04:00,30,88.5,120,"1,200"\n'
)


def test_google_fits_last_row_ends_on_the_day_after_its_name(read):
    found = read(GOOGLE, TOKYO, "2025-05-06.csv")
    assert [(event.kind, event.value) for event in found.events] == [
        ("steps", 1200),
        ("energy", 2),
        ("heart_rate", 88.5),
    ]
    assert {found.times(event.kind)[0] for event in found.events} == {"2025-05-07 04:00"}
    with pytest.raises(UserError, match="the date is only in the file's name"):
        read(GOOGLE)


def samsung(kind, own, shared, *rows):
    names = own + [f"com.samsung.health.{kind}.{name}" for name in (*shared, "create_time", "time_offset", "datauuid")]
    lines = "".join(f"{row},2025-06-01 00:00:00.000,UTC+0200,id,\n" for row in rows)
    return f"com.samsung.shealth.{kind},1,1\n{','.join(names)}\n{lines}"


def test_samsungs_tables_are_in_utc(read, zipped):
    start, span = "2025-05-06 10:00:00.000", ["start_time", "end_time"]
    minute = f"{start},2025-05-06 10:01:00.000"
    tables = {
        "heart_rate": (
            [],
            ["heart_beat_count", "max", *span, "heart_rate"],
            f"1,90,{start},2025-05-06 10:59:59.999,66",
        ),
        "step_count": (["walk_step"], [*span, "count"], f"50,{minute},50", f"47,{minute},47"),
        "nutrition": (["title", "carbohydrate", "total_fat", "start_time"], [], f"Soup,22,4,{start}"),
        "blood_glucose": (["glucose", "start_time"], [], f"5.5,{start}"),
        "food_info": (["carbohydrate", "name"], [], "70,Rice"),
    }
    found = read(zipped({f"{kind}.csv": samsung(kind, *table) for kind, table in tables.items()}), TOKYO)
    assert [(event.kind, round(event.value), found.times(event.kind, "%H:%M")[0]) for event in found.events] == [
        *(("meal", 2, "10:00"), ("carbs", 22, "10:00"), ("fat", 4, "10:00"), ("fingerstick", 99, "10:00")),
        *(("steps", 50, "10:01"), ("heart_rate", 66, "10:59")),
    ]


def tcx(holder, *rates):
    points = "".join(
        f"<Trackpoint><Time>2025-05-06T12:0{minute}:00+02:00</Time>"
        + (f"<HeartRateBpm>\n <Value>{rate}</Value></HeartRateBpm>" if rate else "")
        + "<Extensions><x:Value xmlns:x='x'>3</x:Value></Extensions></Trackpoint>"
        for minute, rate in enumerate(rates)
    )
    lap = f"<Lap><AverageHeartRateBpm><Value>99</Value></AverageHeartRateBpm><Track>{points}</Track></Lap>"
    return f'  <?xml version="1.0"?><TrainingCenterDatabase><{holder}>{lap}</{holder}></TrainingCenterDatabase>'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_tcx_has_its_samples_on_the_trackpoints(read, encoding):
    found = read(tcx("Activity", 120, None, 130).encode(encoding), TOKYO)
    assert (found.values("heart_rate"), found.times("heart_rate", "%H:%M")) == ([120, 130], ["10:00", "10:02"])


@pytest.mark.parametrize(
    ("content", "cause"), [(tcx("Course", 120), "planned"), (tcx("Activity", None), "no heart")], ids=range(2)
)
def test_a_tcx_without_samples_says_why(read, content, cause):
    with pytest.raises(UserError, match=cause):
        read(content)


def fit(*messages):
    """Each message is its number, and fields of a number, a `struct` code and a value."""
    body = b""
    for number, fields in messages:
        body += struct.pack("<BxxHB", 0x40, number, len(fields))
        for field, code, _ in fields:
            body += bytes([field, struct.calcsize(code), {"B": 2, "H": 0x84, "I": 0x86}[code]])
        body += b"\0" + b"".join(struct.pack(f"<{code}", value) for _, code, value in fields)
    content = struct.pack("<BBHI4s", 12, 16, 2100, len(body), b".FIT") + body
    return content + struct.pack("<H", compute_crc(content))


def test_fit_records_and_a_watchs_log_of_the_day(read):
    start = int((datetime(2025, 5, 6, 10, tzinfo=UTC) - datetime(1989, 12, 31, tzinfo=UTC)).total_seconds())
    records = [(20, [(253, "I", start + second), (3, "B", rate)]) for second, rate in ((0, 100), (9, 255), (20, 110))]
    lap, logged = (19, [(253, "I", start + 70), (15, "B", 77)]), (55, [(26, "H", start + 300 & 0xFFFF), (27, "B", 64)])
    content = fit(*records, lap, logged)
    found = read(content, TOKYO)
    assert (found.values("heart_rate"), found.times("heart_rate", "%H:%M")) == ([105, 64], ["10:00", "10:05"])
    for damaged in (content[:-5], content[:-3] + b"\x50" + content[-2:]):
        with pytest.raises(UserError, match=r"file\.csv: the FIT file is damaged"):
            read(damaged)
