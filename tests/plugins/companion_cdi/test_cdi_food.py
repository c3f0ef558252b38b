import pickle

import numpy as np
import pytest
from scipy.interpolate import BSpline

from companion.api import HOUR, MINUTE, Event
from companion.estimation.replay import replay
from companion.estimation.setup import Setup
from companion_cdi.cdi import Cdi
from companion_cdi.food import SHAPE_COUNT, SHAPES, Food
from tests.support import registry_with


def responses(*meals, at):
    food = Food()
    for time, size in meals:
        food.eat(time, size, 19)
    return food.responses(np.array([at]))[0, :SHAPE_COUNT]


def test_the_shapes_are_quadratic_b_splines():
    knots = [0, 0, 0, 15, 30, 50, 80, 120, 170, 240, 340, 480, 600, 600, 600]
    expected = BSpline.design_matrix(np.arange(601.0), knots, 2).toarray()[:, :SHAPE_COUNT]
    assert pytest.approx(expected) == SHAPES


def test_a_later_meals_insulin_clears_an_earlier_meal():
    alone = responses((0, 2), at=5 * HOUR)
    left = responses((0, 2), (2 * HOUR, 2), at=5 * HOUR) - responses((2 * HOUR, 2), at=5 * HOUR)
    assert left == pytest.approx(alone * np.exp(-0.4), rel=0.02)


def test_a_meal_logged_many_times_saturates():
    many = responses(*[(second, 2) for second in range(40)], at=90 * MINUTE)
    assert many.sum() < 4 * responses((0, 2), at=90 * MINUTE).sum()


def peak_after(person, *meal):
    """Through the monitor, which orders the events of one moment and makes a meal of `carbs` alone."""
    now = person.at(2, 18)
    events = [Event(now + minutes * MINUTE, *rest) for minutes, *rest in meal]
    results = replay(
        [*events, Event(now, "fingerstick", 100), Event(now + 2 * HOUR, "note", 1)], Setup(), registry_with()
    )
    assert not results.faults
    return max(row.glucose for row in results.rows)


def test_grams_tell_medium_meals_apart(person):
    low, high = (peak_after(person, (0, "meal", 2), (0, "carbs", grams)) for grams in (24, 100))
    assert low + 3 < peak_after(person, (0, "meal", 2)) < high - 3
    assert peak_after(person, (0, "carbs", 100)) == high


def test_protein_and_fibre_flatten_a_meal(person):
    bare = peak_after(person, (0, "carbs", 70), (0, "protein", 0), (0, "fibre", 0))
    assert peak_after(person, (0, "carbs", 70), (0, "protein", 60), (0, "fibre", 15)) < bare - 10


@pytest.mark.parametrize(
    "meal",
    [
        [(0, "meal", 2), (10, "carbs", 90)],
        [(0, "carbs", 40), (0, "carbs", 50)],
        [(0, "meal", 2), (0, "meal", 2), (0, "carbs", 40), (0, "carbs", 50)],
        [(0, "carbs", 90, "app"), (5, "carbs", 90, "pump")],
    ],
)
def test_grams_count_once_however_they_are_logged(person, meal):
    assert peak_after(person, *meal) == pytest.approx(peak_after(person, (0, "carbs", 90)), abs=1)


def test_grams_go_to_the_meal_of_their_own_time():
    food = Food()
    for minutes, grams in ((0, 60), (10, 15), (200, 30)):
        food.describe(Event(minutes * MINUTE, "carbs", grams))
        food.eat(minutes * MINUTE, 2, 12)
    food.describe(Event(300 * MINUTE, "fat", 20))
    assert [meal.grams for meal in food.meals] == [{"carbs": 60}, {"carbs": 15}, {"carbs": 30}]


def dinners(person, days, others):
    """Rice and lentils on alternate evenings, each tested after an hour, with `others` new names in between."""
    events = []
    for day in range(days):
        name, glucose = [("Rice", 175), ("Lentils", 115)][day % 2]
        events += [Event(person.at(day, 7 + other), "meal", 1, note=f"{day} {other}") for other in range(others)]
        events += [Event(person.at(day, 6), "fingerstick", 100), Event(person.at(day, 19), "meal", 2, note=name)]
        events.append(Event(person.at(day, 20), "fingerstick", glucose))
    return events


@pytest.mark.parametrize("others", [0, 5])
def test_a_named_meal_is_learnt_as_it_recurs(person, feed, others):
    def after(days, name):
        meal = Event(person.at(days, 19), "meal", 2, note=name)
        return feed(Cdi(), [*dinners(person, days, others), meal]).estimate(meal.time + HOUR).glucose

    early, late = (after(days, " rice") - after(days, "LENTILS") for days in (2, 20))
    assert 0 < early < late
    assert late > 30
    assert after(20, "Lentils") < after(20, "Something new") < after(20, "Rice")


def test_names_without_end_keep_the_state_bounded(person, feed):
    def size(meals):
        events = [Event(person.at(0, 5 * n), "meal", 2, note=f"{n:04} " * 500) for n in range(meals)]
        return len(pickle.dumps(feed(Cdi(), events)))

    assert size(900) < min(1.01 * size(300), 200_000)


@pytest.mark.parametrize("hour", [8, 13, 19])
@pytest.mark.parametrize("asked_after", [-1, 0, 40 * MINUTE])
def test_the_curves_are_what_a_meal_adds_to_the_forecast(person, feed, hour, asked_after):
    meal = Event(person.at(5, hour), "meal", 3)
    fasting, fed = (feed(Cdi(), person.log(5) + more) for more in ([], [meal]))
    with_it, without = fed.project(meal.time), fasting.project(meal.time)
    page = (fasting if asked_after < 0 else fed).describe(meal.time + asked_after)
    large = page.curves[2]
    added = np.subtract(with_it.glucose, without.glucose)
    assert np.interp(with_it.minutes, large.minutes, large.change) == pytest.approx(added, abs=1)
    assert "adds to the forecast" in page.summary


def test_a_meal_with_grams_gets_its_own_curve(person, feed):
    now = person.at(5, 8)
    page = feed(Cdi(), [*person.log(5), Event(now, "meal", 2), Event(now, "carbs", 90)]).describe(now)
    _, medium, large, last = (max(curve.change) for curve in page.curves)
    assert medium < last < large


def test_a_name_typed_soon_after_the_armbands_stamp_names_that_meal(person):
    def estimates(stamped, typed):
        events = []
        for day in range(4):
            time = person.at(day, 8)
            events += [Event(time, "meal", 2, "armband", note=stamped), Event(time + HOUR, "fingerstick", 190)]
            events += [Event(time + 10 * MINUTE, "meal", 2, "manual", note=typed)]
        return [row.estimate.glucose for row in replay(events, Setup(), registry_with()).rows[-6:]]

    assert estimates("", "rice") == pytest.approx(estimates("rice", ""))
    assert estimates("", "rice") != pytest.approx(estimates("", ""))
