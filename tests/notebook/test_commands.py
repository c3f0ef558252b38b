import io
import json
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import companion as package
from companion.files.formats.session_csv import write_events
from tests.support import Crashes, Gain, wavy_day

UTC = {"timezone": "UTC"}


@pytest.fixture
def files(tmp_path):
    for name, events in (("a.csv", wavy_day(30)), ("b.csv", wavy_day(20, scale=0.9))):
        with (tmp_path / name).open("w", newline="") as stream:
            write_events(events, stream)
    return [tmp_path / "a.csv", tmp_path / "b.csv"]


def test_the_manuals_example_runs_and_loads_no_qt(companion, tmp_path):
    [example] = re.findall(
        r"```python\n(.*?)```", (Path(__file__).parents[2] / "docs/notebooks.md").read_text(), re.DOTALL
    )
    companion("simulate", "--days", 2, "--out", tmp_path / "session.csv")
    checks = "\nimport sys\nassert 'PySide6' not in sys.modules and rows.glucose.between(20, 600).sum() > 300"
    done = subprocess.run(
        [sys.executable, "-W", "error", "-c", example + checks], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert re.search(r"ratio +\d+ +\d+\.\d", done.stdout) and "fusion" in done.stdout


def test_importing_the_package_loads_no_pandas():
    code = "import sys, companion.api; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_rows_alarms_report_and_scores_are_those_of_the_command_line(companion, files, tmp_path):
    events, zone = package.read(files[0], **UTC), ("--timezone", "UTC")
    assert list(events) == ["time", "kind", "value", "source", "flag", "note"] and str(events.time.dt.tz) == "UTC"
    options = ("--estimator", "kalman", "--set", "kalman.beta0=6.5", "--alarms", tmp_path / "alarms.csv")
    expected = pd.read_csv(io.StringIO(companion("replay", files[0], *zone, *options)[1]))
    keywords = {"estimator": "kalman", "set": {"kalman.beta0": 6.5}, **UTC}
    rows = package.replay(events, **keywords)
    pd.testing.assert_frame_equal(rows.select_dtypes("number"), expected.drop(columns="flag").select_dtypes("number"))
    assert (rows.time == pd.to_datetime(expected.time)).all()
    alarms = package.replay(events, alarms=True, **keywords)
    assert alarms.alarm.tolist() == pd.read_csv(tmp_path / "alarms.csv").alarm.tolist() != []
    assert package.report(events, **UTC) == json.loads(companion("report", files[0], *zone, "--json")[1])
    scored = json.loads(companion("evaluate", *files, *zone, "--estimator", "kalman", "--json")[1])
    assert package.evaluate(files, estimator="kalman", json=True, **UTC) == scored
    table = package.evaluate([events, package.read(files[1])], estimator="kalman", **UTC)
    assert table.recording.tolist() == ["all", "1", "2"]
    assert (
        table.mard[0] == scored["estimators"][0]["scores"]["kalman"]["mard"] and table.mard_low[0] < table.mard_high[0]
    )


def test_a_table_of_ones_own_with_local_times_and_a_class_of_ones_own():
    times = pd.date_range("2026-03-02 12:00", periods=3, freq="5min")
    table = pd.DataFrame({"time": times, "kind": ["isig", "fingerstick", "isig"], "value": [20, 120, 25]})
    rows = package.replay(table, estimator=Gain, timezone="Europe/Berlin")
    assert (rows.time.iloc[-1], rows.glucose.iloc[-1]) == (pd.Timestamp("2026-03-02 11:10Z"), 150)


def test_a_failing_plugin_is_a_warning_and_bad_input_a_value_error(files):
    with pytest.warns(UserWarning, match="crashes was set aside"):
        package.replay(files[0], estimator=Crashes)
    for call, cause in (
        (lambda: package.replay(pd.DataFrame({"time": [], "glucose": []})), "lacks kind, value"),
        (lambda: package.replay(files[0], estimator="nobody"), "no estimator 'nobody'"),
        (lambda: package.replay(files[0], estimator=dict), "neither an Estimator"),
        (lambda: package.evaluate([]), "at least one"),
        (lambda: package.read(files[0], timezone="Mars"), "no time zone"),
    ):
        with pytest.raises(ValueError, match=cause):
            call()


def test_replay_writes_as_the_command_does(files, tmp_path):
    before = files[0].read_bytes()
    for option in ("out", "alarms"):
        with pytest.raises(ValueError, match="being read"):
            package.replay(files[0], forecaster="hold", **{option: files[0]}, **UTC)
    assert files[0].read_bytes() == before
    rows = package.replay(files[0], forecaster="hold", out=tmp_path / "rows.csv.gz", **UTC)
    assert len(pd.read_csv(tmp_path / "rows.csv.gz")) == len(rows)
