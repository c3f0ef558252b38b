import os
import re
import signal
import subprocess
import sys
import threading
from datetime import UTC, datetime, timedelta

import pytest

from companion.sources.device_kinds import CGM, Nearby
from companion.sources.paired_devices import PairedDevices
from companion.store.log import Log
from tests.sources.rig import no_bus

__all__ = ["no_bus"]


@pytest.fixture
def recording(tmp_path):
    lines = []
    for place in range(100):
        time = f"{datetime(2025, 3, 1, 8, tzinfo=UTC) + timedelta(minutes=5 * place):%Y-%m-%dT%H:%M:%SZ}"
        lines += [f"{time},glucose,{max(45, 140 - place)}"] + [f"{time},meal,2"] * (place % 30 == 0)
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
