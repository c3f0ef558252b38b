import json
import math

from companion.files.formats.session_csv import write_events
from tests.support import wavy_day


def written(path, events):
    with path.open("w", encoding="utf-8", newline="") as stream:
        write_events(events, stream)
    return path


def test_with_a_cgm_a_rise_is_measured(companion, tmp_path):
    path = tmp_path / "cgm.csv"
    rows = [f"2024-01-01T{8 + n // 12:02}:{n % 12 * 5:02}:00Z,glucose,{160 - abs(n - 12) * 2}," for n in range(40)]
    meal = ["2024-01-01T08:00:00Z,meal,2,[b]oats", "2024-01-01T08:00:00Z,carbs,45,"]
    path.write_text("\n".join(["time,kind,value,note", *meal, *rows]))
    (found,) = json.loads(companion("meals", path, "--json")[1])
    promised = [found[name] for name in ("time", "name", "carbs", "rise", "measured")]
    assert promised == ["2024-01-01T08:00:00Z", "[b]oats", 45, 24, True]
    out = companion("meals", path, "--show", "mmol")[1]
    assert "[b]oats" in out and "+1.3" in out and "too few to tell" in out and "≈" not in out


def test_without_a_cgm_it_is_estimated_from_files_and_from_the_log_alike(companion, tmp_path):
    path = written(tmp_path / "meter.csv", [its for its in wavy_day(72) if its.kind != "glucose"])
    found = json.loads(companion("meals", path, "--json", "--timezone", "UTC")[1])
    assert len(found) == 15 and not any(its["measured"] for its in found)
    assert all(math.isfinite(its["rise"]) and its["uncertainty"] > 10 for its in found[1:-1])
    companion("import", path)
    assert json.loads(companion("meals", "--json", "--timezone", "UTC")[1]) == found


def test_no_meals_are_an_empty_list(companion):
    code, out, error = companion("meals", "--json")
    assert (code, json.loads(out), "add meal" in error) == (0, [], True)
