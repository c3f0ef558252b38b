from datetime import UTC

import pytest

from companion.alarms.kinds import KINDS
from companion.alarms.replay import replay_alarms
from companion.alarms.review import review
from companion.alarms.settings import AlarmSettings, Limits
from companion.api import Estimate, Event, Forecast, Verdict
from companion.errors import UserError
from companion.estimation.outputs import Check
from companion.estimation.replay import replay
from companion.estimation.setup import Setup
from companion.readings.rows import Row
from companion.units import Unit
from tests.alarms.rig import Rig, calibrated, virtual
from tests.support import Soothes, at, raw_signal, readings, registry_with, stick

REGISTRY = registry_with(Soothes)


def replayed(events, estimator="auto", forecaster="hold"):
    events = sorted(events)
    results = replay(events, Setup(estimator, forecaster), REGISTRY)
    return list(replay_alarms(events, results, AlarmSettings(), UTC))


def raised_at(changes, kind):
    return [(change.time - at(0)) / 60 for change in changes if (change.alarm, change.state) == (kind, "raised")]


@pytest.mark.parametrize(
    ("value", "expected"),
    [(53, {"urgent_low"}), (54, {"low"}), (69, {"low"}), (70, set()), (250, set()), (251, {"high"})],
)
def test_default_limits(value, expected):
    assert Rig().sounds(0, value) == expected


def test_a_value_on_the_line_does_not_chatter():
    changes = replayed(readings([72, 69, 71, 69, 72, 68, 73, 76, 72]))
    assert [
        (change.state, change.time) for change in changes if change.alarm == "low" and change.state != "repeated"
    ] == [
        ("raised", at(5)),
        ("cleared", at(35)),
    ]


def test_an_alarm_repeats_ever_louder_until_acknowledged():
    rig = Rig()
    assert [rig.read(minutes, 50)["urgent_low"].loudness for minutes in range(4)] == [1, 2, 3, 4]
    rig.alarms.snooze("urgent_low", at(3))
    assert not rig.sounds(4, 50)


@pytest.mark.parametrize(("every", "minutes"), [(1, 20), (5, 20), (15, 31)])
def test_no_data_after_twenty_minutes_or_two_missed_readings(every, minutes):
    changes = replayed(readings([100] * 5, every) + readings([100], start=300))
    assert raised_at(changes, "no_data") == [4 * every + minutes]
    assert changes[-1][:3] == (at(300), "no_data", "cleared")


def test_no_data_runs_on_the_clock_with_no_input_at_all():
    rig = Rig()
    rig.alarms.expect_sensor(paired=True, now=at(0))
    assert not rig.at(19)
    assert rig.at(20)["no_data"].loudness == 1


def test_after_sleep_no_data_sounds_once_and_names_the_last_value():
    rig = Rig()
    rig.read(0, 60)
    changes = rig.at(480)
    assert (changes["no_data"].state, changes["low"].state) == ("raised", "cleared")
    assert "60 mg/dL, 8 hours ago" in changes["no_data"].message


def test_no_data_sounds_while_the_virtual_sensor_fills_in_but_nags_nobody_without_a_cgm():
    with_cgm, without = Rig(), Rig()
    with_cgm.read(0, 100)
    assert "no_data" in with_cgm.at(25, virtual(25, 100))
    assert not without.at(25, virtual(25, 100), stick(25, 100)) and not without.at(3000)


def test_taking_the_sensor_off_ends_no_data_until_the_next_sensor():
    rig = Rig()
    rig.alarms.expect_sensor(paired=True, now=at(0))
    rig.read(0, 100)
    assert rig.at(30)["no_data"].state == "raised"
    assert rig.at(31, Event(at(31), "sensor_stop", 1))["no_data"].state == "cleared"
    assert not rig.at(5000) and not rig.read(6000, 100)
    assert rig.at(6020)["no_data"].state == "raised"


def test_a_raw_signal_that_yields_no_glucose_is_never_silent():
    rig = Rig(sounds={})
    for minutes in range(0, 25, 5):
        rig.at(minutes, Event(at(minutes), "isig", 20))
    assert "no_data" in rig.raised
    rig.at(25, Row(at(25), "fusion", None, "isig", read_at=at(25)))
    assert list(rig.raised) == ["calibration_due"]


def test_no_plugin_can_silence_a_measured_low():
    assert raised_at(replayed(readings([100, 50]), "soothes"), "urgent_low") == [5]


def test_a_snooze_outlasts_new_readings_and_a_brief_recovery():
    rig = Rig()
    rig.read(0, 65)
    rig.alarms.snooze("low", at(0))
    assert not any(rig.sounds(minutes, value) for minutes, value in ((5, 66), (10, 76), (15, 68)))
    assert [alarm.snoozed_until for alarm in rig.alarms.raised()] == [at(30)]


def test_worse_and_opposite_conditions_break_through():
    rig = Rig()
    rig.read(0, 300)
    rig.alarms.snooze("high", at(0), 480)
    assert not rig.sounds(30, 330)
    assert rig.sounds(60, 350) == {"high"}
    rig.alarms.snooze("high", at(60), 480)
    assert rig.sounds(120, 65) == {"low"}
    rig.alarms.snooze("low", at(120))
    assert rig.sounds(130, 52) == {"urgent_low"}
    rig.alarms.snooze("urgent_low", at(130))
    assert "urgent_low" in rig.sounds(135, 41)


@pytest.mark.parametrize("kind", KINDS)
def test_every_snooze_expires(kind):
    rig = Rig()
    rig.alarms.snooze(kind, at(0), 10**6)
    rig.at(KINDS[kind].longest_snooze - 1)
    assert kind in rig.alarms.snoozes
    rig.at(KINDS[kind].longest_snooze)
    assert not rig.alarms.snoozes


def test_a_clock_set_back_ends_snoozes_and_new_readings_alarm():
    rig = Rig()
    rig.read(600, 65)
    rig.alarms.snooze("low", at(600))
    assert rig.sounds(0, 64) == {"low"}
    assert rig.current.row.time == at(0)


def test_neither_a_future_nor_a_backfilled_reading_is_current():
    rig = Rig()
    rig.read(60, 120)
    assert not rig.at(61, *readings([45], start=43), *readings([245], start=200), stick(10, 45))
    assert rig.current.row.time == at(60)


def test_low_and_high_readings_alarm_whatever_their_number():
    assert Rig().read(0, 60, "below")["urgent_low"].message == "Sensor reads LOW."
    assert "high" in Rig(day=Limits(high=400)).read(0, 400, "above")


def test_a_low_fingerstick_alarms_against_the_sensor_for_a_quarter_of_an_hour():
    rig = Rig()
    rig.read(0, 110)
    assert rig.at(1, stick(1, 50))["urgent_low"].message == "Fingerstick 50 mg/dL."
    rig.read(5, 110)
    assert "urgent_low" in rig.raised
    assert rig.at(16)["urgent_low"].state == "cleared"


def test_either_of_two_sensors_alarms():
    rig = Rig()
    rig.read(0, 120, source="a")
    assert "low" in rig.read(1, 60, source="b")


def test_a_compression_low_is_labelled_and_still_sounds():
    def urgent(start, values):
        changes = replayed(readings(values, start=start))
        return next(change for change in changes if change.alarm == "urgent_low")

    night, sudden = 14 * 60, [105] * 14 + [85, 62, 50]
    assert urgent(night, sudden).loudness and "lying on the sensor" in urgent(night, sudden).message
    assert "lying" not in urgent(0, sudden).message
    assert "lying" not in urgent(night, range(105, 45, -3)).message


def test_urgent_low_cannot_be_switched_off_or_set_out_of_reach():
    assert Rig(day=Limits(off=tuple(KINDS))).sounds(0, 50) == {"urgent_low"}
    with pytest.raises(UserError, match="urgent low"):
        Limits(urgent_low=20)


def test_the_night_has_its_own_limits():
    assert not Rig(night=Limits(low=90)).sounds(9 * 60 + 59, 80)
    assert Rig(night=Limits(low=90)).sounds(10 * 60, 80) == {"low"}


def test_messages_use_the_users_unit():
    assert Rig(unit=Unit.MMOL).read(0, 60)["low"].message == "Sensor reads 3.3 mmol/L."


def test_a_low_estimate_asks_for_a_fingerstick_instead_of_sounding_as_a_low():
    changes = Rig().at(0, virtual(0, 50))
    assert list(changes) == ["calibration_due"] and "not a measurement" in changes["calibration_due"].message


def test_a_doubted_fingerstick_asks_for_another():
    rig = Rig()
    rig.at(0, stick(0, 200), Check(at(0), 200, "fusion", None, None, Verdict(True, "Test again.", True), True))
    assert rig.raised == {"calibration_due": "Test again."}
    assert rig.at(2, stick(2, 198))["calibration_due"].state == "cleared"


@pytest.mark.parametrize(("risk", "warned"), [(0.02, False), (0.8, True)])
def test_low_soon_follows_the_chance_of_a_low_not_the_central_path(risk, warned):
    forecast = Forecast([30], [85], [60], [110], risk)
    row = Row(at(0), "sensor", Estimate(90), "glucose", read_at=at(0), forecast=forecast)
    assert ("low_soon" in Rig().at(0, row)) is warned


def test_fast_changes_and_a_coming_high():
    rising = replayed(readings(range(150, 300, 18)), forecaster="ar2")
    assert raised_at(rising, "rising_fast") < raised_at(rising, "high")
    assert raised_at(replayed(readings(range(240, 100, -18))), "falling_fast") == [5]
    row = Row(at(0), "sensor", Estimate(230), "glucose", read_at=at(0), forecast=Forecast([30], [280], [260], [300]))
    assert "high_soon" in Rig().at(0, row)


def test_the_review_says_how_many_and_how_early():
    changes = replayed(readings([130] * 30 + list(range(130, 50, -6))), forecaster="adaptive")
    [warning], [low] = raised_at(changes, "low_soon"), raised_at(changes, "low")
    assert f"1 of 1, by a median of {low - warning:.0f} minutes" in review(changes, 86400)[1]


def test_a_snoozed_request_for_a_fingerstick_hides_nothing_worse():
    for first, worse in (
        (calibrated(0, 100, due=True), calibrated(5, 100, status="unreliable")),
        (virtual(0, 300), virtual(5, 60)),
    ):
        rig = Rig(sounds={})
        rig.at(0, first)
        rig.alarms.snooze("calibration_due", at(0))
        assert not rig.at(1)
        assert rig.at(5, worse)["calibration_due"].loudness == 1


def test_no_data_takes_over_from_a_low_when_the_calibration_gives_out():
    rig = Rig()
    rig.at(0, Event(at(0), "isig", 9), Row(at(0), "fusion", Estimate(50), "isig", read_at=at(0)))
    for minutes in range(5, 25, 5):
        assert "urgent_low" in rig.raised
        lost = Row(at(minutes), "fusion", Estimate(50, status="unreliable"), "isig", read_at=at(minutes))
        rig.at(minutes, Event(at(minutes), "isig", 0), lost)
    assert "The last was 50 mg/dL" in rig.raised["no_data"]


def test_a_calibrated_value_off_the_scale_is_called_what_the_window_calls_it():
    row = Row(at(0), "gain", Estimate(-12), "isig", read_at=at(0))
    assert Rig().at(0, row)["urgent_low"].message == "Calibrated LOW."


@pytest.mark.parametrize(
    ("kind", "snoozed_at", "end", "flag"), [("urgent_low", 47, 40, "below"), ("high", 380, 400, "above")]
)
def test_the_end_of_the_sensors_range_ends_a_snooze_once(kind, snoozed_at, end, flag):
    rig = Rig()
    rig.read(0, snoozed_at)
    rig.alarms.snooze(kind, at(0))
    assert rig.read(5, end, flag)[kind].loudness == 1
    rig.alarms.snooze(kind, at(5))
    assert kind not in rig.read(10, end, flag)


def test_a_stale_forecast_warns_of_nothing():
    rig = Rig()
    rig.at(0, calibrated(0, 90)._replace(forecast=Forecast([30], [60], [50], [80], 0.9)))
    assert rig.at(11.5)["low_soon"].state == "cleared"


def test_a_sensor_that_was_taken_off_holds_no_alarm():
    rig = Rig()
    rig.read(0, 60)
    assert rig.at(1, Event(at(1), "sensor_stop", 1))["low"].state == "cleared"
    assert rig.current.stale and not rig.at(2, *readings([50], start=0.5))


def test_a_lone_fingerstick_holds_a_low_for_an_hour():
    rig = Rig()
    rig.at(0, stick(0, 60))
    rig.at(59)
    assert rig.raised == {"low": "Fingerstick 60 mg/dL, 59 minutes ago."} and rig.current.stale
    assert rig.at(60)["low"].state == "cleared"


def test_a_value_whose_time_is_uncertain_raises_no_high():
    assert not Rig().at(0, *readings([300], start=60))


@pytest.mark.parametrize("first", [readings([120] * 90, start=-400), readings([20] * 90, 5, -400, "isig", "first")])
def test_a_second_sensors_raw_low_alarms_while_the_first_is_followed(first):
    events = first + raw_signal(105, 90, 75, 60, 50, 45, 42, 42, end=40)
    assert raised_at(replayed(events), "low")
    assert {row.source for row in replay(events, Setup(), REGISTRY).rows} == {first[0].source}


def test_a_low_whose_time_is_uncertain_gives_way_to_no_data_like_any_other():
    rig = Rig()
    assert "urgent_low" in rig.at(0, *readings([45], start=600))
    rig.at(20)
    assert list(rig.raised) == ["no_data"]
