"""What is asked of Windows and macOS. Their programs are stood in for, so this shows only that the asking is right."""

import plistlib
import shlex
import subprocess
import sys
from pathlib import Path, PureWindowsPath

import pytest

from companion.cli.main import _expand_patterns
from companion.errors import UserError
from companion.live.notify.desktop import notify_desktop
from companion.live.system import desktop_entry
from companion.store.folder import refuse_network_folder
from tests.support import wait_for


@pytest.fixture
def run_on(monkeypatch, tmp_path):
    """Gives the programs that are then run, each with its options."""
    runs = []

    def run(command, **options):
        runs.append((list(command), options))
        if command[0].endswith("osacompile"):
            Path(command[2], "Contents").mkdir(parents=True)
            Path(command[2], "Contents/Info.plist").write_bytes(plistlib.dumps({"CFBundleExecutable": "applet"}))

    def pretend(platform):
        monkeypatch.setattr(Path, "home", lambda: tmp_path)
        monkeypatch.setenv("APPDATA", str(tmp_path))
        monkeypatch.setattr("shutil.which", str)
        monkeypatch.setattr(subprocess, "run", run)
        monkeypatch.setattr(sys, "platform", platform)
        return runs

    return pretend


def at_login():
    return plistlib.loads(desktop_entry._path("login").read_bytes())["ProgramArguments"]


def test_macos_starts_a_signed_bundle_that_may_use_bluetooth(run_on):
    runs, folder = run_on("darwin"), Path('/my "data" $HOME')
    desktop_entry.install("login", folder)
    opener, bundle = at_login()
    info = plistlib.loads(Path(bundle, "Contents/Info.plist").read_bytes())
    assert opener == "/usr/bin/open" and runs[-1][0] == ["/usr/bin/codesign", "--force", "--sign", "-", bundle]
    assert {"CFBundleExecutable", "CFBundleIdentifier", "NSBluetoothAlwaysUsageDescription"} <= info.keys()
    (line,) = shlex.split(runs[0][0][-1].removeprefix("do shell script"))
    assert shlex.split(line)[:5] == [sys.executable, "-m", "companion", "--data-dir", str(folder)]
    desktop_entry.install("login", None)
    assert not (Path(bundle).exists() or desktop_entry.installed("login", Path("data")))


def test_macos_still_starts_the_app_if_no_bundle_can_be_made(run_on, monkeypatch):
    def fail(command, **_):
        raise subprocess.CalledProcessError(1, command)

    run_on("darwin")
    monkeypatch.setattr(subprocess, "run", fail)
    desktop_entry.install("login", Path("/data"))
    assert at_login()[:3] == [sys.executable, "-m", "companion"]


@pytest.mark.parametrize("platform", ["win32", "darwin", "linux"])
def test_a_frozen_app_starts_itself(run_on, monkeypatch, platform):
    run_on(platform)
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    monkeypatch.setattr(sys, "executable", "frozen-app")
    desktop_entry.install("login", Path("data"))
    entry = desktop_entry._path("login").read_text()
    assert "frozen-app" in entry and "python" not in entry.partition("Icon=")[0] and '"-m"' not in entry
    assert desktop_entry.installed("login", Path("data"))
    monkeypatch.setattr(sys, "executable", "moved-app")
    assert not desktop_entry.installed("login", Path("data"))


def test_windows_is_notified_with_the_text_kept_out_of_the_script(run_on):
    runs = run_on("win32")
    notify_desktop("Low", "It's $(48)")
    wait_for(lambda: runs)
    ((command, options),) = runs
    assert command[0] == "powershell" and "48" not in command[-1] and options["env"]["ALARM_TEXT"] == "It's $(48)"


def test_a_windows_share_is_refused_in_plain_words():
    refuse_network_folder(PureWindowsPath(r"C:\Users\me"))
    with pytest.raises(UserError, match="is a network folder"):
        refuse_network_folder(PureWindowsPath(r"\\server\share\glucose"))


def test_patterns_are_expanded_for_files_only(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("b.csv", "a.csv", "[1].txt"):
        (tmp_path / name).touch()
    given = ["convert", "*.csv", "[1].*", "*.xml", "--out", "?.csv"]
    assert _expand_patterns(given) == ["convert", "a.csv", "b.csv", "[1].txt", "*.xml", "--out", "?.csv"]
    assert _expand_patterns(["add", "note", "*"]) == ["add", "note", "*"] and _expand_patterns([]) == []
