import re
from pathlib import Path

import pytest

from companion.api import Estimator, Forecaster
from companion.errors import UserError
from companion.estimation.plugins.registry import Registry
from companion.files.formats.session_csv import write_events
from tests.support import wavy_day

MANUAL = (Path(__file__).parents[2] / "docs/plugins.md").read_text(encoding="utf-8")
RATIO, DRIFT = re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)


def test_the_promised_names_are_installed_and_load():
    registry = Registry.discover()
    estimators = "sensor cdi cdi-paper fusion kalman kalman-restart kalman-lag np-bayes box-jenkins weighted-regression"
    assert set(estimators.split()) <= registry.estimators().keys()
    assert {"adaptive", "ar", "ar2", "hold"} <= registry.forecasters().keys()
    assert not registry.problems


def test_the_manuals_examples_run_with_the_manuals_commands(companion, tmp_path, monkeypatch, data_dir):
    monkeypatch.chdir(tmp_path)
    Path("ratio.py").write_text(RATIO)
    (data_dir / "plugins").mkdir(parents=True)
    (data_dir / "plugins/drift.py").write_text(DRIFT)
    simulate, evaluate, replay, _ = (line.split()[1:] for line in re.findall(r"^companion .*", MANUAL, re.MULTILINE))
    assert companion(*simulate)[0] == 0
    code, table, _ = companion(*evaluate, "--estimator", "ratio", "--forecaster", "drift")
    assert code == 0 and "ratio" in table and "drift" in table
    code, _, errors = companion(*replay, "--forecaster", "drift")
    assert code == 0 and "set aside" not in errors
    _, estimator, status, glucose, _, _, forecast, *_ = Path("rows.csv").read_text().splitlines()[-1].split(",")
    assert (estimator, status) == ("ratio", "ok")
    assert 40 < float(glucose) < 400 and 20 < float(forecast) < 500


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("def (", "line 1"),
        ("import nothing_like_it", "ModuleNotFoundError"),
        ("raise SystemExit(3)", "SystemExit"),
        ("x = 1", "defines no subclass"),
        (RATIO.replace('"ratio"', '"kalman"'), "is taken"),
        (RATIO.replace('("fingerstick",)', '("fingerstick")'), "comma"),
        (RATIO.replace("def estimate", "def guess"), "lacks the method estimate"),
    ],
)
def test_a_broken_file_is_reported_and_the_rest_load(tmp_path, text, reason):
    (tmp_path / "broken.py").write_text(text)
    (tmp_path / "drift.py").write_text(DRIFT)
    registry = Registry.discover(tmp_path)
    [problem] = registry.problems
    assert "broken.py" in problem.origin and reason in problem.reason
    assert "drift" in registry.names(Forecaster) and "ratio" not in registry.names(Estimator)
    with pytest.raises(UserError, match=r"broken\.py"):
        Registry.discover(files=[tmp_path / "broken.py"])


def test_a_package_adds_a_plugin_by_entry_point(tmp_path, monkeypatch):
    (tmp_path / "their_package.py").write_text(RATIO)
    (info := tmp_path / "theirs-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Name: theirs\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[companion.estimators]\nratio = their_package:Ratio\ngone = nowhere:X\n")
    monkeypatch.syspath_prepend(tmp_path)
    registry = Registry.discover()
    assert "ratio" in registry.estimators() and registry.origins["ratio"] == "theirs"
    assert [problem.origin for problem in registry.problems] == ["gone"]


@pytest.mark.parametrize(
    ("right", "wrong", "told"),
    [
        ("glucose = self", "print('debugging'); glucose = self", "debugging"),
        ('signals = ("isig", "glucose")', "", "lists no `signals`"),
        ("Estimate(glucose,", "Estimate(None,", "return None instead"),
        ("low=0.75", "low=1.75", "low is above its high"),
    ],
)
def test_an_authors_slip_is_explained_and_stays_out_of_the_csv(companion, tmp_path, right, wrong, told):
    (tmp_path / "ratio.py").write_text(RATIO.replace(right, wrong))
    with (tmp_path / "day.csv").open("w", newline="") as stream:
        write_events(wavy_day(2), stream)
    code, out, error = companion("replay", stream.name, "--plugin", tmp_path / "ratio.py", "--estimator", "ratio")
    assert code == 0 and told in error and all(line.count(",") == 12 for line in out.splitlines())
