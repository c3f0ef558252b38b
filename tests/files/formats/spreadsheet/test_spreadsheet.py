import pytest

from companion.files.reading import Ambiguous


@pytest.mark.parametrize(
    ("heading", "kind"),
    [
        *((name, "fingerstick") for name in ("Finger stick", "SMBG", "Meter BG (mg/dL)", "Blood sugar", "BG")),
        *((name, "fingerstick") for name in ("Blutzucker", "Glycémie", "glucose_mg_dl", "Reading", "mg/dl")),
        *((name, "glucose") for name in ("CGM", "Sensor glucose (mg/dL)", "sgv", "Dexcom GL")),
        *(
            (name, "carbs")
            for name in ("Carbs (g)", "Total carbohydrate", "KH", "Meal (g)", "Meal Carbohydrates (Factor 1)")
        ),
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
        ("large salad after run", "", [("meal", 3, "large salad after run")]),
        ("grandma's cake", "", [("meal", 2, "grandma's cake")]),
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


@pytest.mark.parametrize(
    ("heading", "cells", "time"),
    [
        ("Time,AM/PM", "7:30,PM", "19:30"),
        ("Time,AM/PM", "12:30,am", "00:30"),
        ("Time,Timezone", "7:30,GMT+01:00", "06:30"),
        ("Time,Timezone", "7:30,-05:00", "12:30"),
        ("Time", "0.8125", "19:30"),
        ("Time", "0.30", "00:30"),
        ("Time", "7:30p", "19:30"),
        ("Time", "7:30 BST", "06:30"),
    ],
)
def test_what_qualifies_a_time(read, heading, cells, time):
    assert read(f"Date,{heading},Meter\n2024-03-14,{cells},100\n").times("fingerstick") == [f"2024-03-14 {time}"]


def test_the_time_may_come_before_the_date(read):
    assert read("Time,Meter\n14:40 14/03/2024,100\n").times("fingerstick") == ["2024-03-14 14:40"]


@pytest.mark.parametrize(
    ("heading", "early", "late", "expected"),
    [
        ("Result,Control test", "101,", "160,X", [101]),
        ("Glucose tablets,BG", "3,61", "2,66", [61, 66]),
        ("Meter,Glucose", "Contour,101", "Contour,160", [101, 160]),
        ("Fasting glucose,Post-meal glucose", "101,", ",160", [101, 160]),
        ("BG,Second BG", "101,180", "90,170", [101, 90]),
        ("Glycémie (g/L)", '"1,05"', '"1,42"', [105, 142]),
        ("Type,Value,Unit", "Blood sugar,5,mmol/L", "Ketones,2,mmol/L", [90.08]),
    ],
)
def test_only_blood_glucose_becomes_a_fingerstick(read, heading, early, late, expected):
    found = read(f"Time,{heading}\n2024-03-01 08:00,{early}\n2024-03-01 13:00,{late}\n")
    assert found.values("fingerstick") == expected and len(found.events) == len(expected)


def test_grams_a_litre_are_not_taken_for_severe_lows(read):
    with pytest.raises(Ambiguous, match="g/L"):
        read("Heure;Glycémie\n2024-03-01 08:00;1,05\n2024-03-01 13:00;1,42\n")


def test_a_column_that_says_what_each_value_is(read):
    rows = ["CGM,101", "Fingerstick,122", "Carbs,45", "Insulin,4", "Meal,large", "Weight,80"]
    found = read("Time,Type,Value\n" + "".join(f"2024-03-01 08:0{place},{row}\n" for place, row in enumerate(rows)))
    assert [event[1:3] for event in found.events] == [
        ("glucose", 101),
        ("fingerstick", 122),
        ("carbs", 45),
        ("insulin", 4),
        ("meal", 3),
    ]


def test_a_table_below_has_its_own_columns(read):
    found = read("Time,Glucose\n2024-03-01 08:00,101\n\nTime,Carbs\n2024-03-01 09:00,45\n")
    assert [event[1:3] for event in found.events] == [("fingerstick", 101), ("carbs", 45)]


def test_a_table_beside_is_not_given_the_wrong_times(read):
    found = read("Time,Glucose,,Time,Carbs\n2024-03-01 08:00,101,,2024-03-02 12:00,45\n")
    assert found.times("carbs") == ["2024-03-02 12:00"] and found.times("fingerstick") == ["2024-03-01 08:00"]


def test_several_people_in_one_table_are_pointed_out(read):
    rows = "".join(f"{person},2024-03-01 08:0{minute},100\n" for person in "AB" for minute in (0, 5))
    assert "several IDs" in read("id,time,gl\n" + rows).summary


@pytest.mark.parametrize("name", ["Lantus", "Semglee", "Degludec", "Insulatard", "Humulin N"])
@pytest.mark.parametrize(
    "table",
    [
        "Time,Fingerstick mg/dL,{}\n2024-03-14 22:00,100,18\n",
        "Time,Type,Value\n2024-03-14 22:00,{},18\n",
        "Day,Time,Metric,Unit,Amount\n2024-03-14,22:00,Insulin ({}),IU,18\n",
    ],
)
def test_every_layout_knows_the_same_long_acting_insulins(read, table, name):
    assert [(event.value, event.note) for event in read(table.format(name)).of("insulin")] == [(18, "long-acting")]
