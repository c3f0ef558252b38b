"""MyFitnessPal and Cronometer."""

import pytest

from companion.errors import UserError

FATS = "Fat (g),Saturated Fat,Polyunsaturated Fat,Monounsaturated Fat,Trans Fat,Cholesterol,Sodium (mg),Potassium"
PAL = f"Date,Meal,Time,Calories,{FATS},Carbohydrates (g),Fiber,Sugar,Protein (g),Vitamin A,Vitamin C,Calcium,Iron\n"
PAL_GERMAN = (
    "Datum,Mahlzeit,Zeit,Kalorien,Fett (g),Gesättigt,Mehrfach,Einfach,Trans,Cholesterin,Natrium (mg),Kalium,"
    "Kohlenhydrate (g),Ballaststoffe,Zucker,Eiweiß (g),Vitamin A,Vitamin C,Kalzium,Eisen\n"
)
SERVINGS = "Day,Time,Group,Food Name,Amount,Net Carbs (g),Carbs (g),Fiber (g),Fat (g),Protein (g),Category\n"
BIOMETRICS = "Day,Time,Group,Metric,Unit,Amount\n"


def food(date, time, carbs):
    return f"{date},Lunch,{time},400,10,1,1,1,0,5,300,200,{carbs},3,90,20,0,0,0,0\n"


@pytest.mark.parametrize("header", [PAL, PAL_GERMAN])
def test_foods_at_one_time_are_one_named_meal(read, header):
    found = read(header + 2 * food("2025-05-06", "1:15 PM", 55) + food("2025-05-06", "", 9), "Europe/Rome")
    assert [(event.kind, event.value, event.note) for event in found.events] == [
        ("meal", 3, "Lunch"),
        ("carbs", 110, ""),
        ("protein", 40, ""),
        ("fat", 20, ""),
        ("fibre", 6, ""),
    ]
    assert found.times("fibre") == ["2025-05-06 11:15"]
    assert "no time of day (line 4)" in found.summary


def test_a_date_as_a_day_count_does_not_put_untimed_food_at_midnight(read):
    assert read(PAL + food("45783", "1:15 PM", 55) + food("45783", "", 9)).times("carbs") == ["2025-05-06 13:15"]


def test_a_diary_without_times_is_refused(read):
    with pytest.raises(UserError, match="line 2: the food has no time of day"):
        read(PAL.replace("Time,", "") + food("2025-05-06", "", 55).replace(",,", ","))


def test_a_serving_counts_by_its_carbs_and_not_its_weight(read):
    found = read(
        SERVINGS + "2025-05-06,8:00 AM,Breakfast,Milk,200.00 g,9,9,,7,6,Dairy\n"
        '2025-05-06,8:00 AM,Breakfast,Muesli,70.00 g,38,44,6,4,7,"Meals, Entrees"\n'
        "2025-05-06,10:00 AM,Snacks,Tea,300.00 g,0,0,0,0,0,Beverages\n"
        "2025-05-06,12:00 PM,Lunch,Cod,150.00 g,0,0,0,1,27,Fish\n"
    )
    assert [(meal.value, meal.note) for meal in found.of("meal")] == [(2, "Muesli; Milk"), (1, "Cod")]
    assert (found.values("carbs"), found.values("protein")) == ([53, 0], [13, 27])


def test_servings_without_nutrients_are_refused(read):
    with pytest.raises(UserError, match="Amount is the food's weight"):
        read("Day,Time,Group,Food Name,Amount,Category\n2025-05-06,8:00 AM,Lunch,Stew,250.00 g,Meals\n")


def test_the_metric_says_what_an_amount_is(read):
    rows = ["Weight,kg,81", "Blood Glucose,mmol/L,6", "Insulin,units,3", "Lantus insulin,units,18"]
    rows += ["Insulin,µIU/mL,9", "Cholesterol,mg/dL,170", "Blood Glucose (Dexcom),mg/dL,99", "Heart Rate,bpm,61"]
    found = read(BIOMETRICS + "".join(f"2025-05-06,{hour}:00 AM,Any,{row}\n" for hour, row in enumerate(rows, 1)))
    assert [(event.kind, round(event.value), event.note) for event in found.events] == [
        ("fingerstick", 108, ""),
        ("insulin", 3, ""),
        ("insulin", 18, "long-acting"),
        ("glucose", 99, ""),
    ]
