import pytest


@pytest.mark.parametrize(
    ("heading", "kind"),
    [
        *((name, "fingerstick") for name in ("Finger stick", "SMBG", "Meter BG (mg/dL)", "Blood sugar", "BG")),
        *((name, "fingerstick") for name in ("Blutzucker", "Glycémie", "glucose_mg_dl", "Reading", "mg/dl")),
        *((name, "glucose") for name in ("CGM", "Sensor glucose (mg/dL)", "sgv", "Dexcom GL")),
        *((name, "carbs") for name in ("Carbs (g)", "Total carbohydrate", "KH", "Meal (g)")),
        ("Heart rate", "heart_rate"),
        ("Bolus insulin (U)", "insulin"),
    ],
)
def test_headings(read, heading, kind):
    found = read(f"Date/Time,Target glucose,{heading}\n2024-03-01 08:00,110,90\n2024-03-01 13:00,110,95\n")
    assert [(event.kind, event.value) for event in found.events] == [(kind, 90), (kind, 95)]


def test_plain_glucose_every_five_minutes_is_a_sensors(read):
    found = read("timestamp,glucose\n2024-03-01 08:00,90\n2024-03-01 08:05,95\n")
    assert found.values("glucose") == [90, 95]
    assert "Head it Fingerstick" in found.summary


def test_two_sensors_are_two_sources(read):
    found = read("Timestamp,Libre GL,Dexcom GL\n2024-03-01 08:00,90,99\n")
    assert len({event.source for event in found.of("glucose")}) == 2


def test_a_diary_with_the_date_written_once_a_day(read):
    found = read(
        "Day,Date,Time,BG,Comment\nThu,14/3/24,7.30,5.5,\n,,1pm,6,tired, hungry\n"
        "Fri,15/3/24,0815,7,\n,,,8,\n,,noonish,9,\n"
    )
    assert found.times("fingerstick") == ["2024-03-14 07:30", "2024-03-14 13:00", "2024-03-15 08:15"]
    assert found.of("note")[0].note == "tired, hungry"
    assert "(lines 5-6)" in found.summary


@pytest.mark.parametrize(
    ("meal", "carbs", "expected"),
    [
        ("Large", "", [("meal", 3, "")]),
        ("s", "", [("meal", 1, "")]),
        ("2", "60", [("meal", 2, ""), ("carbs", 60, "")]),
        ("groß", "", [("meal", 3, "groß")]),
        ("snack", "", [("meal", 1, "snack")]),
        ("Lunch", "", [("meal", 2, "Lunch")]),
        ("x", "", [("meal", 2, "")]),
        ("pizza", "120 g", [("carbs", 120, "pizza")]),
        ("45g", "", [("carbs", 45, "")]),
        ("before breakfast", "", []),
        ("no", "0", []),
        ("45", "", []),
    ],
)
def test_meals(read, meal, carbs, expected):
    found = read(f"Time,Meter,Meal,Carbs\n2024-03-01 08:00,100,{meal},{carbs}\n")
    assert [(event.kind, event.value, event.note) for event in found.events[1:]] == expected


def test_a_value_column_gives_only_its_glucose(read):
    found = read("Time,Value,Unit\n2024-03-01 08:00,5,mmol/L\n2024-03-01 12:00,45,g\n")
    assert [round(event.value) for event in found.events] == [90]


def test_steps_have_thousands_and_no_decimals(read):
    found = read("Time;Steps\n2024-03-01 08:00;1.202\n2024-03-01 09:00;1,300\n2024-03-01 10:00;12.0\n")
    assert found.values("steps") == [1202, 1300, 12]


def test_a_title_that_looks_like_a_header(read):
    assert read("Glucose log,Date\nAge,45\nTime,Meter\n2024-03-01 08:00,100\n").values("fingerstick") == [100]
