import pytest

from companion.alarms.low_fingerstick import REPEAT_THE_LOW
from companion.alarms.settings import Limits
from companion.api import Event, Forecast, Verdict
from companion.estimation.choice import plugins_of
from companion.estimation.outputs import Check
from companion.live.preferences import Preferences, load_preferences, save_preferences
from tests.alarms.rig import Rig, calibrated
from tests.support import at, readings, stick


def sounds(changes):
    return {kind for kind, change in changes.items() if change.loudness}


def test_for_a_new_user_a_fast_rise_is_shown_and_listed_without_a_sound():
    rig = Rig()
    change = rig.at(10, *readings([100, 120, 140]))["rising_fast"]
    assert (change.state, change.loudness) == ("raised", 0) and "rising_fast" in rig.raised


def test_stored_settings_keep_their_sounds_and_new_ones_their_silence(data_dir):
    assert not load_preferences(data_dir)[0].alarms.audible("high_soon")
    save_preferences(data_dir, Preferences())
    assert not load_preferences(data_dir)[0].alarms.audible("high_soon")
    for stored in ('{"version": 1}', '{"version": 1, "alarms": {"sounds": {"urgent_low": "silent"}}}'):
        (data_dir / "settings.json").write_text(stored)
        alarms = load_preferences(data_dir)[0].alarms
        assert alarms.audible("high_soon") and alarms.sound("urgent_low") == "siren"


def test_one_snooze_covers_an_excursion_until_it_gets_worse():
    rig = Rig()
    warning = calibrated(10, 85)._replace(forecast=Forecast([30], [60], [50], [80], 0.9))
    assert sounds(rig.at(10, *readings([125, 105, 85]), warning)) == {"low_soon"} and "falling_fast" in rig.raised
    rig.alarms.snooze("low_soon", at(10))
    assert not sounds(rig.at(11))
    assert rig.sounds(15, 65) == {"low"}
    rig.alarms.snooze("low", at(15))
    assert rig.sounds(20, 50) == {"urgent_low"}


def test_the_way_back_up_from_a_snoozed_urgent_low_sounds_only_when_that_snooze_ends():
    rig = Rig()
    rig.read(0, 50)
    rig.alarms.snooze("urgent_low", at(0))
    assert not rig.sounds(10, 62)
    assert rig.sounds(15, 64) == {"low"}


def test_a_worse_stage_that_is_silent_speaks_for_no_other():
    assert sounds(Rig(sounds={"low": "silent"}).at(10, *readings([105, 85, 65]))) == {"falling_fast"}


def test_a_raw_sensor_that_cannot_alarm_for_want_of_a_fingerstick_still_makes_a_sound():
    rig = Rig()
    for minutes in range(0, 25, 5):
        changes = rig.at(minutes, Event(at(minutes), "isig", 20, "raw"), calibrated(minutes, 140, status="learning"))
    assert sounds(changes) == {"no_data"} and "fingerstick" in rig.raised["no_data"]


def test_a_calibrated_low_alarms_though_it_is_unreliable():
    rig = Rig()
    assert "low" in sounds(rig.at(0, calibrated(0, 60, status="unreliable", reason="Why.")))
    assert rig.raised["low"] == "Calibrated 60 mg/dL. Why."
    assert "high" not in rig.at(5, calibrated(5, 300, status="unreliable")) and "low" not in rig.raised


@pytest.mark.parametrize("how", ["verdict", "estimate"])
def test_a_low_fingerstick_is_not_played_down_and_its_repeat_comes_second(how):
    rig, less = Rig(sounds={}), "It counts for less."
    check = Check(at(0), 50, "fusion", None, None, Verdict(True, less, True), True)
    changes = rig.at(0, stick(0, 50), check if how == "verdict" else calibrated(0, 120, reason=less, due=True))
    assert sounds(changes) == {"urgent_low"}
    assert list(rig.raised.items())[1:] == [("calibration_due", REPEAT_THE_LOW)]


@pytest.mark.parametrize(
    ("answer", "estimator", "runs"), [("yes", "auto", False), ("no", "auto", True), ("yes", "cdi", True)]
)
def test_for_someone_on_insulin_the_virtual_sensor_runs_only_if_they_choose_it(answer, estimator, runs):
    assert ("cdi" in plugins_of(Preferences(estimator=estimator, takes_insulin=answer).setup())) is runs


def warned(minutes, risk):
    return calibrated(minutes, 100)._replace(forecast=Forecast([30], [90], [85], [95], risk))


def test_a_warning_that_comes_again_in_a_snoozed_excursion_is_only_shown_but_a_new_excursion_sounds():
    rig = Rig()
    rig.at(0, warned(0, 0.9))
    rig.alarms.snooze("low_soon", at(0))
    for minutes, risk in ((10, 0.9), (20, 0), (40, 0.9), (45, 0)):
        assert not sounds(rig.at(minutes, warned(minutes, risk))) and ("low_soon" in rig.raised) == bool(risk)
    assert sounds(rig.at(80, warned(80, 0.9))) == {"low_soon"}


def test_a_warning_that_is_still_up_when_its_snooze_ends_sounds_again():
    rig = Rig()
    rig.at(0, warned(0, 0.9))
    rig.alarms.snooze("low_soon", at(0))
    assert [bool(sounds(rig.at(minutes, warned(minutes, 0.9)))) for minutes in (10, 20, 30)] == [False, False, True]


@pytest.mark.parametrize(("off", "heard"), [((), set()), (("low_soon",), {"falling_fast"})])
def test_the_fall_back_from_a_snoozed_high_is_only_shown_while_low_soon_stands_behind_it(off, heard):
    rig = Rig(day=Limits(off=off))
    rig.read(0, 300)
    rig.alarms.snooze("high", at(0))
    assert rig.sounds(5, 280) == heard and "falling_fast" in rig.raised
