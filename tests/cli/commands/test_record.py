import os
import re
import signal
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, suppress
from datetime import UTC, datetime, timedelta

import psutil
import pytest

from companion.live.preferences import Preferences, save_preferences
from companion.readings.clock import on_arrival
from companion.sources.device_kinds import CGM, Nearby
from companion.sources.paired_devices import PairedDevices
from companion.store.log import Log
from tests.sources.rig import no_bus
from tests.support import at, readings, unruly, wait_for

__all__ = ["no_bus"]


@pytest.fixture
def recording(tmp_path):
    lines = []
    for place in range(100):
        when = f"{datetime(2025, 3, 1, 8, tzinfo=UTC) + timedelta(minutes=5 * place):%Y-%m-%dT%H:%M:%SZ}"
        lines += [f"{when},glucose,{max(45, 140 - place)}"] + [f"{when},meal,2"] * (place % 30 == 0)
    path = tmp_path / "day.csv"
    path.write_text("\n".join(["time,kind,value", *lines]))
    return path


def test_an_emulated_file_is_exported_exactly_once_however_often_it_is_played(companion, recording, data_dir):
    exports = []
    for _ in range(2):
        code, out, err = companion("record", "--emulate", recording, "--faults", "--data-dir", data_dir)
        assert code == 0 and "WARNING" not in err
        assert re.search(r"[1-9]\d* dropped links, [1-9]\d* outages and \d+ corrupt packets", err)
        assert "140 mg/dL" in out and "medium meal" in out and "ALARM urgent_low raised" in out
        exports.append(companion("export")[1])
    assert exports[0] == exports[1]
    rows = [line.split(",")[:3] for line in exports[0].splitlines()[1:] if "sensor_start" not in line]
    given = [line.split(",") for line in recording.read_text().splitlines()[1:]]
    assert sorted((*row[:2], float(row[2])) for row in rows) == sorted((*row[:2], float(row[2])) for row in given)
    with Log.open(data_dir) as log:
        assert PairedDevices(log).devices() == []


def test_emulating_into_the_own_log_warns(companion, tmp_path):
    path = tmp_path / "one.csv"
    path.write_text("time,kind,value\n2025-03-01T08:00:00Z,glucose,100\n2025-03-01T08:00:00Z,insulin,2\n")
    code, _, err = companion("record", "--emulate", path)
    assert code == 0 and "go into your own log" in err and "1 insulin" in err


def test_faults_need_a_file(companion):
    code, _, err = companion("record", "--faults")
    assert code == 1 and "--emulate" in err


def test_without_bluetooth_it_alarms_goes_on_and_stops_cleanly(data_dir, no_bus):
    with Log.open(data_dir) as log:
        PairedDevices(log).add(Nearby("00:00:00:00:00:01", "My CGM", CGM))
    # With no PATH there is no sound player or notifier to disturb anyone.
    command, environment = [sys.executable, "-m", "companion", "record"], os.environ | {"PATH": ""}
    with subprocess.Popen(
        command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        deadline = threading.Timer(30, process.kill)
        deadline.start()
        line = process.stdout.readline()
        process.send_signal(signal.SIGTERM)
        _, err = process.communicate()
        deadline.cancel()
    assert "ALARM device raised" in line and "D-Bus is not running" in line
    assert process.returncode == 0 and "Traceback" not in err


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_enter_on_a_terminal_snoozes_the_alarm(data_dir, no_bus):
    with Log.open(data_dir) as log:
        PairedDevices(log).add(Nearby("00:00:00:00:00:01", "My CGM", CGM))
    keyboard, terminal = os.openpty()
    command, environment = [sys.executable, "-m", "companion", "record"], os.environ | {"PATH": ""}
    with subprocess.Popen(
        command, env=environment, stdin=terminal, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        deadline = threading.Timer(30, process.kill)
        deadline.start()
        assert "ALARM device raised" in process.stdout.readline()
        os.write(keyboard, b"\n")
        answer = next((line for line in process.stdout if "snoozed" in line), "")
        process.terminate()
        _, err = process.communicate()
        deadline.cancel()
    os.close(keyboard)
    os.close(terminal)
    assert re.search(r"device snoozed until \d\d:\d\d", answer)
    assert "Enter" in err and process.returncode == 0


@pytest.fixture
def record(data_dir, tmp_path):
    """Starts the real command, and returns it with a function that gives what it has printed."""
    with ExitStack() as running:

        def start():
            output = tmp_path / "printed"
            stream = running.enter_context(output.open("wb"))
            command, environment = [sys.executable, "-m", "companion", "record"], os.environ | {"PATH": ""}
            process = running.enter_context(subprocess.Popen(command, env=environment, stdout=stream, stderr=stream))
            running.callback(process.kill)
            return process, output.read_text

        yield start


def log_now(data_dir, *events):
    """Their times count from the present."""
    with Log.open(data_dir) as log:
        now = time.time()
        log.append(on_arrival([(its._replace(time=now + its.time - at(0)), None) for its in events], now))


def test_it_prints_the_value_that_the_window_would_show(record, companion, data_dir):
    log_now(data_dir, *readings([78], start=-12))
    _, printed = record()
    wait_for(lambda: "  old value: 78 mg/dL (sensor)" in printed())
    companion("add", "fingerstick", "142")
    wait_for(lambda: "  142 mg/dL (fingerstick)" in printed())
    log_now(data_dir, *readings([120], source="a"), *readings([48], source="b"))
    wait_for(lambda: "  48 mg/dL (sensor)" in printed() and "ALARM urgent_low raised" in printed())


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a child that holds the lock takes two minutes to go")
def test_no_child_outlives_a_kill_even_while_a_plugin_holds_the_lock(record, data_dir):
    unruly(data_dir, f"open({str(data_dir / 'entered')!r}, 'w'); re.match('(a+)+$', 'a' * 64 + 'b')")
    save_preferences(data_dir, Preferences(estimator="unruly"))
    log_now(data_dir, *readings([100]))
    process, _ = record()
    wait_for((data_dir / "entered").exists)
    children = psutil.Process(process.pid).children(recursive=True)
    process.kill()

    def alive(child):
        with suppress(psutil.NoSuchProcess):
            return child.status() != psutil.STATUS_ZOMBIE

    assert children
    wait_for(lambda: not any(map(alive, children)), 10)


def test_it_goes_on_alarming_when_nobody_reads_what_it_prints(data_dir):
    """As after `companion record 2>&1 | head`."""
    gone, pipe = os.pipe()
    os.close(gone)
    log_now(data_dir, *readings([48]))
    command, environment = [sys.executable, "-m", "companion", "record"], os.environ | {"PATH": ""}
    with subprocess.Popen(command, env=environment, stdout=pipe, stderr=pipe) as process, Log.open(data_dir) as log:
        os.close(pipe)
        try:
            wait_for(lambda: log.alarms(9) or process.poll() is not None)
            log_now(data_dir, *readings([300], source="other"))
            wait_for(lambda: "high" in {alarm[1] for alarm in log.alarms(9)} or process.poll() is not None)
            assert process.poll() is None
        finally:
            process.kill()
