import csv
import io
import os
import subprocess
import sys

import pytest

from companion.api import Event
from companion.cli.main import COMMANDS
from companion.files.formats.session_csv import write_events
from companion.readings.records import Record
from companion.store.log import Log
from tests.store.amending import withdraw
from tests.support import at, readings, stick, wavy_day


@pytest.fixture
def session_file(tmp_path):
    with (tmp_path / "day.csv").open("w", newline="") as stream:
        write_events(wavy_day(12), stream)
    return tmp_path / "day.csv"


def table(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_add_then_export(companion):
    for words in ("fingerstick 5,6mmol --at 2026-03-02T12:00", "meal medium --at 2026-03-02T12:05", "note =1+1"):
        assert companion("add", *words.split(), "--timezone", "Europe/Berlin")[0] == 0
    first, second, note = table(companion("export")[1])
    assert (first["time"], first["value"], second["value"]) == ("2026-03-02T11:00:00Z", "100.887304", "2")
    assert not note["note"].startswith("=") and note["note"].endswith("=1+1")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("fingerstick 5.6", "5.6mmol"),
        ("fingerstick 5.6 --yes", "5.6mmol"),
        ("fingerstick 520", "--yes"),
        ("fingerstick", "Write it as"),
        ("meal huge", "small, medium or large"),
        ("meal small --at 2999-01-01T00:00", "future"),
        ("pizza", "cannot be added"),
    ],
)
def test_a_doubtful_entry_logs_nothing_and_says_why_in_one_line(companion, words, cause):
    code, _, error = companion("add", *words.split())
    assert code and cause in error and error.count("\n") == 1
    assert not table(companion("export")[1])


def test_importing_an_export_gives_the_same_log(companion, data_dir, tmp_path):
    odd = [Event(at(1) + 0.123, "ketones", 0.3, "=x", note='=A1, "b"\nc'), Event(at(2), "glucose", 40, flag="below")]
    with Log.open(data_dir) as log:
        log.append(Record(event) for event in [*readings([100, 101]), *odd, stick(3, 99), stick(4, 98)])
        withdraw(log, stick(3, 99))
        withdraw(log, stick(4, 98), Record(stick(4, 98)))
    assert companion("export", "--out", tmp_path / "all.csv.gz")[0] == 0
    other = ("--data-dir", tmp_path / "other")
    assert "Added 7 " in companion("import", tmp_path / "all.csv.gz", *other)[1]
    assert "Added 0 " in companion("import", tmp_path / "all.csv.gz", *other)[1]
    assert companion("export", *other)[1] == companion("export")[1]


def test_one_bad_file_imports_none_and_an_import_can_be_undone(companion, session_file, tmp_path):
    (bad := tmp_path / "bad.csv").write_text("time,kind,value\n2026-03-02T12:00Z,glucose,90\nnever,glucose,90\n")
    code, _, error = companion("import", session_file, bad)
    assert code and "bad.csv" in error and "line 3" in error
    assert not table(companion("export")[1])
    companion("import", session_file)
    assert table(companion("export")[1])
    assert companion("import", "--undo")[0] == 0 and not table(companion("export")[1])


def test_replay_writes_the_promised_columns(companion, session_file, tmp_path, data_dir):
    code, out, _ = companion("replay", session_file, "--alarms", tmp_path / "alarms.csv", "--timezone", "UTC")
    rows, alarms = table(out), table((tmp_path / "alarms.csv").read_text())
    assert code == 0 and len(rows) == 144 and not data_dir.exists()
    assert out.startswith("time,estimator,status,glucose,low,high,forecast_30,forecast_30_low,forecast_30_high,")
    assert (rows[0]["time"], rows[0]["glucose"]) == ("2026-03-02T12:00:00Z", "150.00")
    assert float(rows[-1]["forecast_60_low"]) < float(rows[-1]["forecast_60"]) < float(rows[-1]["forecast_60_high"])
    assert list(alarms[0]) == ["time", "alarm", "state"]
    assert {row["state"] for row in alarms} == {"raised", "repeated", "cleared"}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--estimator nope", "There are: box-jenkins"),
        ("--forecaster kalman", "no forecaster"),
        ("--set kalman.nope=1", "no setting"),
        ("--set kalman", "PLUGIN.NAME=VALUE"),
        ("--timezone Mars/Base", "no time zone"),
        ("--out day.csv", "being read"),
        ("--out nowhere/out.csv", "no folder"),
        ("missing.csv", "missing.csv"),
        ("--bogus", "No such option"),
        ("--out", "requires an argument"),
        ("--out a.csv --alarms a.csv", "its own file"),
    ],
)
def test_replay_refuses_bad_options_in_one_line(companion, session_file, monkeypatch, options, cause):
    monkeypatch.chdir(session_file.parent)
    code, _, error = companion("replay", session_file, *options.split())
    assert code and cause in error and error.count("\n") == 1


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(companion, command):
    code, out, _ = companion(command, "--help")
    assert code == 0 and f"companion {command}" in out


def test_plugins_lists_names_and_settings(companion):
    assert all(name in companion("plugins")[1] for name in ("auto", "cdi-paper", "adaptive"))
    assert "--set kalman." in companion("plugins", "kalman")[1]


def run(*arguments, **environment):
    kept = {name: value for name, value in os.environ.items() if "DISPLAY" not in name and name != "QT_QPA_PLATFORM"}
    return subprocess.run(
        [sys.executable, *map(str, arguments)], env=kept | environment, capture_output=True, text=True, check=False
    )


@pytest.mark.parametrize("words", ["--help", "add meal small"])
def test_quick_commands_import_nothing_heavy(words):
    done = run("-X", "importtime", "-m", "companion", *words.split())
    assert done.returncode == 0 and "companion.cli.main" in done.stderr
    assert not any(f" {name}\n" in done.stderr for name in ("numpy", "pandas", "PySide6", "bleak"))


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere there is always a display")
def test_without_a_display_there_is_a_sentence_and_screenshots_still_work(session_file, tmp_path, data_dir):
    done = run("-m", "companion", "demo")
    assert done.returncode == 1 and "There is no display" in done.stderr
    for words in (["demo"], ["open", session_file]):
        done = run("-m", "companion", *words, "--screenshot", picture := tmp_path / f"{words[0]}.png")
        assert done.returncode == 0 and "Traceback" not in done.stderr
        assert picture.stat().st_size > 20_000
    assert not data_dir.exists()


def test_a_log_that_cannot_be_opened_is_not_exported_as_empty(companion, session_file):
    code, out, error = companion("export", "--data-dir", session_file)
    assert code and not out and "cannot be used" in error


def test_an_import_warns_of_events_in_the_future(companion, tmp_path):
    (tmp_path / "ahead.csv").write_text("time,kind,value\n2099-03-02T12:00Z,glucose,90\n")
    assert "in the future: 1." in companion("import", tmp_path / "ahead.csv")[2]
