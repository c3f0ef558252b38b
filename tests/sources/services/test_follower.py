import hashlib
import json
import threading
from dataclasses import replace
from datetime import UTC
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
from companion.sources.services.secrets import split_address
from tests.sources.rig import START, until

PACE = Pace(first_retry=0.005, poll=0.01, watch=None)
SECRET, TOKEN = "made up for this test", "reader-0123456789abcdef"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        site, url = self.server, urlsplit(self.path)
        query = dict(parse_qsl(url.query))
        site.requests.append((url.path, query, self.headers["api-secret"]))
        site.awake.wait(10)
        status, body = site.canned or self.answer(site, url.path, query)
        self.send_response(status)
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
        if site.fails_deep and last < 10**15:
            return 500, b""
        chosen = [entry for entry in list(site.entries) if site.is_phone or first <= entry["date"] < last]
        chosen.sort(key=lambda entry: -entry["date"])
        return 200, json.dumps(chosen[: min(int(query["count"]), 400)]).encode()

    def log_message(self, *_):
        pass


class Site(ThreadingHTTPServer):
    secret, is_phone, canned, fails_deep = "", False, None, False

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.entries, self.requests, self.awake = [], [], threading.Event()
        self.awake.set()

    def add(self, seconds, glucose):
        self.entries.append({"type": "sgv", "date": int((START + seconds) * 1000), "sgv": glucose})

    def handle_error(self, *_):
        """A client that gave up waiting."""

    def more_requests(self, count=6):
        wanted = len(self.requests) + count
        until(lambda: len(self.requests) >= wanted)


@pytest.fixture
def site(rig, secrets):
    server = Site()
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    rig.hub = Hub(rig.sink, rig.clock, Radio(PACE))
    yield server
    rig.hub.stop()
    server.awake.set()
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
    assert [len(batch) for batch in rig.sink.batches] == [1000, 1]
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


def test_a_reading_from_the_future_never_becomes_current(rig, site):
    site.add(HOUR, 250)
    follow(rig, site)
    until(lambda: rig.status.alarming and "future" in rig.status.problem)
    rig.clock.now += HOUR + 300
    site.add(HOUR + 300, 100)
    assert rig.logged("glucose", 1) == [(HOUR + 300, 100)]
    assert not rig.status.problem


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
