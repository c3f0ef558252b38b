import pytest

from companion.errors import UserError


@pytest.mark.parametrize(
    "content",
    [
        "Activity Type,Date,Favorite,Title,Calories,Time,Avg HR,Steps\n"
        'Run,2025-05-06 18:00,false,Run,400,00:41:00,150,"6,100"\n',
        "Aktivitätstyp,Datum,Favorit,Titel,Kalorien,Zeit,Schritte\n"
        "Laufen,2025-05-06 18:00,false,Lauf,400,00:41:00,6100\n",
        "Date,Move Minutes count,Calories (kcal),Step count\n2025-05-06,40,2100,8000\n",
        "Date,Energy (kcal),Carbs (g),Completed\n2025-05-06,2100,230,true\n",
        "Name:A,Date Range:\nTimestamp,Total Bolus (U),Total Insulin (U),Total Basal (U),Serial Number\n"
        "2025-05-06 23:59,9,29,20,1\n",
        "Total Basal (U),Total Insulin (U),Timestamp\n20,29,2025-05-06 23:59\n",
    ],
    ids=range(6),
)
def test_totals_are_refused_as_such(read, content):
    with pytest.raises(UserError, match=r"file\.csv, line \d: totals for a day or a workout"):
        read(content)


@pytest.mark.parametrize(
    "header",
    [
        "Date,Time,Glucose (mg/dL),Food Name,Amount",
        "Date,Time,Glucose (mg/dL),Heart Points,Title",
        "Date,Start time,Meter (mg/dL),End time,Step count",
    ],
)
def test_an_own_table_with_some_of_a_vendors_headings_is_still_ones_own(read, header):
    assert read(f"{header}\n2025-05-06,08:00,104,,\n").values("fingerstick") == [104]
