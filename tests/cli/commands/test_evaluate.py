import json
import math
from datetime import UTC, datetime, timedelta

import pytest

PLUGINS = """
from companion.api import Estimate, Estimator

print("loading")

class Seven(Estimator):
    name = "seven"
    signals = ("isig",)

    def observe(self, event):
        self.current = event.value

    def estimate(self, time):
        return Estimate(7 * self.current)

class Fails(Seven):
    name = "fails"

    def estimate(self, time):
        print("about to fail")
        raise ValueError("[bold]no luck[/oops]")
"""


@pytest.fixture
def recording(tmp_path):
    lines = ["time,kind,value"]
    for step in range(400):
        time = f"{datetime(2024, 1, 1, tzinfo=UTC) + timedelta(minutes=5 * step):%Y-%m-%dT%H:%M:%SZ}"
        glucose = round(140 + 90 * math.sin(step / 20))
        lines += [f"{time},glucose,{glucose}", f"{time},isig,{glucose * 1.1 / 7}"]
        lines += [f"{time},fingerstick,{glucose}"] * (step % 20 == 10)
    path = tmp_path / "one.csv"
    path.write_text("\n".join(lines))
    return path


@pytest.fixture
def plugins(tmp_path):
    path = tmp_path / "mine.py"
    path.write_text(PLUGINS)
    return path


def test_an_author_sees_their_estimator_beside_the_others(companion, recording, plugins):
    code, out, _ = companion("evaluate", recording, "--plugin", plugins)
    rows = {line.split()[0]: line.split() for line in reversed(out.splitlines()) if line.strip()}
    assert code == 0
    assert rows["seven"][1:5] == ["isig", "20", "100", "10.0"]
    assert {"kalman", "sensor", "hold"} <= rows.keys()
    assert "failed" in rows["fails"]
    assert "[bold]no luck[/oops]" in out
    assert "not held out" in " ".join(out.split())
    assert max(map(len, out.splitlines())) <= 100


def test_several_recordings_in_other_processes_give_strict_json(companion, recording, plugins):
    other = recording.with_name("two.csv")
    other.write_text(recording.read_text())
    narrowed = ["--estimator", "seven", "--estimator", "fails", "--plugin", plugins]
    code, out, _ = companion("evaluate", recording, other, "--json", *narrowed)
    result = json.loads(out, parse_constant=pytest.fail)
    (comparison,) = result["estimators"]
    assert (code, result["forecasters"], comparison["recordings"]) == (0, [], ["one.csv", "two.csv"])
    assert (comparison["common"], comparison["scores"]["seven"]["mard"]) == (40, pytest.approx(10))
    assert comparison["scores"]["fails"]["mard"] is None
    assert "no luck" in comparison["scores"]["fails"]["recordings"][1]["fault"]


def test_grids_are_saved(companion, recording, tmp_path, qapp):
    narrowed = ["--estimator", "sensor", "--forecaster", "hold"]
    code, out, _ = companion("evaluate", recording, *narrowed, "--show", "mmol", "--out", tmp_path / "grids.pdf")
    assert (code, "3.9–10.0" in out) == (0, True)
    assert (tmp_path / "grids.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--estimator", "nope"], "no estimator 'nope'"),
        (["--estimator", "cdi"], "needs meal"),
        (["gone.csv"], "gone.csv"),
    ],
)
def test_mistakes_are_named(companion, recording, arguments, message):
    code, out, err = companion("evaluate", recording, *arguments)
    assert (code, out) == (1, "")
    assert message in err.splitlines()[-1]
