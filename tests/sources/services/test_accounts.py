"""Dexcom Share and LibreLinkUp. A minute of their waits takes a hundredth of a second here."""

import asyncio
import time

import pytest

from companion.api import DAY, HOUR
from companion.errors import UserError
from companion.sources.bluetooth.radio import Pace
from companion.sources.device_kinds import DEXCOM, LIBRE
from companion.sources.paired_devices import PairedDevices
from companion.sources.services.following import account, try_account
from companion.sources.services.http import Reply
from companion.sources.services.libre import LibreLinkUp
from companion.sources.services.service_clock import stated_time
from tests.sources.rig import START, until
from tests.sources.services.stand_ins import PASSWORD, USER, Dexcom, Libre, dated, fault

SLOW = Pace(first_retry=0.005, watch=0.01)
"""Real waits, which no test outlasts."""
ZEROS = "00000000-0000-0000-0000-000000000000"
LOCKED = {
    "status": 429,
    "data": {"code": 60, "data": {"failures": 3, "interval": 60, "lockout": 300}, "message": "locked"},
}


def step(kind):
    return 200, {
        "status": 4,
        "data": {"step": {"type": kind}, "user": {"id": "7"}, "authTicket": {"token": "no login"}},
    }


def redirect(region):
    return 200, {"status": 0, "data": {"redirect": True, "region": region}}


@pytest.fixture
def service(request, rig, restart):
    with request.param(rig.clock) as server:
        yield server
        rig.hub.stop()


def each(*services):
    return pytest.mark.parametrize("service", services, indirect=True)


def cases(names, rows):
    return pytest.mark.parametrize(("service", *names.split()), rows, indirect=["service"])


def follow(rig, service, password=PASSWORD):
    device = (
        account(DEXCOM, USER, "other", service.url)
        if service.command == "dexcom"
        else account(LIBRE, USER, "", service.url)
    )
    return rig.hub.follow(lambda: try_account(device, password)).result(20)


def connected(rig, service):
    follow(rig, service)
    until(lambda: rig.status.state == "connected")


@each(Dexcom, Libre)
def test_through_an_outage_and_an_expired_session_a_day_arrives_exactly_once(rig, service, restart):
    day = [(300 * step, 80 + step % 150) for step in range(288)]
    follow(rig, service)
    for hour in range(24):
        rig.clock.now = START + day[12 * hour + 11][0]
        service.readings = [(START + seconds, glucose, {}) for seconds, glucose in day[: 12 * hour + 12]]
        service.canned = (503, b"<html>") if 5 <= hour < 12 else None
        if hour in (8, 15):
            service.sessions.clear()
        if hour == 20:
            restart()
        until(lambda: "HTTP 503" in rig.status.problem if service.canned else rig.status.last_reading == rig.clock())
    rig.clock.now += 900
    service.add(rig.clock(), 48)
    assert rig.logged("glucose", 289) == [*day, (rig.clock() - START, 48)]
    assert service.logins == 3 and not any(status.alarming for status in rig.sink.history)


@cases(
    "reply",
    [
        *((Dexcom, fault(code)) for code in ("AccountPasswordInvalid", "InvalidArgument")),
        *((Dexcom, fault(f"SSO_Authenticate{code}")) for code in ("PasswordInvalid", "AccountNotFound")),
        (Dexcom, fault("SSO_InternalError", "Cannot Authenticate by AccountName")),
        (Dexcom, (200, ZEROS)),
        (Libre, (200, {"status": 2, "error": {"message": "notAuthenticated"}})),
    ],
)
def test_a_wrong_password_stops_the_logins_until_the_user_acts(rig, service, restart, reply):
    connected(rig, service)
    service.at_login.append(reply)
    service.sessions.clear()
    until(lambda: rig.status.alarming)
    count = len(service.requests)
    for jump in (400 * DAY, -DAY):
        rig.jump = jump
        restart()
        until(lambda: rig.status.alarming)
        time.sleep(0.03)
    assert f"companion follow {service.command}" in rig.status.problem and "1b7e0c52" not in rig.status.problem
    assert (len(service.requests), service.logins) == (count, 2)
    connected(rig, service)


@cases(
    "reply words",
    [
        *((Dexcom, fault(f"SSO_AuthenticateMaxAttempts{end}"), "Wait 10 minutes") for end in ("Exceeded", "Exceeed")),
        (Dexcom, fault("SSO_InternalError"), "HTTP 500"),
        (Dexcom, (200, b"<html>"), "down, busy or blocking"),
        (Libre, (200, LOCKED), "Wait 5 minutes"),
        (Libre, (429, LOCKED), "Wait 5 minutes"),
        (Libre, step("tou"), "terms of use"),
        (Libre, step("pp"), "privacy policy"),
        (Libre, step("verifyEmail"), "verify your e-mail"),
        (Libre, (429, b"", {"Retry-After": "600"}), "10 minutes"),
        (Libre, (430, b""), "5 minutes"),
        (Libre, (200, {"status": 911}), "maintenance"),
        (Libre, (403, b"<html>Cloudflare"), "blocking"),
        (Libre, redirect("elsewhere.invalid/"), "does not know"),
    ],
)
def test_other_refusals_are_explained_and_waited_out(rig, service, restart, reply, words):
    service.at_login.append(reply)
    with pytest.raises(UserError, match=words):
        follow(rig, service)
    assert len(service.requests) == 1 and not PairedDevices(rig.sink).devices()
    connected(rig, service)
    service.at_login.append(reply)
    service.sessions.clear()
    until(lambda: any(words in status.problem for status in rig.sink.history))
    until(lambda: service.logins == 4 and rig.status.state == "connected")
    assert not any("continue" in its.path or "no login" in str(its.headers) for its in service.requests)


@cases(
    "reply",
    [(Dexcom, fault("SSO_AuthenticateMaxAttemptsExceeded")), (Dexcom, fault("Unheard of")), (Libre, (200, LOCKED))],
)
def test_neither_a_jump_of_the_clock_nor_restarting_hurries_a_login(rig, service, restart, reply):
    connected(rig, service)
    rig.hub.stop()
    service.at_login.extend([reply] * 9)
    service.sessions.clear()
    restart(SLOW)
    until(lambda: rig.status.problem)
    rig.jump = DAY
    time.sleep(0.1)
    assert service.logins == 2
    rig.jump = 0
    for _ in range(3):
        restart(SLOW)
        until(lambda: rig.status.problem)
    assert service.logins <= 3


@cases(
    "reply",
    [
        (Dexcom, fault("SessionNotValid")),
        (Dexcom, (200, b"")),
        (Libre, (401, {"message": "invalid or expired jwt"})),
        (Libre, redirect("eu2")),
    ],
)
def test_a_session_that_ends_at_once_gets_one_login(rig, service, restart, reply):
    connected(rig, service)
    rig.hub.stop()
    service.at_read.extend([reply] * 9)
    restart(SLOW)
    until(lambda: "at once" in rig.status.problem)
    time.sleep(0.05)
    assert service.logins == 2 and not rig.status.alarming


@each(Dexcom, Libre)
def test_a_wrong_computer_clock_hides_no_low(rig, service):
    rig.jump = -3 * HOUR
    service.add(START - 10, 48)
    follow(rig, service)
    assert rig.logged("glucose", 1) == [(-3 * HOUR - 10, 48)]


@each(Dexcom)
def test_dexcoms_odd_readings(rig, service, more_requests):
    odd = [(39, {}), (401, {}), (100, {"Trend": 4}), (101, {"Trend": "Unheard of"}), (5, {}), (102, {"WT": None})]
    for place, (glucose, fields) in enumerate([*odd, (103, {"WT": f"/Date({START * 1000:.0f})/"})]):
        service.add(START - 1800 + 300 * place, glucose, **fields)
    follow(rig, service)
    more_requests(service)
    readings = [(event.value, event.flag, event.source) for event in rig.events("glucose")]
    assert readings == [
        (40, "below", "dexcom"),
        (400, "above", "dexcom"),
        *((n, "", "dexcom") for n in (100, 101, 103)),
    ]
    assert rig.status.skipped == 2


@each(Libre)
def test_libres_odd_readings(rig, service, more_requests):
    rig.clock.now = noon = START // DAY * DAY + 12 * HOUR + 600
    odd = [(39, {}), (55, {"isLow": True}), (None, {"isHigh": True}), (501, {}), (401, {}), (None, {})]
    for place, (glucose, fields) in enumerate(odd):
        service.add(noon - 12 * HOUR + 300 * place, glucose, **fields)
    service.add(noon, 100)
    service.sensor = {"a": noon - 3 * DAY, "w": 60}
    follow(rig, service)
    rig.logged("glucose", 6)
    service.readings[-1] = (noon, 104, {})  # Smoothed, in the graph.
    service.at_read.extend((200, {"status": 0, "data": data}) for data in (None, {}, {"connection": {"sensor": None}}))
    more_requests(service)
    past = [(40, "below"), (40, "below"), (400, "above"), (500, "above"), (401, ""), (100, "")]
    assert [(event.value, event.flag) for event in rig.events("glucose")] == past
    assert [event.time for event in rig.events("glucose")[::5]] == [noon - 12 * HOUR, noon]
    assert rig.logged("sensor_start", 1) == [(noon - 3 * DAY - START, 1)]
    assert rig.status.skipped == 1 and not any(status.problem for status in rig.sink.history)


@each(Libre)
def test_a_newer_version_is_kept_and_a_lost_wearer_is_not_replaced(rig, service, restart, more_requests):
    service.at_login.append(redirect("eu2"))
    connected(rig, service)
    service.version = "5.0.1"
    more_requests(service)
    count = len(service.requests)
    restart()
    more_requests(service)
    assert {its.headers["version"] for its in service.requests[count:]} == {"5.0.1"} and service.logins == 2
    service.wearers = [("b000", "Bo")]
    until(lambda: rig.status.alarming and "no longer shared" in rig.status.problem)
    assert not any("b000" in its.path for its in service.requests)


class Asked(Exception):
    pass


@pytest.mark.parametrize(
    ("region", "host"), [("eu2", "api-eu2.libreview.io"), ("RU", "api.libreview.ru"), ("cn", "api-cn.myfreestyle.cn")]
)
def test_the_password_follows_a_redirect_to_the_regions_own_host(region, host):
    class Paper:
        """Takes the place of the network."""

        async def request(self, method, url, **content):
            if urls.append(url) or len(urls) > 1:
                raise Asked
            return Reply(200, b'{"status":0,"data":{"redirect":true,"region":"%s"}}' % region.encode(), {}, None)

    urls = []
    with pytest.raises(Asked):
        asyncio.run(LibreLinkUp(account(LIBRE, USER)).log_in(Paper(), PASSWORD))
    assert urls == [f"https://{its}/llu/auth/login" for its in ("api.libreview.io", host)]


def test_retry_after_may_be_a_date():
    headers = {"date": dated(START)["Date"], "retry-after": dated(START + 420)["Date"]}
    assert Reply(429, b"", headers, stated_time(headers, 0, 0)).wait("It").seconds == 420
