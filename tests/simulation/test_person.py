import pickle
from datetime import datetime
from zoneinfo import ZoneInfo

from companion.api import ARMBAND_KINDS, DAY
from companion.simulation.person import Person

START = 1_711_800_017.0


def test_the_life_is_the_same_however_it_is_asked_for():
    whole, person, pieces = list(Person(START, 3).advance(START + DAY)), Person(START, 3), []
    for seconds in (1, 59, 60, 61, 4000.5, 4000.5, 100, DAY):
        pieces += person.advance(START + seconds)
    assert pieces == whole != list(Person(START, 4).advance(START + DAY))
    assert all({event.kind for event in minute.events} >= set(ARMBAND_KINDS) for minute in whole)


def test_two_weeks_have_lows_highs_and_daytime_meals_in_bounded_memory():
    zone = ZoneInfo("Australia/Sydney")
    person = Person(START, 0, zone)
    minutes = list(person.advance(START + 14 * DAY))
    glucose = [minute.glucose for minute in minutes]
    assert 40 < min(glucose) < 70 and 250 < max(glucose) < 450
    assert sum(70 <= value <= 180 for value in glucose) > 0.6 * len(glucose)
    meals = [event for minute in minutes for event in minute.events if event.kind == "meal" and event.value > 1]
    assert len(meals) >= 40
    assert all(7 <= datetime.fromtimestamp(meal.time, zone).hour <= 19 for meal in meals)
    assert len(pickle.dumps(person)) < 6000
