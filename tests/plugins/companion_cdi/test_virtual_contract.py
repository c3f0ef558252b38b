"""What both virtual sensors promise the monitor and the user."""

import pickle
from itertools import groupby
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from companion.api import ARMBAND_KINDS, DAY, HOUR, MINUTE, Event
from companion.estimation.plugins.guard import checked_calibration, checked_estimate, checked_forecast
from companion_cdi.cdi import Cdi
from companion_cdi.paper.estimator import CdiPaper

pytestmark = pytest.mark.parametrize("kind", [Cdi, CdiPaper])


def answers(plugin, time):
    return plugin.estimate(time), plugin.project(time), plugin.describe(time)


def armband(person, days):
    times = np.arange(person.start, person.at(days, 0), 7 * MINUTE).tolist()
    return [Event(time, "energy", 2 + np.sin(time / 5000).item()) for time in times]


def test_nothing_before_the_first_reading_and_learning_after_it(kind, person, feed):
    plugin = feed(kind(), person.meals[:1])
    assert plugin.estimate(person.at(0, 9)) is None
    assert plugin.describe(person.at(0, 9)).progress == 0
    plugin.calibrate(Event(person.at(0, 9), "fingerstick", 140))
    estimate = plugin.estimate(person.at(0, 9))
    assert (estimate.status, estimate.glucose) == ("learning", pytest.approx(140, abs=3))
    assert "fingersticks" in estimate.reason


def test_asking_changes_nothing_and_a_pickled_copy_goes_on_alike(kind, person, feed):
    events = sorted(person.log(7) + armband(person, 7) + person.cgm(1))
    quiet, asked = feed(kind(), events), kind()
    for _, group in groupby(events, lambda event: event.time // (131 * MINUTE)):
        chunk = list(group)
        feed(asked, chunk)
        answers(asked, chunk[-1].time + 3 * HOUR)
        answers(asked, chunk[-1].time)
        asked = pickle.loads(pickle.dumps(asked))
    assert quiet.estimate(person.at(7, 1)).status == "ok"
    assert answers(asked, person.at(7, 1)) == answers(quiet, person.at(7, 1))


def test_a_fingerstick_moves_the_curve_at_once_and_its_pull_fades(kind, person, feed):
    plugin, now = feed(kind(), person.log(5) + person.eating(5, 6)[:1]), person.at(5, 10)
    before, later = plugin.estimate(now), plugin.estimate(now + 5 * HOUR)
    assert plugin.calibrate(Event(now, "fingerstick", before.glucose + 20)).used
    after = plugin.estimate(now)
    assert after.glucose > before.glucose + 14
    assert after.high / after.low < before.high / before.low
    assert plugin.estimate(now + 5 * HOUR).glucose == pytest.approx(later.glucose, abs=5)


def test_the_projection_is_what_it_will_estimate_if_nothing_happens(kind, person, feed):
    now = person.at(5, 8)
    plugin = feed(kind(), [*person.log(5), Event(now, "meal", 3)])
    forecast = plugin.project(now)
    for minutes in (30, 60, 120):
        index = list(forecast.minutes).index(minutes)
        point = forecast.glucose[index], forecast.low[index], forecast.high[index]
        assert point == pytest.approx(plugin.estimate(now + minutes * MINUTE)[:3])
    assert max(forecast.glucose) > plugin.estimate(now).glucose + 25


def test_insulin_makes_it_unreliable(kind, person, feed):
    plugin = feed(kind(), [*person.log(5), Event(person.at(3, 9), "insulin", 4)])
    estimate = plugin.estimate(person.at(4, 21))
    assert estimate.status == "unreliable"
    assert "insulin" in estimate.reason


def test_a_day_without_meals_makes_it_unreliable(kind, person, feed):
    estimate = feed(kind(), person.eating(0, 5) + person.fingersticks(7)).estimate(person.at(6, 21))
    assert estimate.status == "unreliable"
    assert "No meal" in estimate.reason


def test_it_asks_for_a_fingerstick_only_by_day_and_after_a_day_without(kind, person, feed):
    plugin = feed(kind(), person.log(5) + person.eating(5, 6))
    assert [plugin.estimate(person.at(5, hour)).due for hour in (19.9, 21, 27, 33)] == [False, True, False, True]


def test_after_a_long_pause_it_waits_for_a_fingerstick(kind, person, feed):
    back = person.at(400, 12)
    plugin = feed(kind(), [*person.log(5), Event(back, "meal", 2)])
    assert plugin.estimate(back)[3:6:2] == ("unreliable", True)
    plugin.calibrate(Event(back, "fingerstick", 110))
    assert plugin.estimate(back).status == "ok"
    assert plugin.estimate(back).glucose == pytest.approx(110, abs=6)


def test_a_reading_beyond_the_meters_range_is_not_learnt(kind, person, feed):
    plugin, now = feed(kind(), person.log(5)), person.at(4, 21)
    before = plugin.estimate(now).glucose
    verdict = plugin.calibrate(Event(now, "fingerstick", 600, flag="above"))
    assert (verdict.used, verdict.repeat) == (False, True)
    assert plugin.estimate(now).glucose == before
    assert plugin.estimate(now).status == "unreliable"


def test_the_page_has_the_measures_three_curves_and_a_waking_time(kind, person, feed):
    now = person.at(7, 1)
    page = feed(kind(), person.log(7)).describe(now)
    facts = {fact.label: fact.value for fact in page.facts}
    assert page.progress == 1
    assert float(facts["Correlation (r)"]) > 0.6
    assert facts["By the criteria of Rollins et al."] == "accepted"
    assert "Meals" in facts
    small, medium, large = (max(curve.change) for curve in page.curves)
    assert 0 < small < medium < large
    assert person.at(7, 8) <= page.next_fingerstick < person.at(7, 22)


ENTRIES = ("carbs", "protein", "fat", "fibre", "exercise")
ODD_EVENTS = st.lists(
    st.tuples(
        st.sampled_from([0, 1, MINUTE, HOUR, 5 * HOUR, 40 * DAY]),
        st.sampled_from(["fingerstick", "fingerstick", "meal", "glucose", "sensor_start", *ARMBAND_KINDS, *ENTRIES]),
        st.sampled_from([-5, 0, 0.5, 2, 20, 100, 100, 600, 1e12]),
    ),
    max_size=30,
)


@given(odd=ODD_EVENTS)
def test_odd_events_never_break_it(kind, odd):
    plugin, now = kind(zone=ZoneInfo("Australia/Lord_Howe")), 1.7e9
    for wait, name, value in odd:
        now += wait
        if name == "fingerstick":
            plugin.calibrate(Event(now, name, value))
        elif name in kind.needs + kind.uses:
            plugin.observe(Event(now, name, value))
    checked_forecast(plugin.project(now))
    checked_calibration(plugin.describe(now))
    estimate = checked_estimate(plugin.estimate(now))
    assert estimate is None or 0 < estimate.low <= estimate.glucose <= estimate.high
