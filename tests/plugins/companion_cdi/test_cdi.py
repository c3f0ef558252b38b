import math
import pickle
import subprocess
import sys
from datetime import timedelta, timezone

import numpy as np
import pytest

from companion.api import DAY, HOUR, MINUTE, Event
from companion_cdi.cdi import Cdi
from companion_cdi.prior import SHIPPED, read_prior, write_prior


def width(estimate):
    return math.log(estimate.high / estimate.low)


def error_on(plugin, person, day):
    """The mean absolute error over a day on which only meals are logged."""
    errors, meals = [], person.eating(day, day + 1)
    for time in np.arange(person.at(day, 6), person.at(day, 22), 15 * MINUTE).tolist():
        while meals and meals[0].time <= time:
            plugin.observe(meals.pop(0))
        errors.append(abs(plugin.estimate(time).glucose - person.glucose(time)))
    return np.mean(errors)


def test_it_learns_a_person_unlike_the_prior(make_person, feed):
    person = make_person(level=160, rise=110, peak=100 * MINUTE)
    early, late = (error_on(feed(Cdi(), person.log(days)), person, days) for days in (1, 10))
    assert late < 0.75 * early


def test_a_cgm_leaves_a_personal_model_without_any_fingerstick(make_person, feed):
    person = make_person(rise=90, peak=35 * MINUTE)
    taught = feed(Cdi(), person.eating(0, 5) + person.cgm(5))
    assert taught.estimate(person.at(5, 1)).status == "ok"
    assert "h of CGM" in taught.describe(person.at(5, 1)).summary
    assert error_on(taught, person, 5) < 0.8 * error_on(feed(Cdi(), person.log(5)), person, 5)


def test_fingersticks_outweigh_a_cgm_that_reads_high(person, feed):
    alone = feed(Cdi(), person.eating(0, 5) + person.cgm(5, gain=1.2))
    checked = feed(Cdi(), person.log(5) + person.cgm(5, gain=1.2))
    assert alone.estimate(person.at(5, 5)).glucose > 115
    assert checked.estimate(person.at(5, 5)).glucose < 108


def test_a_cgm_teaches_nothing_while_no_meals_are_logged(person, feed):
    assert feed(Cdi(), person.cgm(2)).estimate(person.at(2, 0)) is None


def test_the_band_is_wider_after_a_meal(person, feed):
    now = person.at(5, 15)
    fasting, fed = (feed(Cdi(), person.log(5) + meal) for meal in ([], [Event(now - 90 * MINUTE, "meal", 2)]))
    assert width(fed.estimate(now)) > 1.05 * width(fasting.estimate(now))


def test_the_band_is_wider_in_hours_without_fingersticks(person, feed):
    nightly = [Event(person.at(day, 3), "fingerstick", person.level) for day in range(5)]
    by_day, by_night = feed(Cdi(), person.log(5)), feed(Cdi(), person.log(5) + nightly)
    night, noon = (width(by_day.estimate(t)) / width(by_night.estimate(t)) for t in (person.at(5, 3), person.at(5, 12)))
    assert night > 1.1 * noon


def test_one_wrong_fingerstick_is_doubted_and_does_little_harm(person, feed):
    now = person.at(4, 22)
    clean, misled = feed(Cdi(), person.log(5)), feed(Cdi(), person.log(5))
    verdict = misled.calibrate(Event(now, "fingerstick", 400))
    assert verdict.repeat
    assert "counts for less" in verdict.reason
    assert misled.estimate(now).status == "unreliable"
    assert error_on(misled, person, 5) < error_on(clean, person, 5) + 1.5


def test_a_repeat_that_refutes_it_clears_the_doubt_and_the_record(person, feed):
    now = person.at(4, 22)
    plugin = feed(Cdi(), [*person.log(5), Event(now, "fingerstick", 400)])
    assert not plugin.calibrate(Event(now + MINUTE, "fingerstick", person.glucose(now))).repeat
    assert plugin.estimate(now + MINUTE).status == "ok"
    facts = {fact.label: fact.value for fact in plugin.describe(now + MINUTE).facts}
    assert facts["Average absolute error (AAE)"] < 15


@pytest.mark.parametrize("value", [48, 260])
def test_a_repeat_that_agrees_is_believed_but_spares_the_model(person, feed, value):
    now = person.at(4, 23)
    clean, plugin = feed(Cdi(), person.log(5)), feed(Cdi(), person.log(5))
    assert plugin.calibrate(Event(now, "fingerstick", value)).repeat
    assert not plugin.calibrate(Event(now + MINUTE, "fingerstick", value)).repeat
    assert plugin.estimate(now + MINUTE).glucose == pytest.approx(value, rel=0.05)
    assert error_on(plugin, person, 5) < error_on(clean, person, 5) + 1.5


def test_it_follows_a_lasting_change_within_a_day(person, feed):
    ill = [stick._replace(value=2.2 * stick.value) for stick in person.fingersticks(9)[-4:]]
    plugin, now = feed(Cdi(), person.log(8) + person.eating(8, 9) + ill), person.at(9, 0)
    assert plugin.estimate(now).glucose == pytest.approx(2.2 * person.glucose(now), rel=0.15)


def test_fingersticks_that_defy_its_predictions_make_it_unreliable(person, feed):
    sticks = [
        stick._replace(value=110 + 15 * (-1) ** (index // 4)) for index, stick in enumerate(person.fingersticks(8))
    ]
    estimate = feed(Cdi(), person.eating(0, 8) + sticks).estimate(person.at(7, 21))
    assert estimate.status == "unreliable"
    assert "not followed" in estimate.reason


def test_shuffled_fingersticks_seldom_get_a_number(person, feed):
    sticks, random = person.fingersticks(8), np.random.default_rng(0)

    def is_shown():
        values = random.permutation([stick.value for stick in sticks]).tolist()
        shuffled = [stick._replace(value=value) for stick, value in zip(sticks, values, strict=True)]
        return feed(Cdi(), person.eating(0, 8) + shuffled).estimate(person.at(8, 0)).status == "ok"

    assert sum(is_shown() for _ in range(10)) <= 2


def test_someone_who_runs_high_is_believed_from_the_start(make_person):
    person, plugin = make_person(level=270, rise=120), Cdi()
    for event in sorted(person.log(1)):
        if event.kind == "meal":
            plugin.observe(event)
        else:
            assert not plugin.calibrate(event).repeat
    assert plugin.estimate(person.at(1, 5)).glucose == pytest.approx(270, rel=0.2)


def test_logged_exercise_lowers_the_estimate_unless_an_armband_measured_it(person, feed):
    now = person.at(4, 21)
    entry, worn = Event(now - 30 * MINUTE, "exercise", 30), walk(person, 5, until=now)

    def glucose(*events):
        return feed(Cdi(), [*person.log(5), *events]).estimate(now).glucose

    assert glucose(entry) < glucose() - 2
    assert glucose(entry, entry) == glucose(entry)
    assert glucose(entry, *worn) == glucose(*worn)


def test_a_burst_of_fingersticks_does_not_end_the_learning(person, feed):
    burst = [Event(person.at(0, 9) + minute * MINUTE, "fingerstick", 110) for minute in range(20)]
    assert feed(Cdi(), person.meals[:1] + burst).estimate(person.at(0, 10)).status == "learning"


def walk(person, minutes, *, until):
    """Energy that doubles in the last half hour, as means over `minutes`."""
    times = np.arange(until - DAY, until + 1, minutes * MINUTE).tolist()
    return [Event(time, "energy", 4.0 if time > until - 30 * MINUTE else 1.5) for time in times]


def test_exercise_lowers_the_estimate_alike_at_any_cadence(person, feed):
    now = person.at(4, 21)
    still = feed(Cdi(), person.log(5)).estimate(now).glucose
    each, five, fifteen = (feed(Cdi(), person.log(5) + walk(person, m, until=now)).estimate(now) for m in (1, 5, 15))
    assert five.glucose < still - 5
    assert each.glucose == pytest.approx(five.glucose)
    assert fifteen.glucose == pytest.approx(five.glucose, abs=3)


def test_a_removed_armband_fades_and_impossible_readings_are_ignored(person, feed):
    now = person.at(4, 21)
    off_body = [Event(now + MINUTE, "heart_rate", 0), Event(now + MINUTE, "energy", 1e9)]
    bare, worn = (feed(Cdi(), person.log(5) + more) for more in ([], walk(person, 5, until=now) + off_body))
    assert worn.estimate(now + 12 * HOUR).glucose == pytest.approx(bare.estimate(now + 12 * HOUR).glucose, abs=0.5)


def test_the_time_of_day_is_the_users(person, feed):
    moved = [event._replace(time=event.time - 9 * HOUR) for event in person.log(4)]
    east = feed(Cdi(zone=timezone(timedelta(hours=9))), moved).estimate(person.at(4, 0))
    assert east[:3] == pytest.approx(feed(Cdi(), person.log(4)).estimate(person.at(4, 9))[:3])


def test_a_year_keeps_the_state_bounded_and_the_model_open_to_change(make_person, feed):
    before, after = make_person(days=365), make_person(level=125, days=396)
    plugin = feed(Cdi(), before.log(30))
    size = len(pickle.dumps(plugin))
    feed(plugin, [event for event in before.log(365) if event.time > before.at(30, 0)])
    assert len(pickle.dumps(plugin)) < min(1.01 * size, 300_000)
    feed(plugin, [event for event in after.log(395) if event.time > after.at(365, 0)])
    assert error_on(plugin, after, 395) < 10


def test_a_setting_names_another_prior(tmp_path, person, feed):
    prior = read_prior(SHIPPED)
    write_prior(prior._replace(mean=np.r_[prior.mean[0], 0 * prior.mean[1:]]), tmp_path / "flat.json", "made up")
    page = Cdi({"prior": str(tmp_path / "flat.json")}).describe(person.start)
    assert not np.any([curve.change for curve in page.curves])


@pytest.mark.parametrize("text", [None, "", "[1]", '{"mean": [1], "spread": [], "factor": []}'])
def test_a_bad_prior_is_named(tmp_path, text):
    if text is not None:
        (tmp_path / "mine.json").write_text(text)
    with pytest.raises(ValueError, match=r"mine\.json"):
        Cdi({"prior": str(tmp_path / "mine.json")})


def test_it_loads_without_scipy_or_pandas():
    code = "import sys, companion_cdi.cdi; print({'scipy', 'pandas'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "set()\n"
