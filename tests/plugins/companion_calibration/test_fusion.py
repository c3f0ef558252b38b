import math
from random import Random

import pytest

from benchmarks.calibration import FUSION, Run
from companion.api import HOUR
from companion.estimation.history import ListHistory
from companion.estimation.pipeline_run import PipelineRun
from companion.estimation.plugins.registry import Registry
from companion.estimation.replay import replay, run_through
from companion.estimation.setup import Setup
from companion_calibration.fusion_model import Prior
from training.fusion_prior import chosen_prior
from training.fusion_wearers import Wearer


@pytest.fixture
def settled(wear):
    """Two days of a sensor with a gain of 6, steady at 120 mg/dL."""
    wearer = wear("fusion")
    wearer.read(20, 120)
    for _ in range(8):
        wearer.stick(120)
        wearer.read(20, 360)
    return wearer


def width(estimate):
    return estimate.high - estimate.low


@pytest.mark.parametrize(("offset", "lag", "every"), [(-30, 10, 5), (0, 2, 5), (0, 15, 1), (0, 15, 15)])
def test_it_learns_gain_offset_and_lag(wear, offset, lag, every):
    def tissue(time):
        return 150 + 60 * math.sin(time / HOUR * 0.9) + 25 * math.sin(time / HOUR * 0.31)

    def blood(time):
        """Dicker's eq. 3.4."""
        return tissue(time) + lag * (tissue(time + 30) - tissue(time - 30))

    wearer, random, errors = wear("fusion", every=every), Random(0), []
    for _ in range(60):
        for _ in range(195 // every):
            wearer.read((tissue(wearer.time + every * 60) - offset) / 5)
        errors.append(abs(wearer.now.glucose / blood(wearer.time) - 1))
        wearer.stick(blood(wearer.time) * random.gauss(1, 0.02))
    assert wearer.fact("Gain") == pytest.approx(50, rel=0.1)
    assert wearer.fact("Offset") == pytest.approx(offset, abs=10)
    assert float(wearer.fact("Lag").split()[0]) == pytest.approx(lag, abs=5)
    assert wearer.fact("Sensor age") == "8.1 days"
    assert sum(errors[30:]) / 30 < 0.04


@pytest.mark.parametrize("far", [50, 220])
def test_a_far_fingerstick_counts_for_less_and_two_that_agree_are_believed(settled, far):
    verdict = settled.stick(far)
    assert verdict.repeat and "counts for less" in verdict.reason
    doubting = settled.read(20)
    assert abs(doubting.glucose - 120) < (0.5 if far < 120 else 0.35) * abs(far - 120)
    assert doubting.low - 2 <= far <= doubting.high + 5
    verdict = settled.stick(far + 2)
    assert not verdict.repeat and "both are believed" in verdict.reason
    assert settled.read(20, 120).glucose == pytest.approx(far, rel=0.08)


def test_a_second_fingerstick_that_sides_with_the_sensor_undoes_a_stray_one(settled):
    settled.stick(260)
    settled.read(20)
    assert settled.stick(121) == (True, "", False)
    assert settled.now.glucose == pytest.approx(120, rel=0.06)


def test_a_low_stays_in_reach_when_the_fingersticks_suggest_a_flat_line(wear):
    """Left alone, these would give a line that reads 100 with no current at all."""
    wearer = wear("fusion")
    for current in [15, 25] * 15:
        wearer.read(current, 180)
        assert wearer.stick(100 + current).used
    assert wearer.fact("Offset") <= 5 + 1e-6
    assert wearer.read(60 / 6, 120).glucose < 70


def test_no_fingersticks_can_lift_a_cgms_lowest_reading_into_range(wear):
    wearer = wear("fusion", "glucose")
    for reading in [60, 110] * 10:
        wearer.read(reading, 60)
        verdict = wearer.stick(212)
    assert verdict.reason
    assert wearer.read(40, 120).glucose < 70


def test_an_honest_fingerstick_is_used_at_the_offsets_bound(wear):
    wearer = wear("fusion")
    for current in [15, 30] * 10:
        wearer.read(current, 180)
        verdict = wearer.stick(60 + 4 * current)
    assert verdict == (True, "", False)
    assert wearer.now.glucose == pytest.approx(180, rel=0.08)


def test_a_wide_band_asks_once_and_a_fingerstick_ends_it(settled):
    settled.stick(120)
    asked = [settled.read(20 + 8 * math.sin(step / 20)).due for step in range(288 * 10)]
    assert asked == sorted(asked) and asked[-1]
    assert not any(asked[:288])
    settled.read(20, 60)
    settled.stick(120)
    assert not settled.read(20, 12 * 60).due


def test_a_long_gap_widens_the_band(settled):
    settled.stick(120)
    unbroken = width(settled.read(20, 300))
    settled.stick(120)
    settled.wait(180)
    assert width(settled.read(20, 120)) > 1.4 * unbroken


def test_the_monitor_shows_what_a_calibration_changed_but_not_as_a_trend(settled):
    settled.stick(135)
    settled.read(20, 10)
    settled.wait(10)
    settled.read(-1)
    settled.stick(150)
    settled.read(20, 20)
    results = replay(settled.events, Setup("fusion", "hold"), Registry.discover())
    check = results.checks[-2]
    assert check.after.glucose - check.before.glucose > 5
    assert any(row.estimate.step > 5 for row in results.rows if row.estimate)
    rates = [row.trend.rate for row in results.rows if row.trend and row.time > check.time]
    assert rates and max(map(abs, rates)) < 0.15


def test_withdrawing_an_early_fingerstick_refits_without_it(settled):
    registry, setup = Registry.discover(), Setup("fusion", None)
    withdrawn = [event for event in settled.events if event.kind == "fingerstick"][2]
    kept = [event for event in settled.events if event != withdrawn]
    history = ListHistory(settled.events)
    monitor = PipelineRun(setup, registry, history)
    before = run_through(monitor, history).rows[-1]
    vars(history).update(vars(ListHistory(kept)))
    monitor.changed(withdrawn.time)
    after = run_through(monitor, history).rows[-1]
    assert after.estimate == replay(kept, setup, registry).rows[-1].estimate != before.estimate


@pytest.mark.parametrize(("person", "most"), [("medtronic/paradigm-a", 14.5), ("dexcom-raw/g4-a", 16.0)])
def test_accuracy_on_real_fingersticks(shared, person, most):
    run = Run(Wearer(shared / "recordings" / f"{person}.csv.gz"), FUSION)
    assert run.mard <= most
    assert 86 <= run.covered <= 96


def test_the_shipped_constants_are_those_that_training_chose():
    assert Prior() == chosen_prior("all")


def rates(wearer, since):
    rows = replay(wearer.events, Setup("fusion", None), Registry.discover()).rows
    return [row.trend.rate for row in rows if row.trend and row.time > since]


def test_making_up_for_the_lag_invents_no_trend(settled):
    """The signal moves by 60 mg/dL and stays. The number overshoots and comes back, which is no fall."""
    since = settled.time
    shown = [settled.read(current).glucose for current in [23, 26, 30, *[30] * 12]]
    assert max(shown) > shown[-1] + 8
    assert min(rates(settled, since)) > -0.1


def test_a_fast_fall_keeps_its_rate(settled):
    settled.read(45, 240)
    since = settled.time
    for step in range(1, 10):
        settled.read(45 - step * 3)
    assert min(rates(settled, since)) == pytest.approx(-3.6, abs=0.9)
