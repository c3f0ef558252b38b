import io
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from companion.sources.paired_devices import PairedDevices
from companion.store.log import Log
from tests.ntfy_server import ntfy
from tests.sources.rig import secrets
from tests.sources.services.stand_ins import PASSWORD, USER, Dexcom, Libre, Nightscout
from tests.support import wait_for

__all__ = ["ntfy", "secrets"]


@pytest.fixture
def follow(companion, monkeypatch):
    def run(service, *more, password=PASSWORD):
        monkeypatch.setattr("sys.stdin", io.StringIO(f"{password}\n"))
        where = [service.url] if service.command == "nightscout" else ["--user", USER, "--server", service.url]
        return companion("follow", service.command, *where, *more)

    return run


def devices(folder):
    with Log.open(folder) as log:
        return PairedDevices(log).devices()


@contextmanager
def recording():
    process = subprocess.Popen(
        [sys.executable, "-m", "companion", "record"], stdin=subprocess.DEVNULL, stderr=subprocess.PIPE
    )
    try:
        wait_for(lambda: b"Recording" in process.stderr.readline())
        yield
    finally:
        process.terminate()
        process.communicate(timeout=60)


@pytest.mark.parametrize("kind", [Dexcom, Libre, Nightscout])
def test_followed_while_record_runs_a_fall_to_48_reaches_the_phone(companion, follow, ntfy, data_dir, tmp_path, kind):
    file = tmp_path / "secrets"
    assert companion("phone", "--server", ntfy.url, "--secret-file", file)[0] == 0
    with kind() as service, recording():
        service.password = service.password or "made up"
        for ago, glucose in enumerate((48, 60, 75, 90, 100)):
            service.add(round(time.time()) - 300 * ago, glucose)
        assert follow(service, "--secret-file", file, password=service.password)[0] == 0
        wait_for(lambda: ntfy.alarms("Urgent low"))
    assert "48 mg/dL" in ntfy.alarms("Urgent low")[0]["message"]
    assert companion("backup")[0] == 0
    kept = (
        b"".join(path.read_bytes() for path in data_dir.rglob("*") if path.is_file()) + companion("export")[1].encode()
    )
    assert not any(secret.encode() in kept for secret in (service.password, *service.sessions))


@pytest.mark.parametrize("kind", [Dexcom, Libre, Nightscout])
def test_a_wrong_password_is_tried_once_and_nothing_is_saved(follow, secrets, data_dir, kind):
    with kind() as service:
        service.password = PASSWORD
        code, out, err = follow(service, password="a wrong one")
    assert code == 1 and err.count("\n") == 1 and "refused" in err and "a wrong one" not in out + err
    assert kind is not Dexcom or "region" in err
    assert len(service.requests) == 1 and not (secrets or devices(data_dir))


def test_japan_has_its_own_application_and_forgetting_leaves_no_secret(companion, follow, secrets):
    with Dexcom() as service:
        service.application = "d8665ade-9673-4e27-9ff6-92db4ce13d13"
        code, _, err = follow(service, "--region", "japan")
    assert code == 0 and "unofficial" in err and "Share is on" in err and PASSWORD in secrets.values()
    assert companion("scan", "--forget", "dexcom")[0] == 0 and not secrets


def test_of_several_wearers_one_must_be_named(follow, secrets, data_dir):
    with Libre() as service:
        service.wearers = [("a1", "Ada"), ("b1", "Bo"), ("b2", "Bo")]
        for more in ([], ["--person", "Cy"], ["--person", "Bo"]):
            code, _, err = follow(service, *more)
            assert code == 1 and "Ada Doe, Bo Doe (b1), Bo Doe (b2)" in err and not devices(data_dir)
        assert follow(service, "--person", "b2")[0] == follow(service, "--person", "ada")[0] == 0
        assert [(device.name, device.person) for device in devices(data_dir)] == [("LibreLinkUp (Ada)", "a1")]
        assert len(secrets) == 2
        service.wearers = []
        assert "invites it" in follow(service)[2]


def test_a_file_with_the_password_in_it_is_used_as_it_is(follow, tmp_path):
    (file := tmp_path / "password").write_text(PASSWORD + "\n", encoding="utf-8")
    with Dexcom() as service:
        assert follow(service, "--secret-file", file, password="")[0] == 0
    assert file.read_text(encoding="utf-8") == PASSWORD + "\n"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("abbott", "Choose dexcom"),
        ("dexcom", "needs --user"),
        ("nightscout", "needs URL"),
        ("libre --user a --region us", "takes no --region"),
        ("dexcom --user a --region mars", "us, japan, other"),
        ("dexcom --user a --server http://elsewhere.invalid", "--server takes"),
        ("libre --user a --server http://127.0.0.1@elsewhere.invalid", "--server takes"),
        ("libre --user a --server http://127.0.0.1:port", "--server takes"),
        ("libre --user a --server SERVER", "password is empty"),
    ],
)
def test_bad_input_is_named_and_nothing_is_sent(companion, monkeypatch, words, cause):
    monkeypatch.setattr("sys.stdin", io.StringIO(""))
    with Libre() as service:
        code, _, err = companion("follow", *words.replace("SERVER", service.url).split())
    assert code == 1 and err.count("\n") == 1 and cause in err and not service.requests
