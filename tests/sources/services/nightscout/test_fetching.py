"""Paging, catching up, and a site or a disk in trouble."""

import pytest

from companion.api import DAY, HOUR
from companion.errors import UserError
from companion.sources.bluetooth.radio import Pace
from tests.sources.rig import START, until
from tests.sources.services.nightscout.site import follow


def test_backfill_pages_and_new_readings_follow(rig, site):
    history = [(-300 * ago, 80 + ago % 150) for ago in range(1000, 0, -1)]
    for reading in [(-20 * DAY, 111), *history]:
        site.add(*reading)
    follow(rig, site)
    assert rig.logged("glucose", 1000) == history
    site.add(0, 142)
    assert rig.logged("glucose", 1001)[-1] == (0, 142)
    site.more_requests()
    assert [len(batch) for batch in rig.sink.batches] == [12, 388, 399, 201, 1]
    assert {event.source for event in rig.events("glucose")} == {"nightscout"}


def test_a_page_that_fails_holds_back_neither_the_newest_nor_the_rest(rig, site):
    for ago in range(500):
        site.add(-300 * ago, 100)
    site.fails_deep = True
    follow(rig, site)
    assert rig.logged("glucose", 400)[-1] == (0, 100)
    site.fails_deep = False
    assert len(rig.logged("glucose", 500)) == 500


def test_xdrip_has_another_path_and_gets_no_header_without_a_secret(rig, site):
    site.app = "xdrip"
    site.add(-360, 101)
    site.add(-60, 400, device="DexcomG5")
    site.treat(START - 90, "<none>", carbs=20)
    follow(rig, site)
    assert rig.logged("carbs", 1) == [(-90, 20)]
    assert [event.flag for event in rig.events("glucose")] == ["", "above"]


def test_old_readings_that_are_uploaded_late_are_fetched(rig, site):
    site.add(0, 100)
    follow(rig, site)
    rig.logged("glucose", 1)
    site.add(-5 * HOUR, 65)
    assert rig.logged("glucose", 2) == [(-5 * HOUR, 65), (0, 100)]
    site.more_requests()
    assert rig.status.last_reading == START


def test_low_high_error_codes_and_twins(rig, site):
    for reading in ((-1500, 39), (-1200, 401), (-900, 5), (-600, None), (-300.4, 120), (-299.7, 120), (0, "130")):
        site.add(*reading)
    follow(rig, site)
    rig.logged("glucose", 4)
    site.more_requests()
    readings = [(event.value, event.flag) for event in rig.events("glucose")]
    assert readings == [(40, "below"), (400, "above"), (120, ""), (130, "")]
    assert rig.status.skipped == 2


def test_only_0_to_12_are_error_codes_and_13_to_39_are_low(rig, site):
    for sgv in range(42):
        site.add(300 * (sgv - 41), sgv)
    follow(rig, site)
    assert rig.logged("glucose", 29)[0] == (300 * (13 - 41), 40)
    assert [event.flag for event in rig.events("glucose")] == ["below"] * 27 + ["", ""]


def test_a_low_does_not_wait_for_older_pages(rig, site):
    for ago in range(500):
        site.add(-300 * ago, 48 + ago)
    site.deep.clear()
    follow(rig, site)
    assert rig.logged("glucose", 400)[-1] == (0, 48) and len(rig.sink.batches[0]) == 13
    assert len(rig.events("glucose")) == 400


def test_what_the_disk_refused_is_delivered_again(rig, site):
    site.add(-3 * DAY, 100)
    site.add(0, 48)
    rig.sink.refusing = True
    follow(rig, site)
    site.more_requests()
    rig.sink.refusing = False
    assert rig.logged("glucose", 2) == [(-3 * DAY, 100), (0, 48)]


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        ((200, b""), ""),
        ((200, b"[]"), ""),
        ((200, b"{}"), ""),
        ((429, b"", {"Retry-After": "120"}), "left alone for 2 minutes"),
        ((200, b"<html>"), "does not serve glucose"),
        ((404, b""), "does not serve glucose"),
        ((503, b""), "busy or down"),
        ((302, b""), "has moved"),
    ],
)
def test_it_outlasts_empty_and_bad_replies(rig, site, reply, words):
    site.canned = reply
    follow(rig, site)
    site.more_requests(3)
    assert words in rig.status.problem and bool(words) == bool(rig.status.problem)
    site.canned = None
    site.add(0, 100)
    rig.logged("glucose", 1)
    until(lambda: rig.status.state == "connected")
    assert all(path != "/elsewhere" for path, *_ in site.requests)


def test_a_site_that_hangs_times_out(rig, site, restart):
    restart(Pace(call=0.2, watch=None))
    site.awake.clear()
    follow(rig, site)
    until(lambda: "does not answer" in rig.status.problem)


@pytest.mark.parametrize("status", [401, 404, 500])
def test_treatments_that_are_not_served_cost_no_reading_and_come_later(rig, site, status):
    site.other_status = status
    site.add(0, 100)
    for ago in range(450):
        site.treat(START - 600 * ago, "Correction Bolus", insulin=1)
    follow(rig, site)
    site.more_requests()
    assert rig.logged("glucose", 1) and not rig.status.problem
    site.other_status = 200
    assert status == 404 or len(rig.logged("insulin", 450)) == 450


def test_a_log_that_cannot_be_read_or_has_lost_its_list_stops_no_reading(rig, site, restart, monkeypatch):
    def unreadable(name):
        if name.startswith("hold"):
            raise UserError("The log cannot be read.")
        looks.append(name)
        return {}

    monkeypatch.setattr("companion.sources.hub._LIST_WATCHED_EVERY", 0.01)
    restart()
    site.canned, looks = (503, b""), []
    follow(rig, site)
    rig.sink.recall = unreadable
    until(lambda: len(looks) > 3)
    site.canned = None
    site.add(0, 48)
    assert rig.logged("glucose", 1) == [(0, 48)]


def test_through_an_outage_and_a_restart_a_day_arrives_exactly_once(rig, site, restart):
    day = [(300 * step, 80 + step % 150) for step in range(288)]
    follow(rig, site)
    for end in range(36, 289, 36):
        site.canned = (502, b"<html>") if end in (108, 144) else None
        rig.clock.now = START + day[end - 1][0]
        site.readings = [(START + seconds, glucose, {}) for seconds, glucose in day[:end]]
        if end == 144:
            restart()
        until(lambda: "HTTP 502" in rig.status.problem if site.canned else rig.status.last_reading == rig.clock())
    site.more_requests()
    assert rig.logged("glucose", 288) == day
