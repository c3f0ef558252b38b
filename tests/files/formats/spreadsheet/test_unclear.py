"""What must not be taken for a reading, a dose or a time, and how the user settles it."""

import pytest

from companion.errors import UserError
from companion.files.options import Ambiguous, parse_columns

TIMES = ("2024-03-14 07:30", "2024-03-14 12:40", "2024-03-14 19:10", "2024-03-15 07:45")


def table(headings, *rows, times=TIMES):
    return f"Time,{headings}\n" + "".join(f"{time},{row}\n" for time, row in zip(times, rows, strict=False))


def totals(found):
    kinds = {event.kind + ":long" * (event.note == "long-acting") for event in found.events} - {"note"}
    return {
        kind: round(sum(its.value for its in found.events if its.kind + ":long" * (its.note == "long-acting") == kind))
        for kind in kinds
    }


@pytest.mark.parametrize(
    ("headings", "rows", "expected"),
    [
        ("Food,Calories,Carbs,Sugar", ["oats,300,50,12", "soup,200,20,5", "pie,600,70,18"], {"carbs": 140}),
        ("Food,Carbs,Sugar", ["oats,50,12", "soup,20,5", "pie,70,18"], {"carbs": 140}),
        ("Food,Carbs,Sugar", ["oats,50,112", "soup,20,95"], {"carbs": 70, "fingerstick": 207}),
        ("Food,Carbs,Fructose,Glucose", ["pear,20,9,4", "honey,30,14,12"], {"carbs": 50}),
        ("Lebensmittel,kcal,Kohlenhydrate,Zucker", ["Brot,200,40,4", "Saft,90,22,19"], {"carbs": 62}),
        ("Carbs,Glycemic index,Glycemic load,GL", ["50,55,27,27", "20,70,14,14"], {"carbs": 70}),
        ("Food,Food weight (g),Net carbs,Total carbs", ["oats,60,34,40", "pear,150,15,20"], {"carbs": 60}),
        ("Food,Carbs per 100 g,Carbs %,Carbs (g)", ["oats,66,70,40", "pear,13,95,20"], {"carbs": 60}),
        ("Food,Amount,Unit,Category,Carbs", ["stew,350,g,Meals,30", "rice,200,g,Meals,55"], {"carbs": 85}),
        ("Food,Carbs,Protein (g),Fat (g),Trans fat", ["large egg,,6,5,1"], {"protein": 6, "fat": 5}),
        ("Meal,Carbs", ["Lunch,50", "Dinner,70", "Total,120"], {"carbs": 120}),
        ("BG,Insulin on board,Active insulin,Suggested bolus", ["101,1,1,4"], {"fingerstick": 101}),
        ("BG input (mg/dL),Bolus duration,Bolus", ["140,30,4", "160,0,5"], {"insulin": 9}),
        ("Bolus selected,Bolus delivered", ["4,3", "5,5"], {"insulin": 8}),
        ("Meal bolus,Correction bolus", ["2,2", "5,"], {"insulin": 9}),
        ("Meal bolus,Correction bolus,Total bolus", ["2,2,4", "5,,5"], {"insulin": 9}),
        ("Humalog,Insulin (Lantus)", ["4,", "5,", "6,20"], {"insulin": 15, "insulin:long": 20}),
        ("Insulin,Insulin type", ["4,Fiasp", "18,Tresiba"], {"insulin": 4, "insulin:long": 18}),
        ("Insulin,Units", ["Fiasp,4", "Tresiba,18"], {"insulin": 4, "insulin:long": 18}),
        ("BG,Basal rate (U/h),Insulin daily total", ["101,0.8,31"], {"fingerstick": 101}),
        ("Glucose (mg/dL),Insulin (µIU/mL),Triglycerides (mg/dL)", ["91,8,140"], {"fingerstick": 91}),
        ("BG,Steps", ["100,", "110,", "120,8400", "130,"], {"fingerstick": 460}),
        ("Type,Value,Unit", ["Sugar,12,g", "Carbs,40,g", "Food,250,g", "LDL,99,mg/dL"], {"carbs": 40}),
        ("Type,Value", ["Bolus,4", "Total daily insulin,40", "Insulin on board,2"], {"insulin": 4}),
        ("Systolic,Diastolic,Pulse,Pulse pressure", ["120,80,61,40"], {"heart_rate": 61}),
        ("Distance (meter),Heart rate", ["120,95", "340,99"], {"heart_rate": 194}),
        ("BGValue [mg/dL],Meal Marker,Meal[g]", ["101,Fasting,45"], {"fingerstick": 101, "carbs": 45}),
        ("Verensokeri (mmol/L)", ["5"], {"fingerstick": 90}),
        ("Glucose,Carbs,Calories", ["5,40,300", "10,0,0"], {"fingerstick": 270, "carbs": 40}),
        ("Blood sugar (target 80-130),Carbs (max 60 g)", ["101,40"], {"fingerstick": 101, "carbs": 40}),
        (
            "Bedtime glucose,Mealtime insulin,Basal (IE)",
            ["101,4,18"],
            {"fingerstick": 101, "insulin": 4, "insulin:long": 18},
        ),
        ("Type,Value,Detail", ["Insulin,4,Rapid", "Insulin,18,Long"], {"insulin": 4, "insulin:long": 18}),
        ("CGM,CBG", ["101,110"], {"glucose": 101, "fingerstick": 110}),
        ("Meter,Strip lot,Glucose", ["Contour,412,101"], {"fingerstick": 101}),
    ],
)
def test_only_what_happened_at_the_time_is_read(read, headings, rows, expected):
    assert totals(read(table(headings, *rows))) == expected


DAYS = [f"2024-03-{day} 00:00" for day in (14, 15, 16)]
UNCLEAR = {
    "sugar in food": table("Food,Sugar", "oats,12", "soup,5"),
    "a scale": table("Weight,Result", "80,96", "81,97"),
    "another analyte": table("Magnesium (mg/dL)", "1.1", "0.9"),
    "a counter": table("Glucose", "18211", "18340"),
    "a dose and an insulin's code": table("Carb bolus,Correction bolus,Bolus insulin", "4,1,3"),
    "the largest numbers": table("Insulin,Reading", "1e308,1e308", "1e308,1e308"),
    "two doses": table("Insulin,Bolus", "4,4", "5,5"),
    "daily steps": table("Steps,Calories", "8000,2100", "9100,2300", "4000,1900", times=DAYS),
    "daily insulin": table("Insulin", "38", "41", times=["2024-03-14 23:59", "2024-03-15 23:59"]),
    "daily means": table("Average glucose,Min glucose", "131,70", "140,66", times=DAYS),
    "a running count": table("Steps", *range(500, 5000, 500), times=[f"2024-03-14 {h}:00" for h in range(10, 19)]),
    "dates alone": "Date,Glucose\n2024-03-14,101\n2024-03-15,99\n",
    "dates at midnight": table("Glucose", "101", "99", "120", times=DAYS),
    "calories by meal": "Date,Breakfast,Lunch,Dinner\n2024-03-14,250,380,390\n2024-03-15,200,350,400\n",
    "food by meal": "Date,Meal,Carbs\n2024-03-14,Lunch,60\n2024-03-14,Dinner,80\n",
    "workouts": "Date,Time,Distance,Steps\n2024-03-14 17:42,00:47:31,8,7698\n2024-03-16 12:20,00:29:55,2,3262\n",
    "workouts by start": table("Duration,Heart rate,Steps", "47,146,7698", "30,97,3262"),
    "elapsed time": "Date,Time (min),Glucose\n2024-03-14,0,90\n2024-03-14,120,140\n",
    "unknown words": "Päivä;Kello;Sokeri\n14.3.2024;7:30;5,6\n14.3.2024;12:30;7,1\n",
    "no header": "2024-03-14,07:30,101\n2024-03-14,12:30,140\n",
}


@pytest.mark.parametrize("text", UNCLEAR.values(), ids=UNCLEAR)
def test_an_unclear_table_is_asked_about(read, text):
    with pytest.raises(Ambiguous, match=r"file\.csv, line \d.*--columns") as raised:
        read(text)
    sample = raised.value.sample
    assert "--unit" not in str(raised.value) and "\n" not in str(raised.value)
    assert len(sample.headings) == len(sample.roles) == len(sample.rows[0])


@pytest.mark.parametrize(("name", "values"), [("unknown words", [100.89, 127.91]), ("no header", [101, 140])])
def test_the_user_names_the_columns(read, name, values):
    found = read(UNCLEAR[name], columns=parse_columns("date, time, Fingerstick"))
    assert found.values("fingerstick") == values
    assert found.times("fingerstick") == ["2024-03-14 07:30", "2024-03-14 12:30"]


def test_named_columns_overrule_the_header(read):
    assert totals(read(table("Sugar,Carbs", "112,40"), columns=parse_columns("time,,protein"))) == {"protein": 40}


def test_an_answer_holds_for_the_same_header_only(read):
    with pytest.raises(Ambiguous) as raised:
        read(UNCLEAR["unknown words"])
    remembered = {raised.value.sample.key: "date,time,fingerstick"}
    later = UNCLEAR["unknown words"].replace("14.3", "15.4").replace(";", "\t")
    assert len(read(later, name="april.csv", remembered=remembered).of("fingerstick")) == 2
    with pytest.raises(Ambiguous):
        read(later.replace("Sokeri", "Paino"), remembered=remembered)


@pytest.mark.parametrize(("text", "cause"), [("date,sugar", "'sugar'"), ("carbs", "date or"), ("time,skip", "glucose")])
def test_a_bad_list_of_columns(text, cause):
    with pytest.raises(UserError, match=cause):
        parse_columns(text)


def test_too_many_names(read):
    with pytest.raises(Ambiguous, match="has 3 columns, but 4 were named"):
        read(UNCLEAR["no header"], columns=("date", "time", "skip", "carbs"))


def test_an_unclear_table_does_not_spoil_its_archive(read, zipped):
    found = read(zipped({"scale.csv": UNCLEAR["a scale"], "meter.csv": table("BG", "101")}), name="all.zip")
    assert totals(found) == {"fingerstick": 101} and "scale.csv" in found.summary
