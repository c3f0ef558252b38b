"""A plugin that dawdles over old events stands for a long log. It dawdles until the test lets it go."""

from dataclasses import replace
from importlib.resources import files
from zoneinfo import ZoneInfo

import pytest

from companion.store.imports import import_events
from tests.live.test_session import assert_same_as_a_replay
from tests.support import Gain, at, deliver, raised, raw_signal, readings, shown, stick, unruly, wait_for


@pytest.fixture
def slow(data_dir):
    switch = data_dir / "slow"
    old = f"event.time < {at(-24 * 60)} and os.path.exists({str(switch)!r})"
    unruly(data_dir, f"time.sleep(0.1 * ({old}))", method="observe")
    return switch


def assert_a_low_alarms_first(session, slow):
    deliver(session, readings([8], kind="isig", source="raw"))
    wait_for(lambda: "urgent_low" in raised(session))
    assert shown(session) == 48 and session.state().row.estimator == "unruly"
    wait_for(lambda: session.state().progress is not None)
    slow.unlink()
    assert session.settle() and session.state().progress is None
    assert_same_as_a_replay(session)


@pytest.mark.parametrize("change", ["back-dated entry", "old import"])
def test_a_raw_low_alarms_while_the_past_is_recomputed(start_session, slow, change):
    session = start_session(estimator="unruly", forecaster="hold")
    deliver(session, raw_signal(hours=120, end=-5))
    assert session.settle()
    slow.touch()
    if change == "old import":
        import_events(session.history.log, readings([20] * 3000, 5, -30_000, "isig", "raw"), now=at(0))
    else:
        session.enter(stick(-118 * 60, 120))
    assert_a_low_alarms_first(session, slow)


def test_without_a_cache_the_present_is_estimated_before_the_past(start_session, slow):
    first = start_session(estimator="sensor")
    deliver(first, raw_signal(hours=120, end=-5))
    first.stop()
    slow.touch()
    assert_a_low_alarms_first(start_session(estimator="unruly", forecaster="hold"), slow)


@pytest.mark.parametrize("then", ["new settings", "a first import"])
def test_the_present_comes_first_also_after(start_session, slow, then):
    session = start_session(estimator="sensor" if then == "new settings" else "unruly", forecaster="hold")
    assert session.settle()
    slow.touch()
    import_events(session.history.log, raw_signal(hours=120, end=-5), now=at(0))
    session.prefer(replace(session.preferences, estimator="unruly"))
    assert_a_low_alarms_first(session, slow)


def test_a_plugin_that_cannot_be_pickled_still_takes_late_events(start_session, data_dir):
    unruly(data_dir, "self.lock = threading.Lock()", method="observe")
    session = start_session(estimator="unruly", forecaster="hold")
    for events in (raw_signal(hours=48, end=-5), readings([8], 5, -1, "isig", "raw"), [stick(-3000, 100)]):
        deliver(session, events)
        assert session.settle()
        assert_same_as_a_replay(session)
    assert "urgent_low" in raised(session) and "cannot be pickled" in session.state().notices[0]


def test_an_overlay_is_drawn_only_while_it_is_chosen(start_session):
    session = start_session(overlays=("gain",), plugins=[Gain])
    deliver(session, readings([100] * 5, start=-20))
    assert session.settle() and session.timeline.overlays["gain"].table.shape == (2, 5)
    session.prefer(replace(session.preferences, overlays=()))
    assert session.settle() and not session.timeline.overlays


def test_a_time_zone_that_has_no_name_reaches_the_child(start_session, monkeypatch):
    with (files("tzdata") / "zoneinfo/Europe/Berlin").open("rb") as file:
        zone = ZoneInfo.from_file(file)
        monkeypatch.setattr("companion.live.preferences.Preferences.zone", lambda _: zone)
    session = start_session()
    deliver(session, readings([100]))
    assert session.settle() and session.state().row.glucose == 100 and not raised(session)
