"""What holds for every method."""

import math
import pickle

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

METHODS = ["fusion", "kalman", "kalman-restart", "kalman-lag", "np-bayes", "box-jenkins", "weighted-regression"]
each_method = pytest.mark.parametrize("name", METHODS)

happenings = st.lists(
    st.tuples(
        st.sampled_from([0, 1, 5, 5, 5, 15, 200, 60_000]),
        st.one_of(
            st.tuples(st.just("signal"), st.floats(-10, 450), st.sampled_from(["", "", "", "below", "above"])),
            st.tuples(st.just("signal"), st.floats(5, 60), st.just("")),
            st.tuples(st.just("fingerstick"), st.floats(1, 700), st.just("")),
            st.just(("sensor_start", 1, "")),
        ),
    ),
    min_size=10,
    max_size=40,
)


@pytest.mark.parametrize("name", [*METHODS, "sensor"])
@settings(max_examples=25)
@given(happenings=happenings, kind=st.sampled_from(["isig", "glucose"]))
def test_asking_and_pickling_change_nothing_and_every_answer_is_sound(wear, name, happenings, kind):
    kind = "glucose" if name == "sensor" else kind
    plain, pestered = wear(name, kind), wear(name, kind)
    for minutes, (what, value, flag) in happenings:
        for wearer in (plain, pestered):
            wearer.wait(minutes)
        event = (kind if what == "signal" else what, value, flag)
        assert plain.give(*event) == pestered.give(*event)
        pestered.estimator.estimate(pestered.time + 600)
        pestered.estimator.describe(pestered.time + 600)
        if estimate := pestered.now:
            assert estimate.low <= estimate.glucose <= estimate.high
            assert math.isfinite(estimate.low + estimate.high + estimate.step + estimate.lead)
        pestered.estimator = pickle.loads(pickle.dumps(pestered.estimator))
    assert plain.now == pestered.now


@each_method
def test_no_number_before_each_sensors_first_fingerstick(wear, name):
    wearer = wear(name)
    assert wearer.now is None
    for _ in range(2):
        wearer.give("sensor_start", 1)
        assert wearer.now is None
        waiting = wearer.read(20, 60)
        assert (waiting.status, waiting.due) == ("learning", True)
        assert wearer.stick(130).used
        assert (wearer.now.status, wearer.now.due) == ("ok", False)


@each_method
def test_counts_are_read_like_the_same_current(wear, name):
    current, counts = wear(name), wear(name, "counts")
    for wearer, scale in ((current, 1), (counts, 7000)):
        wearer.read(20 * scale, 60)
        wearer.stick(125)
        wearer.read(24 * scale, 30)
    assert counts.now[:3] == pytest.approx(current.now[:3])


@each_method
def test_a_cgms_glucose_is_shown_at_once_and_can_be_recalibrated(wear, name):
    wearer = wear(name, "glucose")
    wearer.read(100, 60)
    first = wearer.read(120, 240)
    assert (first.glucose, first.status, first.due) == (pytest.approx(120), "ok", False)
    wearer.stick(145)
    assert 125 < wearer.now.glucose < 150
    assert wearer.read(40, flag="below").glucose <= 40
    assert wearer.read(400, flag="above").glucose >= 400 - 1e-9


@each_method
def test_each_refusal_has_its_reason_and_changes_nothing(wear, name):
    wearer = wear(name, "glucose")
    before = wearer.read(120, 60)
    for value, flag in ((600, "above"), (5.6, "")):
        verdict = wearer.stick(value, flag)
        assert not verdict.used and "meter's range" in verdict.reason
    assert wearer.now == before
    wearer.read(40, flag="below")
    assert "sensor is past its range" in wearer.stick(80).reason
    wearer.wait(60)
    assert wearer.now is None
    assert "no recent sensor signal" in wearer.stick(150).reason
    wearer.wait(60)
    assert wearer.read(120).glucose == pytest.approx(120)


@each_method
def test_a_fingerstick_in_a_gap_waits_for_the_signal_and_reports_its_step(wear, name):
    waited, without = wear(name), wear(name)
    for wearer in (waited, without):
        wearer.read(20, 60)
        wearer.stick(140)
        wearer.read(20, 300)
        wearer.wait(30)
    assert not waited.stick(165).used
    late, plain = waited.read(20), without.read(20)
    assert late.step == pytest.approx((late.glucose - late.lead) - (plain.glucose - plain.lead))
    assert late.step != 0
    assert waited.read(20).step == 0


@each_method
def test_an_impossible_signal_is_never_shown_or_calibrated_against(wear, name):
    wearer = wear(name)
    wearer.read(20, 60)
    wearer.stick(140)
    assert wearer.read(-9999, 40).status == "unreliable"
    assert not wearer.stick(140).used
    assert wearer.read(20).status == "ok"


@each_method
def test_a_long_gap_asks_for_a_fingerstick_until_one_is_used(wear, name):
    wearer = wear(name)
    wearer.read(20, 60)
    wearer.stick(140)
    wearer.wait(180)
    assert "another sensor" in wearer.read(20).reason
    assert wearer.read(20, 60).due
    wearer.stick(140)
    assert not wearer.read(20).due


@each_method
def test_the_state_stays_small(wear, name):
    wearer = wear(name, every=60)
    for index in range(500):
        wearer.read(20 + index % 7)
        wearer.stick(140 + 7 * (index % 7))
    assert len(pickle.dumps(wearer.estimator)) < 60_000
