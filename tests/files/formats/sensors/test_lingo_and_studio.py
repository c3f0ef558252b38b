import pytest

LINGO = "Time of Glucose Reading [T=(local time) +/- (time zone offset)], Measurement(mg/dL)\n"
OUT = "Out of range"


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([190, OUT, OUT, 185], [(200, "above")] * 2),
        ([OUT, 60, OUT], [(55, "below")] * 2),
        ([190, OUT, 60], []),
        ([OUT, 120], []),
        ([60, *[None] * 7, OUT], []),
    ],
)
def test_out_of_range_takes_the_side_that_its_neighbours_show(read, values, expected):
    rows = [f"2025-05-06T10:{5 * step:02}-04:00,{value}\n" for step, value in enumerate(values) if value]
    found = read(LINGO + "".join(reversed(rows)), "Asia/Tokyo")
    assert [(event.value, event.flag) for event in found.events if event.flag] == expected
    assert found.times("glucose")[0].startswith("2025-05-06 14:")
    assert ("on which side" in found.summary) == (not expected)


STUDIO = (
    "PatientInfoField\tPatientInfoValue\tGlucoseInternalTime\tGlucoseDisplayTime\tGlucoseValue\tMeterInternalTime\t"
    "MeterDisplayTime\tMeterValue\tEventLoggedInternalTime\tEventLoggedDisplayTime\tEventTime\tEventType\t"
    "EventDescription\n"
    "Id\tX\t2025-05-06 19:00:00\t2025-05-06 10:00:00\t4.50\t2025-05-07 16:00:00\t2025-05-07 07:00:00\t6.00\t"
    "2025-05-06 22:00:00\t2025-05-06 13:00:00\t2025-05-06 12:30:00\tCarbs\tCarbs 35 grams\n"
    "\t\t2025-05-06 19:05:00\t2025-05-06 10:05:00\tLow\n"
)
STUDIO_XML = (
    '<Patient><MeterReadings><Meter InternalTime="2025-05-07 16:00:00" DisplayTime="2025-05-07 07:00:00" Value="6.00"/>'
    '</MeterReadings><GlucoseReadings><Glucose DisplayTime="2025-05-06 10:00:00" Value="4.50"/>'
    '<Glucose DisplayTime="2025-05-06 10:05:00" Value="Low"/></GlucoseReadings><EventMarkers>'
    '<Event EventTime="2025-05-06 12:30:00" Decription="Carbs 35 grams"/></EventMarkers></Patient>'
)


@pytest.mark.parametrize("content", [STUDIO, STUDIO_XML], ids=["text", "xml"])
def test_studios_lists_each_have_their_own_displayed_times(read, content):
    found = read(content)
    assert [(event.kind, round(event.value), event.flag) for event in found.events] == [
        ("glucose", 81, ""),
        ("glucose", 40, "below"),
        ("carbs", 35, ""),
        ("fingerstick", 108, ""),
    ]
    times = [found.times(kind, "%d %H:%M")[0] for kind in ("glucose", "carbs", "fingerstick")]
    assert times == ["06 10:00", "06 12:30", "07 07:00"]
