import json

import pytest

from companion.errors import UserError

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


@pytest.mark.parametrize(
    ("devices", "sources"),
    [
        (["share2", "xDrip-Private", "share2"], {"nightscout:share2", "nightscout:xdrip"}),
        (["share2", "share2", "xDrip-Private"], {"nightscout"}),
    ],
)
def test_only_uploaders_that_ran_side_by_side_are_several_series(read, devices, sources):
    found = read(json.dumps(entries(*({"sgv": 100, "device": device} for device in devices))))
    assert {event.source for event in found.events} == sources


def test_a_dump_of_the_database(read):
    found = read(json.dumps([{"date": {"$numberLong": str(START)}, "sgv": {"$numberInt": "98"}}]))
    assert [event[:3] for event in found.events] == [(START / 1000, "glucose", 98)]


def test_checks_from_apps_with_different_unnamed_units(read):
    checks = entries(*({"eventType": "BG Check", "glucose": glucose} for glucose in (5, 130)))
    assert read(json.dumps(checks)).values("fingerstick") == [90.08, 130]
