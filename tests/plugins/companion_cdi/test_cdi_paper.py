import pickle
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from companion.api import DAY, MINUTE, Event
from companion_cdi.acceptability import Measures, correlation, measure
from companion_cdi.grid import STEP, step_of
from companion_cdi.paper.estimator import CdiPaper
from companion_cdi.paper.identification import Fingersticks, identify
from companion_cdi.paper.input_log import KEPT_STEPS, InputLog, fill_short_gaps
from companion_cdi.paper.network import Block, CoupledFood

NAN = np.nan


def second_order(x, tau, zeta, lead, dt=5.0):
    """Eq. 3, step by step, with the last coefficient from the constraint of unit gain."""
    scale = tau**2 + 2 * tau * zeta * dt + dt**2
    d1, d2, w1 = (2 * tau**2 + 2 * tau * zeta * dt) / scale, -(tau**2) / scale, (lead * dt + dt**2) / scale
    x, v = [0, 0, *x], [0.0, 0.0]
    for t in range(2, len(x)):
        v.append(d1 * v[-1] + d2 * v[-2] + w1 * x[t - 1] + (1 - d1 - d2 - w1) * x[t - 2])
    return np.array(v[2:])


def coupled(meals, food, insulin, a1, a2, a3, a4, dt=5.0):
    """Eq. 7 and 8, step by step."""
    level, glucose = 0.0, [0.0]
    for v1, vi in zip(second_order(meals, *food), second_order(meals, *insulin), strict=True):
        level = (a3 * vi * dt + level) / (1 + a4 * dt)
        glucose.append((a1 * v1 * dt + glucose[-1]) / (1 + a2 * level * dt))
    return np.array(glucose[1:])


@pytest.fixture
def generated(make_person):
    """Sixteen days of someone who obeys the paper's equations: meals and energy matter, GSR does not."""
    person, random, count = make_person(days=16), np.random.default_rng(2), 16 * 288
    times, meals = person.start + STEP * np.arange(count), np.zeros(count)
    for meal in person.meals:
        meals[step_of(meal.time) - step_of(person.start)] = meal.value
    energy, gsr = np.repeat(random.uniform(1, 4, (2, count // 12)), 12, axis=1)
    food = coupled(meals, (18, 0.8, 0), (45, 0.9, 0), a1=30, a2=0.05, a3=0.4, a4=0.02)
    glucose = 95 + food - 8 * second_order(energy - 2.5, 25, 0.9, 0)
    events = list(person.meals)
    for time, *values in zip(times.tolist(), energy, gsr, glucose, strict=True):
        events += [Event(time, "energy", values[0]), Event(time, "gsr", values[1])]
        if time % DAY / 3600 in (8, 12, 16, 20):
            events.append(Event(time, "fingerstick", values[2]))
    return sorted(events), times, glucose


def trace(plugin, feed, generated, first_day, last_day):
    """Calibrates until the first day; from then on there are no fingersticks."""
    events, times, glucose = generated
    start, estimates = times[first_day * 288], []
    feed(plugin, [event for event in events if event.time <= start])
    rest = [event for event in events if event.time > start and event.kind != "fingerstick"]
    scored = slice(first_day * 288, last_day * 288, 3)
    for time in times[scored]:
        while rest and rest[0].time <= time:
            plugin.observe(rest.pop(0))
        estimates.append(plugin.estimate(time).glucose)
    return measure(glucose[scored], np.array(estimates))


def test_it_recovers_a_person_generated_from_its_own_equations(generated, feed):
    plugin = CdiPaper()
    measures = trace(plugin, feed, generated, 14, 16)
    assert measures.r > 0.97
    assert measures.raae < 0.15
    facts = {fact.label: fact.value for fact in plugin.describe(generated[1][-1]).facts}
    assert facts["Energy expenditure"] == "used"
    assert "Heat flux" not in facts
    assert len(pickle.dumps(plugin)) < 100_000


def test_three_days_fit_the_food_alone(generated, feed):
    plugin = CdiPaper()
    assert trace(plugin, feed, generated, 3, 5).r > 0.8
    assert "meals alone" in plugin.describe(generated[1][5 * 288]).summary


def test_a_block_has_unit_gain_and_follows_eq_3():
    x = np.random.default_rng(0).random(50)
    assert Block(30, 0.7, 12).run(x)[0] == pytest.approx(second_order(x, 30, 0.7, 12))
    assert Block(30, 0.2, 12).run(np.ones(1000))[0][-1] == pytest.approx(1)


def test_the_coupled_block_follows_eq_7_and_8_and_goes_on_from_its_memory():
    meals = np.zeros(120)
    meals[[3, 50]] = 2, 3
    food = CoupledFood(Block(20, 0.8, 4), Block(40, 1.1, 0), clearing=0.02, insulin_decay=0.03)
    first, memory = food.run(meals[:55])
    whole = np.concatenate([first, food.run(meals[55:], memory)[0]])
    assert whole == pytest.approx(coupled(meals, (20, 0.8, 4), (40, 1.1, 0), a1=1, a2=0.1, a3=0.2, a4=0.03))


def test_an_input_that_misleads_on_the_validation_set_is_eliminated():
    random, steps = np.random.default_rng(3), np.arange(100, 4000, 41)
    meals = random.integers(1, 4, 4000) * (random.random(4000) < 0.015) * 1.0
    gsr = np.where(np.arange(4000) < 2100, 1, -1) * np.sin(np.arange(4000) / 150)
    glucose = 100 + coupled(meals, (18, 0.8, 0), (45, 0.9, 0), 9, 0.05, 0.4, 0.02) + 10 * np.sin(np.arange(4000) / 150)
    model = identify({"meal": meals, "gsr": gsr}, Fingersticks(steps, glucose[steps], len(steps) // 2))
    assert model.eliminated == ("gsr",)
    assert list(model.network.blocks) == ["meal"]


def test_fingersticks_that_no_food_model_fits_are_a_calibration_error(person, feed):
    flat = [stick._replace(value=100) for stick in person.fingersticks(4)]
    estimate = feed(CdiPaper(), person.eating(0, 4) + flat).estimate(person.at(3, 21))
    assert (estimate.status, estimate.glucose) == ("unreliable", 100)


def test_the_correction_decays_as_in_eq_14(person, feed):
    now, plugin = person.at(3, 10), feed(CdiPaper(), person.log(3) + person.eating(3, 4)[:1])
    before = [plugin.estimate(now + minutes * MINUTE).glucose for minutes in (0, 50)]
    plugin.calibrate(Event(now, "fingerstick", before[0] + 30))
    assert plugin.estimate(now + 50 * MINUTE).glucose - before[1] == pytest.approx(30 * 0.95**10, abs=0.01)


def test_a_removed_armband_is_filled_from_both_sides_only_for_a_fit():
    values = np.array([NAN, 2, NAN, NAN, 4, *[NAN] * 13, 6])
    assert fill_short_gaps(values, live=False) == pytest.approx([NAN, 2, 3, 3, 4, *[NAN] * 13, 6], nan_ok=True)
    assert fill_short_gaps(values, live=True) == pytest.approx([NAN, 2, 2, 2, *[4] * 13, NAN, 6], nan_ok=True)


def test_the_log_averages_readings_adds_up_meals_and_forgets():
    log, step = InputLog(), 6_000_000
    for seconds, kind, value in [(-60, "gsr", 1), (0, "gsr", 3), (-60, "meal", 1), (0, "meal", 2)]:
        log.add(Event(step * STEP + seconds, kind, value))
    assert log.inputs(["gsr", "meal"], step, step, float, live=True) == {"gsr": [2], "meal": [3]}
    log.add(Event((step + KEPT_STEPS + 1) * STEP, "meal", 1))
    assert np.isnan(log.inputs(["meal"], step + KEPT_STEPS, step + KEPT_STEPS, float, live=True)["meal"])


def test_the_clock_input_follows_a_change_of_the_clocks():
    step = step_of(datetime(2026, 3, 29, 1, tzinfo=UTC).timestamp())
    hour = CdiPaper(zone=ZoneInfo("Europe/Berlin")).hour
    assert list(InputLog().inputs(["clock"], step - 1, step + 1, hour, live=True)["clock"]) == [115, 180, 185]


@pytest.mark.parametrize(
    ("aae", "raae", "r", "accepted"),
    [(18, 0.75, 0.51, True), (18, 0.75, 0.49, False), (50, 2, 0.6, True), (40, 0.7, 0.5, True), (5, 0.1, 0.39, False)],
)
def test_the_acceptability_criteria(aae, raae, r, accepted):
    assert Measures(0, aae, raae, r).accepted is accepted


def test_the_measures():
    assert measure(np.array([90.0, 100, 110]), np.array([93.0, 94, 95])) == pytest.approx((6, 8, 0.8, 1))
    assert correlation(np.ones(3), np.arange(3.0)) == 0
