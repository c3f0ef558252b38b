import pytest

from companion.alarms.alarms import AlarmChange
from companion.api import DAY
from companion.live.notify.phone import attempts, forwarder, quota, settings, subscription
from companion.live.notify.phone.forwarder import Forwarder
from companion.live.notify.phone.ntfy import Ntfy
from companion.live.notify.phone.settings import SILENCE, Topics
from tests.ntfy_server import ntfy
from tests.support import at, raised, readings, wait_for

__all__ = ["ntfy"]


@pytest.fixture
def session(start_session, monkeypatch):
    monkeypatch.setattr("companion.live.session.Estimation.request", lambda *_: None)
    return start_session()


@pytest.fixture
def start(session, ntfy, tmp_path, monkeypatch):
    """Starts forwarding, with every wait short."""
    monkeypatch.setattr(forwarder, "_LOOK_EVERY", 0.02)
    monkeypatch.setattr(attempts, "_SLOW", 0.2)
    for name in ("_POLL_EVERY", "_LOW_RETRY", "_RETRY", "_IDLE_RETRY", "_REQUEST_EVERY"):
        monkeypatch.setattr(subscription, name, 0.02)
    started = []

    def run(*, set_up=True):
        if set_up:
            settings.switch_on(session, ntfy.url, ntfy.token, tmp_path / "secrets")
        phone = Forwarder(session, session.snooze)
        session.alarm_listeners.append(phone.announce)
        phone.start()
        started.append(phone)
        return phone

    yield run
    for phone in started:
        phone.stop()


def read(session, minutes, value):
    session.clock.now = at(minutes)
    session.enter(readings([value], start=minutes)[0])


def notice(session):
    return next((text for text in session.state().notices if text.startswith("Phone")), "")


def polls(ntfy):
    return sum(method == "GET" for method, _ in ntfy.requests)


def after_more_polls(ntfy):
    count = polls(ntfy)
    wait_for(lambda: polls(ntfy) >= count + 3)


def waiting(ntfy):
    return [(its["title"], its["in"]) for its in ntfy.waiting.copy().values()]


def test_nothing_is_sent_until_it_is_set_up_and_then_what_is_sounding_is(start, session, ntfy, tmp_path):
    phone = start(set_up=False)
    read(session, 0, 48)
    assert phone._worker.wait_idle(30) and not ntfy.requests
    settings.switch_on(session, ntfy.url, file=tmp_path / "secrets")
    wait_for(ntfy.alarms)
    after_more_polls(ntfy)
    (message,) = ntfy.alarms()
    assert (message["title"], message["message"], message["priority"]) == ("Urgent low", "Sensor reads 48 mg/dL.", 5)
    assert settings.address(session) == f"{ntfy.url}/{message['topic']}"


def test_only_what_sounds_is_sent_and_at_its_priority(start, session, ntfy):
    phone = start()
    settings.set_priority(session, "low", 2)
    settings.set_priority(session, "device", 0)
    session.trouble("disk", "The disk is full.")
    session.alarm_listeners.remove(phone.announce)
    read(session, 0, 65)
    phone.announce([AlarmChange(at(0), "low", "raised", "Silent.", 0)])
    wait_for(lambda: ntfy.waiting and polls(ntfy))
    assert phone._worker.wait_idle(30) and not ntfy.alarms()
    session.alarm_listeners.append(phone.announce)
    read(session, 5, 64)
    wait_for(ntfy.alarms)
    after_more_polls(ntfy)
    assert [(its["title"], its["priority"]) for its in ntfy.alarms()] == [("Low", 2)]


def test_a_code_snoozes_its_own_alarm_once(start, session, ntfy):
    start()
    read(session, 0, 65)
    session.trouble("disk", "The disk is full.")
    wait_for(lambda: len(ntfy.alarms()) == 2)
    (first,) = ntfy.alarms("Low")
    ntfy.press_snooze(first)
    wait_for(lambda: raised(session)["low"].snoozed_until)
    assert not raised(session)["device"].snoozed_until
    session.unsnooze("low")
    wait_for(lambda: len(ntfy.alarms("Low")) == 2)
    ntfy.press_snooze(first)
    after_more_polls(ntfy)
    assert not raised(session)["low"].snoozed_until


def test_the_code_of_an_earlier_low_does_not_snooze_the_next(start, session, ntfy):
    start()
    read(session, 0, 65)
    wait_for(ntfy.alarms)
    read(session, 5, 80)
    read(session, 10, 66)
    wait_for(lambda: len(ntfy.alarms("Low")) == 2)
    ntfy.press_snooze(ntfy.alarms("Low")[0])
    after_more_polls(ntfy)
    assert not raised(session)["low"].snoozed_until


@pytest.mark.parametrize("failure", ["dead", 429, 503, 403, "quota"])
def test_a_failure_is_shown_and_what_is_still_up_is_sent_afterwards(start, session, ntfy, failure):
    if failure == "dead":
        ntfy.stop()
    ntfy.status, ntfy.quota = failure if isinstance(failure, int) else 0, 0 if failure == "quota" else 250
    start()
    session.trouble("disk", "The disk is full.")
    read(session, 0, 65)
    wait_for(lambda: "may not reach" in notice(session))
    assert "glucose-" not in notice(session) and set(raised(session)) == {"low", "device"}
    session.trouble("disk", "")
    read(session, 1, 63)
    wait_for(lambda: len(raised(session)) == 1)
    ntfy.status, ntfy.quota = 0, 250
    if failure == "dead":
        ntfy.start()
    wait_for(lambda: ntfy.alarms("Low") and not notice(session))
    assert len(ntfy.alarms("Low")) == 1


def test_a_request_that_hangs_is_shown_and_holds_up_no_urgent_low(start, session, ntfy):
    ntfy.stalled = lambda method, path, body: b"Urgent low" not in body
    start()
    session.trouble("disk", "The disk is full.")
    wait_for(lambda: "slow" in notice(session) and len(ntfy.requests) == 3)
    read(session, 0, 48)
    wait_for(ntfy.alarms)
    assert [its["title"] for its in ntfy.alarms()] == ["Urgent low"]
    ntfy.stalled = lambda *_: False


def test_the_reserve_is_counted_in_the_log_and_is_free_a_day_later(start, session, ntfy):
    session.remember("phone-sent", {"times": [at(0)] * 119})
    start()
    wait_for(lambda: len(quota.sent_today(session.history.log, at(0))) == 120)
    read(session, 0, 65)
    wait_for(lambda: "only urgent lows" in notice(session))
    read(session, 1, 48)
    wait_for(ntfy.alarms)
    (message,) = ntfy.alarms()
    assert message["title"] == "Urgent low" and "running out" in message["message"]
    assert len(quota.sent_today(session, at(0) + DAY)) <= 1


def test_a_day_of_alarms_that_nobody_snoozes_leaves_messages_for_an_urgent_low():
    """Three kinds sound for 20 hours, and then an urgent low for four."""
    count, last, urgent = 0, {}, []
    for minute in range(24 * 60):
        every = {"low": 2, "no_data": 5, "device": 15} if minute < 20 * 60 else {"urgent_low": 1}
        for kind in (kind for kind in every if minute % every[kind] == 0):
            if quota.may_send(kind, count, 60 * (minute - last[kind]) if kind in last else None):
                count, last[kind] = count + 1, minute
                urgent += [minute] * (kind == "urgent_low")
    assert count + DAY / subscription._RENEW_EVERY <= 250
    assert urgent[:30] == list(range(1200, 1230)) and urgent[-1] >= 24 * 60 - 15


def test_the_notice_of_silence_is_renewed_and_a_quit_takes_its_place(start, session, ntfy):
    phone = start()
    wait_for(lambda: phone._subscription and phone._subscription._renewed)
    session.clock.now = at(21)
    wait_for(lambda: ntfy.used == 2)
    assert waiting(ntfy) == [("Computer silent", "30m")]
    phone.stop()
    assert waiting(ntfy) == [("Alarms are off", "1m")]
    start()
    wait_for(lambda: waiting(ntfy) == [("Computer silent", "30m")])
    assert not ntfy.alarms()


@pytest.mark.parametrize("cancels", [True, False])
@pytest.mark.parametrize("off", [settings.switch_off, lambda session: settings.set_priority(session, SILENCE, 0)])
def test_switching_off_takes_the_notice_back(start, session, ntfy, off, cancels):
    ntfy.cancels = cancels
    start()
    wait_for(lambda: ntfy.waiting)
    off(session)
    wait_for(lambda: waiting(ntfy) == ([] if cancels else [("Alarms are off", "1m")]))


@pytest.mark.parametrize("version", ["old", "lenient"])
def test_an_older_server_is_found_out_and_still_takes_alarms(start, session, ntfy, version):
    ntfy.version = version
    start()
    wait_for(lambda: "2.16" in notice(session))
    read(session, 60, 48)
    wait_for(ntfy.alarms)
    after_more_polls(ntfy)
    assert len(ntfy.waiting) == (version == "lenient")


def test_a_token_is_sent_to_the_server_and_to_no_subscriber(start, session, ntfy):
    ntfy.token = "tk_private"
    start()
    read(session, 0, 48)
    wait_for(ntfy.alarms)
    ntfy.press_snooze(ntfy.alarms()[0])
    wait_for(lambda: raised(session)["urgent_low"].snoozed_until)
    assert "tk_private" not in str(ntfy.messages)


def test_any_text_fits_in_a_message(ntfy):
    Ntfy(ntfy.url, Topics("a", "b")).publish("Low →", "−\udcff" + "🙂" * 5000, 5, "code")
    assert ntfy.alarms("Low →")[0]["message"].startswith("−?🙂")
