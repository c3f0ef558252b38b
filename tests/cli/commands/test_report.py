import json
import os
import subprocess
import sys

import pytest

from companion.api import DAY, Event
from companion.readings.records import Record
from companion.store.log import Log

START = 1_704_067_200.0


@pytest.fixture
def recording(tmp_path):
    path = tmp_path / "cgm.csv"
    rows = (f"2024-01-01T10:{5 * step:02}:00Z,glucose,{value}," for step, value in enumerate([60, 60, 60, 120, 200]))
    path.write_text("\n".join(["time,kind,value,note", *rows, "2024-01-01T10:05:00Z,meal,2,<b>toast</b>"]))
    return path


def test_json_has_the_promised_figures(companion, recording):
    code, out, _ = companion("report", recording, "--json", "--show", "mmol")
    report = json.loads(out, parse_constant=pytest.fail)
    promised = [report[name] for name in ("mean", "gmi", "cv", "in_range", "below_70", "above_180")]
    assert (code, promised) == (0, pytest.approx([100, 5.702, 61.644, 20, 60, 20], abs=0.001))
    assert report["episodes"]["low"] == [{"start": "2024-01-01T10:00:00Z", "minutes": 15, "extreme": 60}]
    assert report["meals"][0]["note"] == "<b>toast</b>"


def test_tables_in_mmol_warn_of_thin_data(companion, recording):
    _, out, _ = companion("report", recording, "--show", "mmol")
    assert all(text in out for text in ("5.6 mmol/L", "10.1–13.9", "3.0–3.8", "consensus asks for"))


def test_the_log_is_reported_for_its_last_14_days(companion, data_dir):
    with Log.open(data_dir) as log:
        log.append(Record(Event(START + day * DAY, "glucose", 300 if day < 6 else 100)) for day in range(20))
    default, longer = (
        json.loads(companion("report", "--json", "--timezone", "UTC", *more)[1]) for more in ([], ["--days", 15])
    )
    assert (default["readings"], default["mean"], longer["readings"]) == (14, 100, 15)


def test_fingersticks_alone_give_no_statistics(companion, tmp_path, qapp):
    path = tmp_path / "meter.csv"
    path.write_text("time,kind,value\n2024-01-01T10:00:00Z,fingerstick,123\n2024-01-01T10:00:00Z,isig,20\n")
    code, out, _ = companion("report", path, "--json", "--out", tmp_path / "meter.pdf")
    report = json.loads(out)
    assert (code, report["mean"], report["in_range"], report["fingersticks"]["mean"]) == (0, None, None, 123)
    assert "no measured CGM glucose" in companion("report", path)[1]


def test_the_pdf_needs_no_display(recording, tmp_path):
    bare = {name: value for name, value in os.environ.items() if "DISPLAY" not in name and name != "QT_QPA_PLATFORM"}
    command = [sys.executable, "-m", "companion", "report", recording, "--out", tmp_path / "report.pdf"]
    subprocess.run(command, env=bare, check=True)
    assert b"/Font" in (tmp_path / "report.pdf").read_bytes()


def test_mistakes_are_named(companion, recording):
    before = recording.read_text()
    for arguments, message in [
        ([], "companion import"),
        ([recording, "--days", 0], "--days"),
        ([recording, "--out", recording], "being read"),
    ]:
        code, _, err = companion("report", *arguments)
        assert (code, message in err) == (1, True)
    assert recording.read_text() == before


def test_a_files_readings_from_the_future_are_left_out(companion, recording):
    recording.write_text(recording.read_text() + "\n2124-01-01T10:00:00Z,glucose,400,")
    _, out, error = companion("report", recording, "--json")
    assert (json.loads(out)["readings"], "1 event dated in the future" in error) == (5, True)


def test_the_pdf_can_carry_a_name(companion, recording, tmp_path, qapp):
    companion("report", recording, "--name", "Zoë <b>", "--out", tmp_path / "named.pdf")
    assert "Glucose report for Zoë <b>".encode("utf-16-be") in (tmp_path / "named.pdf").read_bytes()
