from datetime import UTC

import pytest

from companion.alarms.current_value import CurrentValue
from companion.alarms.settings import AlarmSettings
from companion.api import Estimate
from companion.estimation.outputs import Results
from companion.live.display.feed import State
from companion.live.display.headline import NO_NUMBER, make_headline
from companion.live.display.timeline import Timeline
from companion.live.preferences import Preferences
from companion.readings.rows import Row, Trend
from companion.readings.staleness import is_stale
from companion.units import Unit
from tests.alarms.rig import Rig
from tests.support import at


def headline(row, minutes=0, unit=Unit.MGDL, earlier=(), low=""):
    timeline = Timeline()
    timeline.replace_after(0, Results([*earlier, row]))
    state = State(at(minutes), CurrentValue(row, is_stale(row, at(minutes)), low))
    return make_headline(state, timeline, Preferences(alarms=AlarmSettings(unit)), UTC)


def sensor(glucose, minutes=0, **fields):
    return Row(at(minutes), "sensor", Estimate(glucose), "glucose", "cgm", at(minutes))._replace(**fields)


@pytest.mark.parametrize("unit", Unit)
def test_number_colour_and_alarm_agree_after_rounding(unit):
    by_number = {}
    for tenths in [*range(500, 740), *range(2470, 2540)]:
        rig = Rig(unit=unit)
        rig.read(0, tenths / 10)
        shown, alarm = headline(sensor(tenths / 10), unit=unit), next(iter(rig.raised), None)
        assert alarm == {"Urgent low": "urgent_low", "Low": "low", "High": "high"}.get(shown.word)
        assert by_number.setdefault(shown.number, (shown.tone, alarm)) == (shown.tone, alarm)
    assert Unit.MMOL.number(100) == "5.6" and Unit.MMOL.number(109) == "6.1"


def test_the_change_is_the_difference_of_the_numbers_shown():
    assert headline(sensor(100.1, trend=Trend(0, 99.9, 5)), unit=Unit.MMOL).detail.startswith("+0.1 in 5 min")


@pytest.mark.parametrize(("interval", "fresh_for"), [(60, 7), (300, 11), (900, 21)])
def test_an_old_value_is_struck_out_and_loses_arrow_and_colour(interval, fresh_for):
    row = sensor(100, interval=interval, trend=Trend(2.5, 88, 5))
    assert headline(row, fresh_for)[:3] == ("100", "↑", "in_range")
    old = headline(row, fresh_for + 1)
    assert old.stale and old[:3] == ("100", "", "muted") and f"{fresh_for + 1} min ago" in old.detail
    assert headline(row, 3000).number == NO_NUMBER


def test_the_end_of_the_range_is_a_word():
    assert headline(sensor(40, flag="below"))[:4] == ("LOW", "", "low", "Urgent low")


@pytest.mark.parametrize("status", ["learning", "unreliable"])
def test_no_number_unless_the_status_is_ok(status):
    shown = headline(Row(at(0), "cdi", Estimate(100, status=status, reason="Why."), read_at=at(0)))
    assert (shown.number, shown.detail) == (NO_NUMBER, "Why.")


def test_an_estimate_never_looks_measured_and_the_handover_is_told():
    shown = headline(Row(at(30), "cdi", Estimate(60, 50, 80), read_at=at(30)), 30, earlier=[sensor(100)])
    assert shown[:4] == ("≈60", "", "estimate", "Estimate: low?")
    assert shown.source.startswith("Not measured") and "took over from the sensor 30 min ago" in shown.source


def test_the_value_that_holds_a_low_is_shown_as_a_low_whatever_else_is_true_of_it():
    assert headline(sensor(72), low="low")[:4] == ("72", "", "low", "Low")
    old = headline(sensor(50), 15, low="urgent_low")
    assert old.stale and old[:4] == ("50", "", "low", "Urgent low, old value")
    doubted = headline(sensor(50, estimate=Estimate(50, status="unreliable", reason="Why.")), low="urgent_low")
    assert doubted[:4] == ("50", "", "low", "Urgent low, uncertain") and "Why." in doubted.detail


def test_a_fingerstick_says_that_it_is_one():
    shown = headline(Row(at(0), "fingerstick", Estimate(142), "fingerstick", "manual", at(0)), 14)
    assert (shown.number, shown.source, shown.detail, shown.stale) == ("142", "Fingerstick, typed", "14 min ago", False)
