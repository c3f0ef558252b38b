import pytest

from companion.errors import UserError
from companion.files.formats.activity import apple_health
from companion.files.tables import archives

HEAD = """<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE HealthData [
<!ELEMENT HealthData (ExportDate,Me,(Record|Workout)*)>
<!ATTLIST Record type CDATA #REQUIRED
<!ELEMENT Me EMPTY>
]>
<HealthData locale="en_GB">
 <Me HKCharacteristicTypeIdentifierDateOfBirth="1970-01-01"/>
"""


def record(kind, source, unit, value, start, end=None, metadata=""):
    start, end = (f"2024-03-01 {time}:00 +0100" for time in (start, end or start))
    return (
        f' <Record type="HKQuantityTypeIdentifier{kind}" sourceName="{source}" unit="{unit}" '
        f'startDate="{start}" endDate="{end}" value="{value}">{metadata}</Record>\n'
    )


def export(*records):
    return HEAD + "".join(records) + "</HealthData>\n"


def test_an_export_in_many_small_pieces(read, zipped, monkeypatch):
    monkeypatch.setattr(archives, "_CHUNK", 400)
    monkeypatch.setattr(apple_health, "_BATCH", 2)
    watch = "Private’s Apple\xa0Watch"
    typed = '<MetadataEntry key="HKWasUserEntered" value="1"/>'
    text = export(
        record("HeartRate", watch, "count/min", "fast", "08:59"),
        *(record("BloodGlucose", "Private app", "mg/dL", 100 + step, f"09:{5 * step:02}") for step in range(6)),
        record("BloodGlucose", "Private app", "mg/dL", 99, "09:07", metadata=typed),
        *(record("BloodGlucose", "Other", "mmol&lt;180.1558800000541&gt;/L", 5, f"{hour}:00") for hour in (10, 14)),
        record("HeartRate", watch, "count/min", 70, "09:00"),
        record("ActiveEnergyBurned", watch, "kJ", 41.84, "09:00", "09:05"),
        record("StepCount", "Private’s iPhone", "count", 300, "09:00", "09:10"),
        record("DietaryCarbohydrates", "Food\v", "g", 45, "12:00"),
        record(
            "InsulinDelivery",
            "Pump",
            "IU",
            1,
            "12:00",
            metadata='<MetadataEntry key="HKInsulinDeliveryReason" value="1"/>',
        ),
        record("BodyMass", "Scale", "kg", 70, "07:00"),
        '<Workout><WorkoutStatistics startDate="a" startDate="b"/></Workout>\n',
    )
    found = read(zipped({"apple_health_export/export.xml": text, "apple_health_export/export_cda.xml": "<Clinical/>"}))
    assert found.values("glucose") == [100, 101, 102, 103, 104, 105]
    assert found.values("fingerstick") == [99, 90.08, 90.08]
    assert [found.values(kind) for kind in ("heart_rate", "energy", "steps", "carbs")] == [[70], [2], [300], [45]]
    assert found.times("energy") + found.times("steps") == ["2024-03-01 08:05", "2024-03-01 08:10"]
    assert not found.of("insulin")
    assert found.of("heart_rate")[0].source == "apple-health:watch"
    assert "private" not in f"{found.events}{found.summary}".lower()
    assert "not a number (line 9)" in found.summary
    assert "left out: 1." in found.summary


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (export().replace("]>", '<!ENTITY a "aa"><!ENTITY b "&a;&a;">]>'), "entities"),
        (export(record("HeartRate", "&a;", "count/min", 70, "09:00")), "line 9: .*entity"),
        (HEAD + record("HeartRate", "Watch", "count/min", 70, "09:00"), "incomplete"),
        (export("<a>" * 100), "nested"),
    ],
    ids=range(4),
)
def test_refusals(read, text, message):
    with pytest.raises(UserError, match=message):
        read(text)
