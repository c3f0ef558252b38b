import json


def record(kind, minute, device="pump", second=0, **fields):
    time = f"2025-05-06T{10 + minute // 60}:{minute % 60:02}:{second:02}.000Z"
    return {"type": kind, "time": time, "deviceTime": "2025-05-06T01:00:00"} | {"deviceId": device} | fields


def glucose(kind, minute, value, device="pump", **fields):
    return record(kind, minute, device, value=value, units="mg/dL", **fields)


def test_each_type(read):
    nutrition = {"carbohydrate": {"net": 25, "units": "grams"}, "fat": {"total": 8}}
    low = json.dumps([{"code": "bg/out-of-range", "threshold": 40, "value": "low"}])
    records = [
        glucose("cbg", 0, 39, annotations=low),
        record("smbg", 10, value=5, units="mmol/L"),
        glucose("smbg", 15, 88, subType="scanned"),
        record("bloodKetone", 16, value=2.5, units="mmol/L"),
        record("bolus", 20, normal=2, extended=1.5, expectedNormal=9),
        record("food", 30, name="Bun", nutrition=json.dumps(nutrition)),
        record("wizard", 40, carbInput=12, bgInput=200, units="mg/dL"),
        record("basal", 50, deliveryType="suspend", duration=10),
        record("insulin", 60, dose={"total": 20}, formulation={"simple": {"actingType": "long"}}),
    ]
    found = read(json.dumps(records), "Asia/Tokyo")
    assert [(event.kind, round(event.value, 1), event.flag or event.note) for event in found.events] == [
        ("glucose", 40, "below"),
        ("fingerstick", 90.1, ""),
        ("glucose", 88, ""),
        ("insulin", 3.5, ""),
        *(("meal", 2, "Bun"), ("carbs", 25, ""), ("fat", 8, "")),
        *(("meal", 1, ""), ("carbs", 12, "")),
        ("basal_rate", 0, ""),
        ("insulin", 20, "long-acting"),
    ]
    assert found.times("fingerstick") == ["2025-05-06 10:10"]


def test_what_a_phone_copied_counts_once_and_what_only_it_has_counts(read):
    records = [
        *(record("bolus", 0, normal=2), record("bolus", 0, None, 3, normal=2), record("bolus", 90, None, normal=2)),
        record("basal", 0, rate=1, duration=30),
        *(record("basal", 20, None, rate=1.01, duration=10), record("basal", 30, None, rate=0.4, duration=5)),
        *(glucose("cbg", 0, 100), glucose("smbg", 0, 100, None), glucose("smbg", 40, 140, None)),
    ]
    found = read(json.dumps(records))
    assert found.times("insulin", "%H:%M:%S") == ["10:00:00", "11:30:00"]
    assert [found.values(kind) for kind in ("basal_rate", "glucose", "fingerstick")] == [[1, 0.4], [100], [140]]


def test_a_sheet_of_smbg_tells_a_sensors_stream_by_its_rhythm(read):
    rows = [f"2025-05-06 10:{5 * step:02},2025-05-06 06:{5 * step:02},smbg,120,mg/dL,\n" for step in range(8)]
    header = "Zulu Time,Local Time,Tidepool Data Type,Value,Units,Device Id\n"
    found = read(header + "".join(rows) + "2025-05-06 10:12,2025-05-06 06:12,smbg,131,mg/dL,meter\n", "Asia/Tokyo")
    assert (found.values("fingerstick"), found.times("fingerstick")) == ([131], ["2025-05-06 10:12"])
