import csv
import json

import pytest


def values(text, kind):
    return [float(row["value"]) for row in csv.DictReader(text.splitlines()) if row["kind"] == kind]


def test_without_arguments_it_writes_a_session_in_time_order(companion):
    code, out, _ = companion("simulate")
    rows = list(csv.DictReader(out.splitlines()))
    assert code == 0
    assert {row["kind"] for row in rows} >= {"glucose", "isig", "reference", "fingerstick", "meal", "heart_rate"}
    assert [row["time"] for row in rows] == sorted(row["time"] for row in rows)


def test_characterize_reads_what_simulate_writes_and_the_other_way(companion, tmp_path):
    assert companion("simulate", "--people", 2, "--days", 0.5, "--out", tmp_path / "people")[0] == 0
    files, saved = sorted((tmp_path / "people").iterdir()), tmp_path / "table.json"
    assert files[0].read_text() != files[1].read_text()
    code, out, err = companion("characterize", *files, "--iterations", 60, "--out", saved)
    assert code == 0 and "calibrated + AR" in out and "R-hat" in out
    assert "chains disagree" in err and "mostly from the prior" in err
    assert json.loads(saved.read_text())["individuals"] == 2
    code, own, _ = companion("simulate", "--days", 0.1, "--population", saved)
    usual = companion("simulate", "--days", 0.1)[1]
    assert code == 0 and values(own, "glucose") != values(usual, "glucose")
    assert values(own, "reference") == values(usual, "reference")


def test_a_given_curve_becomes_the_reference(companion, tmp_path):
    curve = tmp_path / "curve.csv"
    curve.write_text("time,kind,value\n2024-05-01T08:00:00Z,glucose,100\n2024-05-01T08:30:00Z,glucose,160\n")
    out = companion("simulate", curve)[1]
    assert values(out, "reference") == [100, 160] and len(values(out, "glucose")) == 7
    code, _, err = companion("characterize", curve)
    assert code == 1 and "curve.csv: the fit needs" in err


@pytest.mark.parametrize(
    ("text", "cause"),
    [("table", "not JSON"), ("[1]", "must hold an object"), ('{"lag": 3}', "no parameter"), ('{"b_sd": NaN}', "b_sd")],
)
def test_a_bad_population_is_named(companion, tmp_path, text, cause):
    (tmp_path / "bad.json").write_text(text)
    code, out, err = companion("simulate", "--population", tmp_path / "bad.json")
    assert (code, out) == (1, "") and "bad.json" in err and cause in err


@pytest.mark.parametrize(("option", "value", "cause"), [("--people", 2, "name a folder"), ("--days", 0, "above 0")])
def test_bad_options(companion, option, value, cause):
    code, _, err = companion("simulate", option, value)
    assert code == 1 and cause in err
