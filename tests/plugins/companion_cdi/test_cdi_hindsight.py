import numpy as np
import pytest

from companion.api import HOUR, MINUTE, Event
from companion_cdi import belief
from companion_cdi.cdi import Cdi
from companion_cdi.inputs import SHARED, SPREAD_COLUMNS, Inputs
from companion_cdi.prior import SHIPPED, read_prior
from companion_cdi.smoother import Smoother
from companion_cdi.surprise import Blame


def looking_back(events, times):
    return list(Cdi().hindsight(iter(sorted(events, key=lambda e: (e.time, e.kind == "fingerstick"))), times))


def test_the_smoother_gives_what_solving_for_all_readings_at_once_gives():
    prior, inputs, minutes = read_prior(SHIPPED), Inputs(), np.arange(0.0, 600, 10)
    inputs.food.eat(0, 2, 8)
    times, rows = minutes * MINUTE, inputs.rows(0, 8, minutes)
    read, values, noise = [5, 7, 30, 50], np.log([170, 150, 95, 120]), 0.005
    smoother, done = Smoother(prior), 0
    for place, value in zip(read, values, strict=True):
        smoother.ask(times[done:place], rows[done:place])
        smoother.learn(times[place], rows[place], value, noise, Blame())
        done = place
    smoother.ask(times[done:], rows[done:])
    mean, variance = np.concatenate(smoother.answers(), axis=1)

    apart, ways = np.abs(times[:, None] - times), rows[:, :SHARED] @ prior.factor
    swings, turns = np.sqrt(np.maximum(rows[:, SPREAD_COLUMNS] @ prior.spread, 0.06**2)), apart / (25 * MINUTE)
    shared = ways @ ways.T + np.outer(swings, swings) * (1 + turns) * np.exp(-turns)
    shared += belief.DRIFT**2 * np.exp(-apart / belief.DRIFT_SECONDS)
    usual = rows[:, :SHARED] @ prior.mean
    gains = shared[:, read] @ np.linalg.inv(shared[np.ix_(read, read)] + noise * np.eye(len(read)))
    assert mean == pytest.approx(usual + gains @ (values - usual[read]))
    assert variance == pytest.approx(np.diag(shared - gains @ shared[read]))


def test_the_first_day_gains_from_the_later_ones_and_is_shown(make_person, feed):
    person = make_person(level=140, rise=110, peak=100 * MINUTE)
    times = np.arange(person.at(0, 8), person.at(0, 22), 30 * MINUTE).tolist()
    live = [feed(Cdi(), [e for e in person.log(1) if e.time <= time]).estimate(time) for time in times]
    later = looking_back(person.log(10), times)
    before, after = (
        np.mean([abs(e.glucose - person.glucose(t)) for e, t in zip(its, times, strict=True)]) for its in (live, later)
    )
    assert after < 0.7 * before
    assert ({e.status for e in live}, {e.status for e in later}) == ({"learning"}, {"ok"})


def test_after_the_last_event_it_is_the_live_estimate(person, feed):
    events, now = person.log(5) + person.cgm(1), person.at(4, 22)
    assert looking_back(events, [person.at(2, 0), now])[1][:3] == pytest.approx(feed(Cdi(), events).estimate(now)[:3])


def test_what_cannot_be_trusted_live_is_not_trusted_later(person):
    noon = person.at(3, 12)
    assert looking_back(person.meals, [noon]) == [None]
    assert looking_back(person.log(2), [person.at(1, 12)])[0].status == "learning"
    assert "insulin" in looking_back([*person.log(8), Event(noon - HOUR, "insulin", 4)], [noon])[0].reason
    assert "No meal" in looking_back(person.fingersticks(8) + person.eating(4, 8), [noon])[0].reason
    defiant = [stick._replace(value=110 + 15 * (-1) ** (n // 4)) for n, stick in enumerate(person.fingersticks(8))]
    assert "not followed" in looking_back(person.eating(0, 8) + defiant, [noon])[0].reason


def test_a_names_later_servings_inform_its_first(person):
    def first_serving(later_name):
        events = [Event(person.at(0, 6), "fingerstick", 100), Event(person.at(0, 19), "meal", 2, note="Rice")]
        for day in range(1, 11):
            name, glucose = [(later_name, 175), ("Lentils", 115)][day % 2]
            events += [Event(person.at(day, 7 + n), "meal", 1, note=f"{day} {n}") for n in range(5)]
            events += [
                Event(person.at(day, 19), "meal", 2, note=name),
                Event(person.at(day, 20), "fingerstick", glucose),
            ]
        return looking_back(events, [person.at(0, 20)])[0].glucose

    assert first_serving("Rice") > first_serving("Pasta") + 8
