import io
import os
import signal
import subprocess
import sys

import pytest

from tests.ntfy_server import ntfy
from tests.support import wait_for

__all__ = ["ntfy"]


@pytest.fixture
def set_up(companion, ntfy, tmp_path):
    return lambda *more: companion("phone", "--server", ntfy.url, "--secret-file", tmp_path / "secrets", *more)


def test_the_address_stays_until_it_is_switched_off_and_is_not_in_the_log(companion, set_up, ntfy, data_dir, tmp_path):
    code, address, err = set_up()
    topic = address.strip().rpartition("/")[2]
    assert code == 0 and address.startswith(ntfy.url) and "The server sees" in err and not ntfy.requests
    assert companion("phone", "--priority", "urgent_low=4")[1] == set_up()[1] == address
    assert companion("phone", "--test")[0] == 0
    assert [(its["topic"], its["priority"]) for its in ntfy.alarms("Test")] == [(topic, 4)]
    assert not any(topic.encode() in path.read_bytes() for path in data_dir.rglob("*") if path.is_file())
    assert companion("phone", "--off")[0] == 0 and topic not in (tmp_path / "secrets").read_text()
    assert "No phone is set up" in companion("phone", "--test")[2]
    assert set_up()[1] != address


def test_a_lost_address_fails_the_test_and_is_replaced_by_setting_up_again(companion, set_up, tmp_path):
    address = set_up()[1]
    (tmp_path / "secrets").unlink()
    assert "Set this up again" in companion("phone", "--test")[2]
    assert companion("phone")[1] not in ("", address) and companion("phone", "--test")[0] == 0


def test_a_protected_server_needs_its_token(companion, set_up, ntfy, monkeypatch):
    ntfy.token = "tk_private"
    code, address, err = set_up("--test")
    assert code == 1 and "access token" in err
    monkeypatch.setattr(sys, "stdin", io.StringIO("tk_private\n"))
    assert companion("phone", "--token", "--test")[:2] == (0, address)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--server", "http://ntfy.example"], "https"),
        *((["--server", url], "must look like") for url in ("", "ntfy.example", "https://a:b@c", "https://a/topic")),
        (["--priority", "urgent_low=0"], "from 3 to 5"),
        (["--priority", "low=loud"], "from 0 to 5"),
        (["--priority", "lo=3"], "no alarm 'lo'"),
        (["--off", "--test"], "--off goes with"),
        ([], "--secret-file"),
    ],
)
def test_bad_input_is_named_and_sets_nothing_up(companion, arguments, cause):
    code, _, err = companion("phone", *arguments)
    assert code == 1 and cause in err and err.count("\n") == 1
    assert "No phone is set up" in companion("phone", "--test")[2]


@pytest.mark.skipif(sys.platform == "win32", reason="it is stopped by a signal")
def test_a_running_record_takes_up_the_phone_and_its_snooze(companion, set_up, ntfy):
    companion("add", "fingerstick", "48")
    command, environment = [sys.executable, "-m", "companion", "record"], os.environ | {"PATH": ""}
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert "urgent_low raised" in process.stdout.readline()
            set_up()
            wait_for(lambda: ntfy.alarms("Urgent low") and ntfy.waiting)
            ntfy.press_snooze(ntfy.alarms("Urgent low")[0])
            assert any("urgent_low snoozed" in process.stdout.readline() for _ in range(3))
        finally:
            process.send_signal(signal.SIGTERM)
    assert [its["title"] for its in ntfy.waiting.values()] == ["Alarms are off"]
