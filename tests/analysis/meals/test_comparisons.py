from random import Random

import numpy as np
import pytest

from companion.analysis.estimated import EstimatedCurve
from companion.analysis.meals.comparisons import activity_effect, rank_meals
from companion.analysis.meals.response import meal_responses
from companion.analysis.meals.tables import all_parts
from companion.analysis.report.trace import measured_trace
from companion.api import Event
from companion.units import Unit
from tests.support import at, readings, stick

EVERY = 300


def responses(meals, *more, measured=True, ok=1, sensed=0):
    """A meal every five hours, from its name, its rise and perhaps its grams."""
    values = np.concatenate([np.interp(range(0, EVERY, 5), [0, 60, 180], [100, 100 + its[1], 100]) for its in meals])
    events = [Event(at(EVERY * n), "carbs", (*its, 50)[2], note=its[0]) for n, its in enumerate(meals)]
    times = at(5 * np.arange(len(values)))
    curve = EstimatedCurve(np.array([times, values, values - 33, values + 33, values * 0 + ok, values * 0 + sensed]))
    return meal_responses([*events, *more], measured_trace(readings(values) if measured else []), curve)


def told(found):
    return {its.group.name: its.above for its in rank_meals(found) if its.above}


def test_a_real_difference_is_told_once_each_meal_has_recurred():
    meals = [("Rice", 80), ("eggs", 20), ("rice ", 90), ("eggs", 15), ("rice", 70), ("eggs", 25), ("cake", 150)]
    assert told(responses(meals[:5])) == {}
    rice, eggs = rank_meals(responses(meals))
    assert (rice.group.rise, rice.above, eggs.above) == (80, ["eggs"], [])
    assert rice.uncertainty == pytest.approx(2.132 * 10 / 3**0.5, abs=0.01)  # Student's t, 4 degrees of freedom.


def test_chance_differences_among_many_meals_are_seldom_told():
    random = Random(1)
    found = responses([("", random.lognormvariate(3.7, 0.5)) for _ in range(48)])
    names, wrong = [f"meal {n % 8}" for n in range(48)], 0
    for _ in range(200):
        random.shuffle(names)
        wrong += bool(told([its._replace(meal=its.meal._replace(note=names[n])) for n, its in enumerate(found)]))
    assert wrong <= 20


def test_estimates_that_agree_prove_nothing_until_fingersticks_follow_the_meals():
    meals = [("rice", 80), ("eggs", 20)] * 6
    before, after = ([stick(EVERY * n + minutes, 120) for n in range(12)] for minutes in (-5, 60))
    assert told(responses(meals, *before, measured=False)) == {}
    assert told(responses(meals, *after[:3], measured=False)) == {}
    close = [("rice", 40), ("eggs", 20)] * 6
    assert told(responses(close)) == {"rice": ["eggs"]} and told(responses(close, *after[:6], measured=False)) == {}
    assert told(responses(meals, measured=False, sensed=1)) == {"rice": ["eggs"]}
    found = responses(meals, *after, measured=False)
    assert told(found) == {"rice": ["eggs"]}
    assert (found[0].measured, found[0].rise, found[0].uncertainty) == (False, 80, pytest.approx(33 * 2**0.5))
    verdict, *_, ranking, _ = all_parts(found, False, Unit.MGDL)
    assert verdict.startswith("By the estimate") and "estimated" in ranking.title
    assert all(row[2].startswith("≈") for row in ranking.rows)


def test_an_unreliable_estimate_shows_no_number():
    parts = all_parts(responses([("rice", 83)] * 4, measured=False, ok=0), False, Unit.MGDL)
    assert "83" not in str(parts) and "No rise is shown for 4 meals" in str(parts)


def test_a_rise_that_the_next_meal_may_have_made_is_not_ranked():
    first, _, second = responses([("rice", 80)] * 2, Event(at(50), "meal", 1))
    assert (first.undisturbed, second.undisturbed) == (False, True)


def armband(kind, rest, walk, walks, count):
    def value(minute):
        return walk if minute // EVERY in walks and 20 < minute % EVERY <= 40 else rest

    return [Event(at(minute), kind, value(minute), "band") for minute in range(0, count * EVERY, 5)]


@pytest.mark.parametrize("stream", [("steps", 20, 500), ("energy", 1.2, 4.5), ("heart_rate", 65, 105)])
def test_an_armband_tells_a_walk_and_its_absence_tells_nothing(stream):
    found = responses([("", 50)] * 3, *armband(*stream, walks=[1], count=2))
    assert [its.active for its in found] == [False, True, None]


def test_a_walk_is_credited_only_among_meals_of_one_size():
    random, walks = Random(2), [Event(at(EVERY * n + 15), "exercise", 20) for n in range(10)]
    grams = [random.uniform(20, 60) + 35 * (n >= 10) for n in range(20)]
    for benefit, clear in ((0, False), (25, True)):
        meals = [("", 30 + its - benefit * (n < 10) + random.gauss(0, 4), its) for n, its in enumerate(grams)]
        found = activity_effect(responses(meals, *walks)).difference
        assert (found.clear, found.size) == (clear, pytest.approx(-benefit, abs=8))
    assert activity_effect(responses(meals, *walks[:4])).difference is None
