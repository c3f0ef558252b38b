import sys
from dataclasses import replace

import pytest
import wakepy

from companion.api import HOUR, MINUTE
from companion.live.system import wakefulness
from companion.sources.sink import DeviceStatus
from companion.zones import reload_zone
from tests.support import at


@pytest.fixture
def session(start_session):
    return start_session()


@pytest.fixture
def wait(session, monkeypatch):
    """Lets seconds go by, asleep or with a look every 30, and gives the notices."""
    monkeypatch.setattr(wakefulness, "running_time", session.clock)
    watch = wakefulness.Wakefulness(session)

    def run(seconds, *, asleep=False):
        for step in [seconds] if asleep else [30] * int(seconds // 30):
            session.clock.now += step
            watch.look()
        return " ".join(session.state().notices)

    yield run
    watch._let_sleep()


def sensor_reads(session):
    session.device_status(DeviceStatus("cgm", "CGM", is_sensor=True, last_reading=session.clock()))


def test_the_computer_is_kept_awake_only_while_a_sensor_is_live_and_the_user_wants_it(session, wait):
    session.device_status(DeviceStatus("meter", "Meter", last_reading=at(0)))
    assert not wait(30) and not wakepy.modecount()
    sensor_reads(session)
    assert not wait(2 * HOUR) and wakepy.modecount() == 1
    assert not wait(HOUR) and not wakepy.modecount()
    sensor_reads(session)
    assert not wait(30) and wakepy.modecount() == 1
    session.prefer(replace(session.preferences, keep_awake=False))
    assert not wait(30) and not wakepy.modecount()


def test_a_failure_is_shown_until_a_later_try_works(session, wait, monkeypatch):
    monkeypatch.setenv("WAKEPY_FORCE_FAILURE", "1")
    sensor_reads(session)
    assert "could not be kept awake" in wait(30) and not wakepy.modecount()
    monkeypatch.delenv("WAKEPY_FORCE_FAILURE")
    assert not wait(5 * MINUTE) and wakepy.modecount() == 1


def test_after_a_sleep_it_says_how_long_alarms_were_off(wait):
    assert wait(40 * MINUTE, asleep=True) == "The computer slept: alarms were off for 40 min, between 12:00 and 12:40."
    wait(MINUTE)
    assert wait(12 * HOUR, asleep=True).endswith("12 h 40 min, between Mon 12:00 and Tue 00:41.")
    assert not wait(61 * MINUTE)


@pytest.mark.skipif(sys.platform == "win32", reason="the zone is changed through TZ")
@pytest.mark.parametrize("asleep", [True, False])
def test_the_alarms_follow_the_computer_into_another_zone(session, wait, monkeypatch, asleep):
    try:
        with monkeypatch.context() as travel:
            session.prefer(replace(session.preferences, timezone=""))
            travel.setenv("TZ", "Pacific/Chatham")
            wait(MINUTE if asleep else 5 * MINUTE, asleep=asleep)
            assert str(session._alarms.zone) == "Pacific/Chatham" and not reload_zone()
    finally:
        reload_zone()
