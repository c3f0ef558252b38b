import re

import pytest

from companion.api import Event
from companion.files.formats.session_csv import write_events

PLUGIN = """
from companion.api import Estimate, Estimator, Setting

class Line(Estimator):
    name = "line"
    signals = ("isig",)
    settings = (Setting("gain", 7.0, minimum=1, fit=True), Setting("shift", 10, fit=True), Setting("other", 1.0))

    def observe(self, event):
        self.current = event.value

    def estimate(self, time):
        return Estimate(self.values["gain"] * self.current + self.values["shift"])
"""


@pytest.fixture
def fit(companion, tmp_path):
    def run(*people, estimator="line"):
        """Each person is the gain at each of their fingersticks."""
        (tmp_path / "line.py").write_text(PLUGIN)
        files = [tmp_path / f"person-{number}.csv" for number in range(len(people))]
        for file, gains in zip(files, people, strict=True):
            events = []
            for hour, gain in enumerate(gains):
                time, current = 1_700_000_000 + 3600 * hour, 15 + 5 * (hour % 4)
                value, flag = (600, "above") if gain == "HI" else (gain * current + 10, "")
                events += [Event(time, "isig", current), Event(time + 1, "fingerstick", value, flag=flag)]
            with file.open("w") as stream:
                write_events(events, stream)
        return companion("fit", estimator, *files, "--plugin", tmp_path / "line.py")

    return run


def held_out(out):
    return [float(number) for number in re.search(r"held out(.*)", out)[1].split()]


def test_it_finds_the_constants_of_a_users_plugin(fit):
    code, out, _ = fit([5] * 12)
    count, before, after = held_out(out)
    assert (code, count) == (0, 4) and before > 30 and after < 0.1
    assert out.splitlines()[-1] == "--set line.gain=5.0 --set line.shift=10"


@pytest.mark.parametrize("people", [[[5] * 8 + [7] * 4], [[5] * 8, [5] * 8, [7] * 8]])
def test_what_is_held_out_does_not_shape_the_fit(fit, people):
    _, out, err = fit(*people)
    assert "line.gain=5.0 " in out and held_out(out)[1] == 0
    assert "Keep the present ones" in err


def test_it_says_why_it_cannot_fit(fit):
    assert "person-1.csv: line has a number to compare with 2 fingersticks" in fit([5] * 8, [5] * 2)[2]
    assert "nothing to fit" in fit([5] * 8, estimator="sensor")[2]


def test_a_meters_hi_is_no_number_to_fit_to(fit):
    count, _, after = held_out(fit([5] * 12 + ["HI"])[1])
    assert count == 4 and after < 0.1
