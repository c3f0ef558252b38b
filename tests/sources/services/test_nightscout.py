import hashlib
import json
from datetime import UTC

import pytest
from keyring.backends import fail

from companion.api import DAY, HOUR, Event
from companion.errors import UserError
from companion.files.reading import ReadOptions, read_files
from companion.kinds import NOISY
from companion.sources.bluetooth.radio import Pace
from companion.sources.paired_devices import PairedDevices
from companion.sources.services import following
from companion.sources.services.nightscout.address import split_address
from companion.store.imports import import_events
from tests.sources.rig import START, until
from tests.sources.services.stand_ins import Nightscout, dated

SECRET, TOKEN = "made up for this test", "reader-0123456789abcdef"


class Site(Nightscout):
    def add(self, seconds, glucose, **fields):
        super().add(START + seconds, glucose, **fields)

    def more_requests(self, count=12):
        wanted = len(self.requests) + count
        until(lambda: len(self.requests) >= wanted)


@pytest.fixture
def site(rig, restart):
    with Site(rig.clock) as server:
        yield server
        rig.hub.stop()


def follow(rig, site, secret="", path=""):
    async def untried():
        return following.site(site.url + path, secret)

    rig.hub.follow(untried).result(20)


def standing(rig):
    return rig.sink.log.between(0, 1e11)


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


@pytest.mark.parametrize("secret", [SECRET, TOKEN])
def test_the_secret_is_in_the_keyring_and_nowhere_else(rig, site, secrets, data_dir, secret):
    site.password = secret
    site.add(0, 100)
    follow(rig, site, "wrong")
    until(lambda: rig.status.alarming and "refused" in rig.status.problem)
    follow(rig, site, secret)
    rig.logged("glucose", 1)
    assert list(secrets.values()) == [secret]
    kept = kept_in(data_dir) + repr([rig.sink.history, [its[:2] for its in site.requests]]).encode()
    assert b"127.0.0.1" in kept
    assert secret.encode() not in kept and hashlib.sha1(secret.encode()).hexdigest().encode() not in kept
    rig.hub.forget("nightscout").result(20)
    assert not secrets


def test_without_a_keyring_the_follower_is_not_added(rig, site, monkeypatch):
    monkeypatch.setattr("keyring.core._keyring_backend", fail.Keyring())
    with pytest.raises(UserError, match="keyring is missing"):
        follow(rig, site, SECRET)
    assert not (PairedDevices(rig.sink).devices() or site.requests)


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


def test_a_pasted_address_gives_up_its_secret():
    assert split_address(f" https://Site.example/api/v1/entries.json?token={TOKEN}")[:3] == (
        "https://site.example",
        "site.example",
        TOKEN,
    )
    assert split_address("https://my%20secret@site.example:8443/ns/")[::2] == (
        "https://site.example:8443/ns",
        "my secret",
    )
    assert split_address("http://phone:17580/mine/api/v1/entries.json") == ("http://phone:17580", "phone", "mine", True)


@pytest.mark.parametrize(
    "address", ["", "site.example", "ftp://site.example", "http://", "http://a:b", "http://[", "http://a b"]
)
def test_there_is_no_default_address(address):
    with pytest.raises(UserError, match="must look like"):
        split_address(address)


def test_a_file_of_the_site_holds_the_very_events_that_were_followed(rig, site, tmp_path):
    for ago, glucose in ((900.25, 39), (600.5, 100), (300.125, 400)):
        site.add(-ago, glucose, device="xDrip-DexcomG5", noise=4 if glucose == 100 else 1)
        site.add(-ago + 100, 60, device="xDrip-LimiTTer", sessionStartDate=(START - DAY - ago / 100) * 1000)
    site.add(-500, None, type="mbg", mbg=95)
    site.treat(START - 400, "BG Check", glucose=5, units="mmol")
    site.treat(START - 300, "BG Check", glucose=140, glucoseType="Sensor")
    for seconds in (0, 2):
        site.treat(START - 200 + seconds, "<none>", carbs=30, insulin=2.5)
        site.treat(START - 3 * DAY + seconds, "Sensor Change")
    follow(rig, site)
    rig.logged("insulin", 1)
    site.more_requests()
    assert [event[1:] for event in standing(rig) if event.value != 60] == [
        ("sensor_start", 1, "nightscout", "", ""),
        ("sensor_start", 1, "nightscout:xdrip", "", ""),
        ("glucose", 40, "nightscout", "below", ""),
        ("glucose", 100, "nightscout", "", NOISY),
        ("fingerstick", 95, "nightscout:meter", "", ""),
        ("fingerstick", pytest.approx(90.08, abs=0.01), "nightscout", "", ""),
        ("glucose", 400, "nightscout", "above", ""),
        ("carbs", 30, "nightscout", "", ""),
        ("insulin", 2.5, "nightscout", "", ""),
    ]
    assert rig.status.last_reading == START - 200.125
    (tmp_path / "site.json").write_text(json.dumps(site.entries + site.treatments))
    events = read_files([tmp_path / "site.json"], ReadOptions(UTC)).events()
    assert sorted(events) == standing(rig) and import_events(rig.sink.log, events).added == 0


@pytest.mark.parametrize(
    ("after", "glucose", "source"),
    [(120, 128, "nightscout:xdrip"), (290, 60, "nightscout:xdrip"), (300, 120, "nightscout"), (900, 60, "nightscout")],
)
def test_a_new_device_is_told_from_a_renamed_one_at_its_first_reading(rig, site, restart, after, glucose, source):
    for ago in range(4):
        site.add(-300 * ago, 130 + ago, device="xDrip-DexcomG5")
    follow(rig, site)
    rig.logged("glucose", 4)
    for count in (5, 6):
        rig.clock.now = START + after + 300 * (count - 5)
        site.add(rig.clock() - START, glucose + count, device="xDrip-LimiTTer")
        rig.logged("glucose", count)
        site.more_requests(6)
        restart()
    assert [event.source for event in rig.events("glucose")] == ["nightscout"] * 4 + [source] * 2


def test_two_uploaders_of_one_sensor_give_each_reading_once(rig, site):
    for ago in range(6):
        site.add(-300 * ago - 20, 100 + ago, device="share2")
        site.add(-300 * ago, 100 + ago, device="xDrip-DexcomG5")
    follow(rig, site)
    site.more_requests()
    assert [(event.value, event.source) for event in standing(rig)] == [(105 - n, "nightscout") for n in range(6)]


def test_what_an_earlier_version_logged_is_not_logged_again(rig, site):
    earlier = [Event(START - 300, "glucose", 400, "nightscout"), Event(START - 200, "glucose", 60, "nightscout")]
    rig.sink.deliver([(event, f"{event.time // 60:.0f}:{event.value:g}") for event in earlier])
    for seconds, glucose, device in ((-300, 400, "xDrip-a"), (-200, 60, "xDrip-b"), (0, 390, "xDrip-a")):
        site.add(seconds, glucose, device=device, noise=4)
    follow(rig, site)
    site.more_requests()
    assert rig.logged("glucose", 3) == [(-300, 400), (-200, 60), (0, 390)]


@pytest.mark.parametrize("jump", [0, HOUR])
def test_what_the_site_marks_invalid_is_withdrawn(rig, site, restart, jump):
    rig.jump = jump
    site.add(-300, 45)
    site.add(0, 120)
    site.treat(START - 2 * HOUR, "Meal Bolus", carbs=50)
    follow(rig, site)
    rig.logged("carbs", 1)
    site.readings[0][2]["isValid"] = site.treatments[0]["isValid"] = False
    until(lambda: len(standing(rig)) == 1)
    restart()
    site.more_requests()
    assert [event.value for event in standing(rig)] == [120]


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


def test_juggluco_gives_every_minute_and_its_secret_leaves_the_address(rig, site, secrets, data_dir):
    site.app, site.folder = "juggluco", "/made-up-secret"
    follow(rig, site, path="/made-up-secret/sgv.json")
    site.more_requests()
    assert rig.status.state == "connected"
    site.readings = [(START - 60 * ago, 100 + ago, {}) for ago in range(20)]
    assert len(rig.logged("glucose", 20)) == 20
    until(lambda: rig.sink.recall(PairedDevices(rig.sink).devices()[0].state_name).get("cursor") == START)
    assert list(secrets.values()) == ["made-up-secret"] and b"made-up-secret" not in kept_in(data_dir)


def kept_in(folder):
    return b"".join(path.read_bytes() for path in folder.iterdir() if path.is_file())


def test_following_again_replaces_an_address_that_held_its_secret(rig, secrets):
    paired, site = PairedDevices(rig.sink), following.site("http://127.0.0.1:17580/mine")
    paired.replace_all([site.device._replace(id="nightscout", address="http://127.0.0.1:17580/mine")])
    paired.follow(site.device, site.secret)
    assert [(device.id, device.address) for device in paired.devices()] == [("nightscout", "http://127.0.0.1:17580")]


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
