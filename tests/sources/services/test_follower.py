import hashlib
import json
import threading
from dataclasses import replace
from datetime import UTC
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import pytest
from keyring.backends import fail

from companion.api import DAY, HOUR
from companion.errors import UserError
from companion.files.reading import ReadOptions, read_files
from companion.sources.bluetooth.radio import Pace, Radio
from companion.sources.hub import Hub
from companion.sources.paired_devices import PairedDevices
from companion.sources.services.nightscout.address import split_address
from tests.sources.rig import START, until

PACE = Pace(first_retry=0.005, poll=0.01, watch=None)
SECRET, TOKEN = "made up for this test", "reader-0123456789abcdef"


def dated(time, **others):
    return {"Date": formatdate(time, usegmt=True), **others}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        site, url = self.server, urlsplit(self.path)
        query = dict(parse_qsl(url.query))
        site.requests.append((url.path, query, self.headers["api-secret"]))
        site.awake.wait(10)
        status, body = site.canned or self.answer(site, url.path, query)
        self.send_response_only(status)
        for name, value in site.time_headers().items():
            self.send_header(name, value)
        self.send_header("Location", "/elsewhere")
        self.end_headers()
        self.wfile.write(body)

    def answer(self, site, path, query):
        if path != ("/sgv.json" if site.is_phone else "/api/v1/entries/sgv.json"):
            return 404, b""
        hashed = site.secret and hashlib.sha1(site.secret.encode()).hexdigest()
        if query.get("token") != TOKEN and (self.headers["api-secret"] or "") != hashed:
            return 401, b""
        first, last = int(query.get("find[date][$gte]", 0)), int(query.get("find[date][$lt]", 10**15))
        if last < 10**15:
            site.deep.wait(10)
        if site.fails_deep and last < 10**15:
            return 500, b""
        chosen = [entry for entry in list(site.entries) if site.is_phone or first <= entry["date"] < last]
        chosen.sort(key=lambda entry: -entry["date"])
        return 200, json.dumps(chosen[: min(int(query["count"]), 400)]).encode()

    def log_message(self, *_):
        pass


class Site(ThreadingHTTPServer):
    secret, is_phone, canned, fails_deep = "", False, None, False

    def __init__(self, clock):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.entries, self.requests, self.awake = [], [], threading.Event()
        self.deep = threading.Event()
        """Holds back every page but the newest."""
        self.awake.set()
        self.deep.set()
        self.time_headers = lambda: dated(clock())

    def add(self, seconds, glucose):
        self.entries.append({"type": "sgv", "date": int((START + seconds) * 1000), "sgv": glucose})

    def handle_error(self, *_):
        """A client that gave up waiting."""

    def more_requests(self, count=6):
        wanted = len(self.requests) + count
        until(lambda: len(self.requests) >= wanted)


@pytest.fixture
def site(rig, secrets):
    server = Site(rig.clock)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    rig.hub = Hub(rig.sink, rig.computer_clock, Radio(PACE))
    yield server
    rig.hub.stop()
    server.awake.set()
    server.deep.set()
    server.shutdown()
    server.server_close()


def follow(rig, site, secret=""):
    rig.hub.follow(site.url, secret).result(20)


def test_backfill_pages_and_new_readings_follow(rig, site):
    history = [(-300 * ago, 80 + ago % 150) for ago in range(1000, 0, -1)]
    for reading in [(-20 * DAY, 111), *history]:
        site.add(*reading)
    follow(rig, site)
    assert rig.logged("glucose", 1000) == history
    site.add(0, 142)
    assert rig.logged("glucose", 1001)[-1] == (0, 142)
    site.more_requests()
    assert [len(batch) for batch in rig.sink.batches] == [400, 400, 200, 1]
    assert {event.source for event in rig.events("glucose")} == {"nightscout"}


def test_a_page_that_fails_holds_back_neither_the_newest_nor_the_rest(rig, site):
    for ago in range(500):
        site.add(-300 * ago, 100)
    site.fails_deep = True
    follow(rig, site)
    assert rig.logged("glucose", 400)[-1] == (0, 100)
    site.fails_deep = False
    assert len(rig.logged("glucose", 500)) == 500


def test_a_phone_has_another_path_and_gets_no_header_without_a_secret(rig, site):
    site.is_phone = True
    site.add(-60, 101)
    follow(rig, site)
    assert rig.logged("glucose", 1) == [(-60, 101)]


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


def restart(rig):
    rig.hub.stop()
    rig.hub = Hub(rig.sink, rig.computer_clock, Radio(PACE))
    rig.do(lambda: None)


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
    assert rig.logged("glucose", 1)[-1] == (0, 48)
    assert len(rig.events("glucose")) == 400


def test_what_the_disk_refused_is_delivered_again(rig, site):
    site.add(-3 * DAY, 100)
    site.add(0, 48)
    rig.sink.refusing = True
    follow(rig, site)
    site.more_requests()
    rig.sink.refusing = False
    assert rig.logged("glucose", 2) == [(-3 * DAY, 100), (0, 48)]


def test_a_reading_from_the_future_is_never_the_cursor_or_the_last_reading(rig, site):
    site.add(-300, 110)
    site.add(HOUR, 250)
    follow(rig, site)
    until(lambda: rig.events("glucose", "ahead"))
    site.more_requests()
    rig.clock.now += HOUR + 60
    restart(rig)
    site.more_requests()
    assert rig.status.last_reading == START - 300
    site.add(0, 100)
    assert rig.logged("glucose", 2) == [(-300, 110), (0, 100)]
    assert int(site.requests[-1][1]["find[date][$gte]"]) < START * 1000


@pytest.mark.parametrize("stray", [None, HOUR, 900 * DAY])
@pytest.mark.parametrize("jump", [-400 * DAY, -3 * HOUR, -210, 210, 3 * HOUR, 400 * DAY])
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
def test_correcting_the_clock_doubles_no_reading(rig, site, jump):
    rig.jump = jump
    site.add(-10, 48)
    follow(rig, site)
    rig.logged("glucose", 1)
    rig.hub.stop()
    rig.jump = 0
    site.add(0, 60)
    restart(rig)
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


def test_the_offset_outlasts_a_restart_and_a_reply_with_no_time(rig, site):
    rig.jump = -HOUR
    follow(rig, site)
    site.more_requests()
    site.time_headers = dict
    restart(rig)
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
    site.secret = SECRET
    site.add(0, 100)
    follow(rig, site, "wrong")
    until(lambda: rig.status.alarming and "refused" in rig.status.problem)
    follow(rig, site, secret)
    rig.logged("glucose", 1)
    assert list(secrets.values()) == [secret]
    kept = (
        b"".join(path.read_bytes() for path in data_dir.iterdir() if path.is_file()) + repr(rig.sink.history).encode()
    )
    assert site.url.encode() in kept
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
    assert all(path != "/elsewhere" for path, _, _ in site.requests)


def test_a_site_that_hangs_times_out(rig, site):
    rig.hub = Hub(rig.sink, rig.clock, Radio(replace(PACE, call=0.2)))
    site.awake.clear()
    follow(rig, site)
    until(lambda: "does not answer" in rig.status.problem)


def test_a_pasted_address_gives_up_its_secret():
    assert split_address(f" https://Site.example/api/v1/entries.json?token={TOKEN}") == (
        "https://site.example",
        "site.example",
        TOKEN,
    )
    assert split_address("https://my%20secret@site.example:8443/ns/")[::2] == (
        "https://site.example:8443/ns",
        "my secret",
    )


@pytest.mark.parametrize(
    "address", ["", "site.example", "ftp://site.example", "http://", "http://a:b", "http://[", "http://a b"]
)
def test_there_is_no_default_address(address):
    with pytest.raises(UserError, match="must look like"):
        split_address(address)


def test_a_file_of_the_site_holds_the_very_events_that_were_followed(rig, site, tmp_path):
    for ago, glucose in ((900.25, 39), (600.5, 100), (300.125, 401)):
        site.add(-ago, glucose)
        site.entries[-1]["device"] = "xDrip-DexcomG5"
    follow(rig, site)
    rig.logged("glucose", 3)
    (tmp_path / "entries.json").write_text(json.dumps(site.entries))
    assert read_files([tmp_path / "entries.json"], ReadOptions(UTC)).events() == rig.events("glucose")
