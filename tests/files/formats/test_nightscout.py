import json

import pytest

from companion.errors import UserError
from companion.kinds import NOISY

START = 1_709_280_000_000


def entries(*records):
    return [{"date": START + 300_000 * step, "type": "sgv"} | record for step, record in enumerate(records)][::-1]


@pytest.mark.parametrize(
    "dump",
    [json.dumps, lambda records: "\n".join(map(json.dumps, records)), lambda records: json.dumps({"result": records})],
    ids=["array", "lines", "wrapped"],
)
def test_entries(read, dump):
    first = {"sgv": 100, "dateString": "2020-01-01T00:00:00Z", "units": "mmol", "device": "medtronic-600://Private"}
    found = read(
        dump(entries(first, {"sgv": 5}, {"sgv": 39}, {"type": "mbg", "mbg": "95"}, {"sgv": 80, "isValid": False}))
    )
    assert [event[:5] for event in found.events] == [
        (START / 1000, "glucose", 100, "nightscout", ""),
        (START / 1000 + 600, "glucose", 40, "nightscout", "below"),
        (START / 1000 + 900, "fingerstick", 95, "nightscout:meter", ""),
    ]
    assert "error code" in found.summary


def test_only_0_to_12_are_error_codes_and_13_to_39_are_low(read):
    found = read(json.dumps(entries(*({"sgv": sgv} for sgv in range(42)), {"sgv": 20, "isValid": False})))
    assert [(event.value, event.flag) for event in found.events] == [(40, "below")] * 27 + [(40, ""), (41, "")]
    assert found.events[0].time == START / 1000 + 13 * 300


@pytest.mark.parametrize(("raw", "counts"), [((100, 120), []), ((100_000, 120_000), []), ((131_072, 150_016),) * 2])
def test_unfiltered_is_read_only_where_it_is_raw(read, raw, counts):
    found = read(json.dumps(entries({"sgv": 100, "unfiltered": raw[0]}, {"sgv": 120, "unfiltered": raw[1]})))
    assert found.values("counts") == list(counts)


def test_treatments(read):
    records = [
        {"eventType": "Meal Bolus", "carbs": 30, "insulin": 2.5, "glucose": 140, "glucoseType": "Sensor"},
        {"eventType": "BG Check", "glucose": 5, "units": "mmol", "glucoseType": "Finger", "carbs": None},
        {"eventType": "Temp Basal", "rate": 1, "notes": "loop"},
        {"eventType": "Note", "notes": "=walk", "enteredBy": "Private"},
        *[{"eventType": "Sensor Start"}] * 3,
    ]
    dated = [record | {"created_at": f"2024-03-01T09:0{step}:00+01:00"} for step, record in enumerate(records)]
    found = read(json.dumps(dated, indent=1))
    assert [(event.kind, round(event.value, 1), event.note) for event in found.events] == [
        ("carbs", 30, ""),
        ("insulin", 2.5, ""),
        ("fingerstick", 90.1, ""),
        ("note", 1, "=walk"),
        ("sensor_start", 1, ""),
    ]
    assert found.times("sensor_start") == ["2024-03-01 08:04"]


@pytest.mark.parametrize("end", ["", ',\n{"sgv": 1', ',\n{"sgv": ' + "[" * 100_000], ids=range(3))
def test_broken_json(read, end):
    with pytest.raises(UserError, match=r"file\.csv, line \d: the JSON"):
        read(json.dumps(entries({"sgv": 100}))[:-1] + end)


def uploaded(device, minutes, sgv):
    return [{"date": START + round(60_000 * at), "sgv": sgv + at % 3, "device": device} for at in minutes]


@pytest.mark.parametrize(
    ("second", "source"),
    [
        (uploaded("xDrip-Private", range(2, 60, 5), 60), "nightscout:xdrip"),
        (uploaded("Private", range(0, 60, 5), 131), "nightscout:other"),
        (uploaded("Private", range(21, 30), 60), "nightscout:other"),
        (uploaded("Private", range(7, 60, 15), 60), "nightscout:other"),
        (uploaded("renamed", range(60, 120, 5), 130), "nightscout"),
        (uploaded("renamed out of step", range(57, 120, 5), 130), "nightscout"),
        (uploaded("renamed with a repeat", range(55, 120, 5), 130), "nightscout"),
        (uploaded("backfill", [40], 130), "nightscout"),
    ],
)
def test_only_devices_that_upload_side_by_side_are_separate_series(read, second, source):
    first = uploaded("xDrip-DexcomG5", [at for at in range(0, 60, 5) if at != 40], 130)
    found = read(json.dumps(first + second))
    expected = [(first, "nightscout"), (second, source)]
    assert {(event.time * 1000, event.value, event.source) for event in found.events} == {
        (record["date"], record["sgv"], name) for records, name in expected for record in records
    }


def test_a_second_device_that_is_renamed_continues_its_own_series(read):
    records = uploaded("a", range(0, 120, 5), 130) + uploaded("b", range(2, 60, 5), 60)
    found = read(json.dumps(records + uploaded("c", range(62, 120, 5), 60)))
    assert {(event.value > 100, event.source) for event in found.events} == {
        (True, "nightscout"),
        (False, "nightscout:other"),
    }


def test_heavy_noise_is_noted_and_400_from_xdrip_is_high(read):
    records = [{"sgv": 90, "noise": 4}, {"sgv": 30, "noise": "4"}, {"sgv": 90, "noise": 3}, {"sgv": 400}]
    found = read(json.dumps(entries(*records, {"sgv": 400, "device": "xDrip-DexcomG5"})))
    assert [event[4:] for event in found.events] == [("", NOISY), ("below", NOISY), ("", ""), ("", ""), ("above", "")]


def test_what_was_uploaded_twice_seconds_apart_counts_once(read):
    snacks = [(0, 15), (2, 15), (40, 15), (30, 40), (60, 15), (3600, 15)]
    records = [{"eventType": "Meal Bolus", "mills": START + 1000 * at, "carbs": grams} for at, grams in snacks]
    found = read(json.dumps([record | {"insulin": record["carbs"] / 10} for record in records]))
    assert found.values("carbs") == [15, 40, 15, 15] and found.values("insulin") == [1.5, 4, 1.5, 1.5]


def test_a_check_that_could_be_in_either_unit_is_asked_about(read):
    with pytest.raises(UserError, match=r"line 1: .*--unit"):
        read(json.dumps(entries({"eventType": "BG Check", "glucose": 25})))


def test_a_dump_of_the_database(read):
    found = read(json.dumps([{"date": {"$numberLong": str(START)}, "sgv": {"$numberInt": "98"}}]))
    assert [event[:3] for event in found.events] == [(START / 1000, "glucose", 98)]


def test_checks_from_apps_with_different_unnamed_units(read):
    checks = entries(*({"eventType": "BG Check", "glucose": glucose} for glucose in (5, 130)))
    assert read(json.dumps(checks)).values("fingerstick") == [90.08, 130]


def test_a_record_with_a_list_is_no_wrapper_and_damage_names_its_line(read, monkeypatch):
    monkeypatch.setattr("companion.files.tables.limits.ITEM_BYTES", 10)
    meal = json.dumps({"created_at": "2024-03-14T12:00:00Z", "carbs": 30, "foods": [{"carbs": 10}]})
    assert read(meal).values("carbs") == [30]
    with pytest.raises(UserError, match="line 2: the JSON is damaged or incomplete"):
        read(f"[{meal},\n{meal[:-20]}")
