"""Typed diaries read as they were meant."""

import pytest

from companion.files.options import Ambiguous
from companion.kinds import ASSUMED_TIME


def entries(found, kind="fingerstick"):
    """Day, time and value; with a tilde where the time is assumed."""
    return [
        f"{'~' * (event.source == ASSUMED_TIME)}{time} {event.value:g}"
        for time, event in zip(found.times(kind, "%d %H:%M"), found.of(kind), strict=True)
    ]


def diary(*rows, header="Date,Time,BG"):
    return "\n".join([header, *rows]).replace("D1", "2024-03-14").replace("D2", "2024-03-15") + "\n"


@pytest.mark.parametrize("mark", ['"', '""""', "''", "〃", "”", "ditto", "same", '"-""-"', ""])
def test_ditto_marks(read, mark):
    found = read(diary("D1,07:00,101", f"{mark},13:00,102", f"{mark},19:00,103", "D2,07:00,104"))
    assert entries(found) == ["14 07:00 101", "14 13:00 102", "14 19:00 103", "15 07:00 104"]


def test_a_ditto_repeats_a_dose_but_a_gap_does_not(read):
    found = read(diary("D1,07:00,4", "D1,13:00,''", "D1,19:00,", header="Date,Time,Insulin"))
    assert entries(found, "insulin") == ["14 07:00 4", "14 13:00 4"]


def test_a_quoted_note_over_two_lines_is_no_ditto(read):
    found = read(diary('D1,"tired\n",07:00,101', header="Date,Note,Time,BG"))
    assert entries(found) == ["14 07:00 101"]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Time,BG,Carbs,Time,BG", "21:30,101,40,00:15,150"),
        ("BG,Time,BG,Time,Carbs", "101,21:30,150,00:15,"),
        ("Time 1,Time 2,Glucose 1,Glucose 2,Carbs", "21:30,00:15,101,150,40"),
        ("t1,bg1,carbs,bg2,t2", "21:30,101,40,150,00:15"),
        ("time,before,carbs,after,time", "21:30,101,40,150,00:15"),
        ("time_pre,pre,carbs,post,time_post", "21:30,101,40,150,00:15"),
        ("TimeBefore,SugarBefore,Carbs,SugarAfter,TimeAfter", "21:30,101,40,150,00:15"),
        ("time after,glucose after,carbs,time before,glucose before", "00:15,150,40,21:30,101"),
        ("Dinner time,Dinner BG,Carbs,Night time,Night BG", "21:30,101,40,00:15,150"),
        ("Time,Blood sugar,Carbs,Time after,Blood sugar after", "21:30,101,40,00:15,150"),
    ],
)
def test_each_reading_in_a_row_has_its_own_time(read, header, row):
    found = read(diary(f"D1,{row}", header=f"Date,{header}"))
    assert entries(found) == ["14 21:30 101", "15 00:15 150"]
    assert entries(found, "carbs") == ["14 21:30 40"] * ("40" in row)


def test_food_and_insulin_with_times_of_their_own(read):
    header = "Date,Time,BG,Meal time,Carbs,Insulin time,Insulin"
    found = read(diary("D1,07:00,101,07:30,40,07:15,4", header=header))
    assert [entries(found, kind) for kind in ("carbs", "insulin")] == [["14 07:30 40"], ["14 07:15 4"]]


def test_a_form_that_was_filled_in_later(read):
    found = read(diary("D1 21:10,101,07:30", "D2 20:00,99,07:45", header="Timestamp,Blood sugar,Time of reading"))
    assert entries(found) == ["14 07:30 101", "15 07:45 99"]


def test_a_reading_after_a_meal_with_no_time_of_its_own(read):
    found = read(diary("D1,07:00,101,150", "D1,13:00,,160", header="Date,Time,BG before,BG 1h after"))
    assert entries(found) == ["14 07:00 101", "~14 08:00 150", "~14 14:00 160"]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("D1,19:00 ,00:20 ,02:00 D2,08:00", "14 19:00,15 00:20,15 02:00,15 08:00"),
        ("D1,7:00pm ,12:20am D2,8:00am", "14 19:00,15 00:20,15 08:00"),
        ("D1,02:00 ,19:00 D2,01:00 ,08:00", "14 02:00,14 19:00,15 01:00,15 08:00"),
        ("D2,23:00 ,18:00 ,01:00 D1,20:00 ,08:00", "14 08:00,14 20:00,15 01:00,15 18:00,15 23:00"),
        ("D1,08:00 D1,23:00 D1,01:00 D2,08:00", "~14 01:00,14 08:00,14 23:00,15 08:00"),
        ("D1,7:15 D1,12:30 D1,6:10 D1,10:05", "14 07:15,14 12:30,14 18:10,14 22:05"),
        ("D1,7:15 ,6:10 ,11:00 ,12:40 D2,8:00 ,1:00", "14 07:15,14 18:10,14 23:00,15 00:40,15 08:00,15 13:00"),
        ("D1,7:15 ,1:10 D2,12:30 ,6:00", "14 07:15,14 13:10,15 12:30,15 18:00"),
        ("D1,7:15 ,1:10 D2,6:30", "14 07:15,14 13:10,~15 06:30"),
        (
            "D2,9:00 D2,1:00 D2,8:00 D1,6:00 D1,12:10 D1,7:00",
            "~14 07:00,~14 12:10,~14 18:00,~15 08:00,~15 13:00,~15 21:00",
        ),
        (
            "D2,9:00 D2,8:00 D1,10:00 D1,6:00 D1,11:30 D1,7:00",
            "14 07:00,14 11:30,14 18:00,14 22:00,~15 08:00,~15 09:00",
        ),
        ("D1,6:00 D1,9:00 D2,6:30 D2,11:00", "14 06:00,14 09:00,15 06:30,15 11:00"),
        ("D2,11:00 D2,6:30 D1,9:00 D1,6:00", "14 06:00,14 09:00,15 06:30,15 11:00"),
        ("D1,08:00 D1,10:00 D1,09:00", "14 08:00,14 09:00,14 10:00"),
        ("D1,9:00 D1,8:00 D1,11:00 D1,7:00 D1,10:00 D1,6:00", "14 06:00,14 07:00,14 08:00,14 09:00,14 10:00,14 11:00"),
        ("D1,07:15 D1,06:10 D2,08:00 D2,01:00", "14 07:15,14 18:10,15 08:00,15 13:00"),
        ("D1,9:00 D1,6:00 D2,11:00 D2,13:30", "14 06:00,14 09:00,15 11:00,15 13:30"),
    ],
)
def test_the_order_of_rows_settles_the_time(read, rows, expected):
    found = read(diary(*(f"{row},100" for row in rows.split())))
    assert ",".join(entries(found)).replace(" 100", "") == expected


def test_an_occasion_shows_the_evening(read):
    found = read(diary("D1,7:00,101,fasting", "D1,9:30,150,bedtime", header="Date,Time,BG,Note"))
    assert entries(found) == ["14 07:00 101", "14 21:30 150"]


@pytest.mark.parametrize(
    ("dates", "order", "first"),
    [
        ("24-03-30 24-03-31 24-04-01", None, "2024-03-30"),
        ("24/03/01 24/03/03 24/03/06", None, "2024-03-01"),
        ("24.03.12 24.03.13", None, "2024-03-12"),
        ("24-03-12 25-03-12 26-03-12", None, "2012-03-24"),
        ("14/03/24 14/04/24", None, "2024-03-14"),
        ("14/03/24", None, "2024-03-14"),
        ("24-03-12", "ymd", "2024-03-12"),
        ("24-03-12 24-03-13", "dmy", "2012-03-24"),
    ],
)
def test_two_digit_years(read, dates, order, first):
    found = read(diary(*(f"{date},14:00,100" for date in dates.split())), date_order=order)
    assert found.times("fingerstick", "%Y-%m-%d")[0] == first


@pytest.mark.parametrize("dates", ["24-03-12", "24-03-02 24-04-20"])
def test_a_year_that_may_be_first_or_last(read, dates):
    with pytest.raises(Ambiguous, match="--date-order ymd"):
        read(diary(*(f"{date},14:00,100" for date in dates.split())))


@pytest.mark.parametrize(
    "text",
    [
        diary("D1,101,150,120", header="Date,Before breakfast,After breakfast,Before dinner"),
        diary("D1,101,150,120", header="Date,Breakfast BG,2h post-breakfast (mg/dL),Supper BG"),
        diary("D1,101,150,120,", header="Date,Breakfast,,Dinner,\n,Before,After,Before,After"),
        diary("D1,101,150,120,", header=",Breakfast,,Dinner,\nDate,Before,After,Before,After"),
        diary("D1,101,150,120", header="Blood sugar log\nDate,7:30 AM,9:30 AM,6:30 PM"),
        diary("D1,pre-breakfast,101", ",after breakfast,150", ",before dinner,120", header="Date,Time,Glucose"),
        diary("D1,101,Breakfast", "D1,150,After breakfast", "D1,120,Dinner", header="Date,BG,When"),
    ],
)
def test_a_paper_logbook_has_assumed_times(read, text):
    found = read(text)
    assert entries(found) == ["~14 07:30 101", "~14 09:30 150", "~14 18:30 120"]
    assert "usual hour" in found.summary and "calibrate nothing" in found.summary


def test_a_logbooks_doses_and_its_night(read):
    found = read(diary("D1,101,4,130,2,88", header="Date,Before lunch,Insulin,Bedtime,Insulin,3 AM"))
    assert entries(found) == ["~14 12:30 101", "~14 22:00 130", "~15 03:00 88"]
    assert entries(found, "insulin") == ["~14 12:30 4", "~14 22:00 2"]


@pytest.mark.parametrize(
    ("heading", "cell", "sizes"),
    [
        *(("Meal", cell, []) for cell in ("nothing", "water only", "Just water", "didn't eat", "fasted", "nil")),
        *(("Meal", cell, [2]) for cell in ("watermelon", "toast and water", "nothing but toast")),
        ("Meal note", "large", [3]),
        ("meal_notes", "small, ate late", [1]),
        ("Meal note", "felt dizzy", []),
        ("Note", "large", []),
    ],
)
def test_what_is_a_meal(read, heading, cell, sizes):
    assert read(diary(f'D1,07:00,101,"{cell}"', header=f"Date,Time,BG,{heading}")).values("meal") == sizes
