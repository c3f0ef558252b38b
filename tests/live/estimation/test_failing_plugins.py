"""However a plugin fails, it is named, a measured low does not wait, and the built-in ones take over a raw signal."""

import multiprocessing
import sys

import pytest

from companion.live import child
from tests.support import deliver, raised, raw_signal, readings, shown, unruly, wait_for

FALL = (105, 90, 75, 60, 50, 45, 42, 42)
HOLD_THE_LOCK = "re.match('(a+)+$', 'a' * 64 + 'b')"
HOARD = "self.__class__.kept = [b'x' * 2**20 + bytes(n % 9) for n in range(500)]; time.sleep(60)"


@pytest.mark.parametrize(
    ("code", "role", "method", "told"),
    [
        ("raise ValueError('no')", "Estimator", None, "ValueError: no (unruly.py"),
        ("raise BaseException('no')", "Forecaster", None, "BaseException: no"),
        ("raise KeyboardInterrupt", "Estimator", "observe", "KeyboardInterrupt"),
        (HOLD_THE_LOCK, "Estimator", None, "did not answer"),
        ("ctypes.string_at(0)", "Estimator", None, "it crashed" if sys.platform != "win32" else "set aside"),
        ("os._exit(0)", "Forecaster", None, "exited"),
        (HOARD, "Estimator", None, "of memory"),
        (f"type(self).__getstate__ = lambda _: {HOLD_THE_LOCK}", "Estimator", None, "did not answer"),
        ("os._exit(3)", "Estimator", "import", "unruly.py was set aside: it exited with status 3"),
        (HOLD_THE_LOCK, "Estimator", "import", "did not answer"),
        ("raise GeneratorExit", "Estimator", "import", "GeneratorExit"),
    ],
)
def test_a_raw_low_alarms_and_the_plugin_is_named(start_session, data_dir, monkeypatch, code, role, method, told):
    monkeypatch.setattr(child, "MEMORY", 400 << 20)
    monkeypatch.setattr("companion.live.estimation.plugin_list.PluginList.start", lambda _: None)
    unruly(data_dir, code, role, method)
    session = start_session(patience=1 if "answer" in told else 30, **{role.lower(): "unruly"})
    deliver(session, raw_signal(*FALL))
    assert session.settle()
    assert "urgent_low" in raised(session) and session.state().row.estimator == "fusion"
    assert session.state().row.forecast is not None
    assert "unruly" in raised(session)["device"].message and told in raised(session)["device"].message


def test_a_measured_low_does_not_wait_for_a_plugin_that_holds_the_interpreters_lock(start_session, data_dir):
    unruly(data_dir, f"open({str(data_dir / 'entered')!r}, 'w'); {HOLD_THE_LOCK}")
    session = start_session(estimator="unruly", patience=3600)
    deliver(session, readings([110], start=-5))
    wait_for((data_dir / "entered").exists)
    deliver(session, readings([48]))
    assert "urgent_low" in raised(session) and shown(session) == 48 and session.busy
    session.stop()
    assert not multiprocessing.active_children()


def test_a_plugin_whose_thread_ends_the_idle_process_is_blamed(start_session, data_dir):
    now = data_dir / "now"
    watch = f"[time.sleep(0.01) for _ in iter(lambda: os.path.exists({str(now)!r}), True)] or 1"
    unruly(data_dir, f"threading.Thread(target=lambda: ({watch}) and os._exit(1), daemon=True).start()")
    session = start_session(estimator="unruly")
    deliver(session, readings([110]))
    assert session.settle() and "device" not in raised(session)
    now.touch()
    wait_for(lambda: session.settle() and "device" in raised(session))
    assert "unruly" in raised(session)["device"].message and session.state().row.estimator == "sensor"


def test_a_child_that_is_killed_from_outside_is_replaced_and_no_plugin_is_blamed(start_session):
    session = start_session()
    deliver(session, raw_signal(end=-40))
    assert session.settle()
    for process in multiprocessing.active_children():
        process.kill()
    deliver(session, readings([value / 6 for value in FALL], 5, -35, "isig", "raw"))
    assert session.settle() and set(raised(session)) == {"urgent_low"}


def test_a_file_that_crashes_on_import_is_named_though_it_was_not_chosen(start_session, data_dir):
    unruly(data_dir, "os._exit(3)", method="import")
    session = start_session()
    wait_for(lambda: any("unruly.py" in notice for notice in session.state().notices))
    session.plugins.look()
    wait_for(lambda: "kalman" in [its.name for its in session.plugins.plugins])
    assert "unruly" not in str(session.state().faults)


def test_a_plugin_that_was_set_aside_is_tried_again_when_the_settings_change(start_session, data_dir):
    unruly(data_dir, "raise ValueError")
    session = start_session(estimator="unruly")
    deliver(session, readings([110]))
    assert session.settle() and session.state().faults
    unruly(data_dir, "pass")
    session.prefer(type(session.preferences)(timezone="UTC", estimator="unruly", forecaster="hold"))
    assert session.settle() and session.state().row.estimator == "unruly" and "device" not in raised(session)
