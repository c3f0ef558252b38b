"""A site whose clock differs from the computer's."""

import pytest

from companion.api import DAY, HOUR
from tests.sources.rig import START, until
from tests.sources.services.nightscout.site import follow
from tests.sources.services.stand_ins import dated


def test_a_reading_from_the_future_is_never_the_cursor_or_the_last_reading(rig, site, restart):
    site.add(-300, 110)
    site.add(HOUR, 250)
    follow(rig, site)
    until(lambda: rig.events("glucose", "ahead"))
    site.more_requests()
    rig.clock.now += HOUR + 60
    restart()
    site.more_requests()
    assert rig.status.last_reading == START - 300
    site.add(0, 100)
    assert rig.logged("glucose", 2) == [(-300, 110), (0, 100)]
    assert int([its for its in site.requests if "sgv" in its.path][-1].query["find[date][$gte]"]) < START * 1000


@pytest.mark.parametrize("stray", [None, HOUR, 900 * DAY])
@pytest.mark.parametrize("jump", [-400 * DAY, -210, 210, 3 * HOUR])
def test_a_wrong_computer_clock_hides_no_low(rig, site, jump, stray):
    rig.jump = jump
    readings = [(-10 * DAY, 100), (-310, 60), (-10, 48)]
    for reading in readings + [(stray, 250)] * bool(stray):
        site.add(*reading)
    follow(rig, site)
    assert rig.logged("glucose", 3) == [(time + jump, value) for time, value in readings]
    until(lambda: rig.status.last_reading == START + jump - 10)
    assert ("behind" if jump < 0 else "ahead of") in rig.status.problem
    assert not rig.status.alarming
    rig.clock.now += 300
    site.add(290, 45)
    assert rig.logged("glucose", 4)[-1] == (290 + jump, 45)


@pytest.mark.parametrize("jump", [-2 * DAY, -HOUR, HOUR, 2 * DAY])
def test_correcting_the_clock_doubles_no_reading(rig, site, restart, jump):
    rig.jump = jump
    site.add(-10, 48)
    follow(rig, site)
    rig.logged("glucose", 1)
    rig.hub.stop()
    rig.jump = 0
    site.add(0, 60)
    restart()
    site.more_requests()
    assert set(rig.logged("glucose", 2)) == {(jump - 10, 48), (0, 60)}
    assert rig.sink.records[0].key == f"{(START - 10) // 60:.0f}:48"
    assert not rig.status.problem


@pytest.mark.parametrize(
    "headers",
    [
        {},
        {"Date": "soon"},
        {"Date": "Sun, 99 Jun 99999999999999999999 25:00:00 GMT"},
        dated(START - HOUR, Age="3600"),
        dated(START, Age="-1e9"),
        dated(START - HOUR),
        dated(0),
    ],
)
def test_a_right_clock_is_not_misled_by_the_headers(rig, site, headers):
    site.time_headers = lambda: headers
    for ago in range(24):
        site.add(-300 * ago, 48 + ago)
    follow(rig, site)
    assert rig.logged("glucose", 24)[-1] == (0, 48)
    assert not rig.status.problem


def test_the_offset_outlasts_a_restart_and_a_reply_with_no_time(rig, site, restart):
    rig.jump = -HOUR
    follow(rig, site)
    site.more_requests()
    site.time_headers = dict
    restart()
    site.add(0, 48)
    assert rig.logged("glucose", 1) == [(-HOUR, 48)]


def test_a_slow_reply_is_not_taken_for_a_wrong_clock(rig, site):
    def slow():
        rig.clock.now += 90
        return dated(rig.clock() - 90)

    site.time_headers = slow
    site.add(0, 48)
    follow(rig, site)
    assert rig.logged("glucose", 1) == [(0, 48)]
