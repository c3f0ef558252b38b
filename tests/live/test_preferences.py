import configparser
import json
import sys
from dataclasses import asdict
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from companion.alarms.settings import AlarmSettings, Limits
from companion.errors import UserError
from companion.live.preferences import Preferences, load_preferences, save_preferences
from companion.live.system import desktop_entry
from companion.units import Unit


def test_settings_persist(data_dir):
    alarms = AlarmSettings(Unit.MMOL, Limits(off=("high",)), Limits(low=81.5), 23.5, sounds={"low": "siren"})
    chosen = Preferences("cgm", "dark", "Asia/Tokyo", overlays=("kalman",), plugins={"x": {"a": True}}, alarms=alarms)
    save_preferences(data_dir, chosen)
    assert load_preferences(data_dir) == (chosen, "")


CHOSEN = Preferences(
    *("cgm", "dark", "Asia/Tokyo", 160.0, "kalman", "ar", ("cdi", "fusion"), {"x": {"a": 1, "b": "c"}}, ("gsr",)),
    AlarmSettings(
        *(Unit.MMOL, Limits(60.0, 90.0, 200.0, ("high", "rising_fast")), Limits(58.0, 85.0, 220.0, ("high_soon",))),
        *(23.0, 6.5, 30.0, {"low": "siren", "high": "chime"}),
    ),
)
NOWHERE_VALID = (None, float("nan"), float("-inf"), 10**400, [[1]])
many = settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=200)


def as_stored(preferences):
    return json.loads(json.dumps(asdict(preferences)))


def places(value, path=()):
    """Every section, value and list item, by its path."""
    inner = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    return {path: value} | {place: its for key, item in inner for place, its in places(item, (*path, key)).items()}


def load(folder, stored):
    folder.mkdir(exist_ok=True)
    (folder / "settings.json").write_text(json.dumps(stored))
    return load_preferences(folder)


def with_value(path, value):
    stored = as_stored(CHOSEN)
    places(stored)[path[:-1]][path[-1]] = value
    return stored


def bad_values(path):
    good = places(as_stored(CHOSEN))[path]
    bad = [value for value in NOWHERE_VALID if value is not None or path != ("alarms", "night")]
    if path[0] == "plugins" and len(path) == 3:
        return [*bad, {}]
    free_text = path[0] in ("estimator", "forecaster", "overlays", "lanes") and isinstance(good, str)
    return [
        *bad,
        1 if isinstance(good, bool) else True,
        -5,
        1e6,
        *["Mars/Base", "90"] * (not free_text),
        *[{}] * (not isinstance(good, dict)),
    ]


PATHS = list(places(as_stored(CHOSEN)))[1:]
JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.floats(40, 140) | st.integers() | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=3),
    max_leaves=4,
)


@pytest.mark.parametrize("path", PATHS, ids=str)
def test_a_bad_value_falls_back_alone_and_is_named(data_dir, path):
    setting = path[:-1] if isinstance(path[-1], int) else path
    before, defaults = places(as_stored(CHOSEN)), places(as_stored(load(data_dir, {"version": 1})[0]))
    for bad in bad_values(path):
        preferences, notice = load(data_dir, with_value(path, bad))
        after = places(as_stored(preferences))
        assert f"A setting in settings.json could not be used: {'.'.join(setting)} is now " in notice, bad
        for place, value in before.items():
            if place[: len(setting)] != setting and setting[: len(place)] != place:
                assert after[place] == value
        if setting != path:
            assert after[setting] == [item for item in before[setting] if item != before[path]]
        elif path in defaults:
            assert after[path] == defaults[path]


@many
@given(st.sampled_from(PATHS), JSON)
def test_no_value_elsewhere_costs_the_low_limit_and_what_is_loaded_is_sound(data_dir, path, value):
    preferences, _ = load(data_dir, with_value(path, value))
    assert preferences.alarms.day.low == 90 or path == ("alarms", "day", "low")[: len(path)]
    assert load(data_dir, as_stored(preferences)) == (preferences, "")


@many
@given(*[st.dictionaries(st.sampled_from(["urgent_low", "low", "high"]), st.integers(40, 135))] * 2)
def test_no_mix_of_limits_lowers_a_valid_low_limit(data_dir, day, night):
    alarms = load(data_dir, {"alarms": {"day": day, "night": night}})[0].alarms
    for stored, limits in ((day, alarms.day), (night, alarms.night)):
        if 50 <= stored.get("low", 0) <= 130:
            assert limits.low >= stored["low"]
        if 45 <= stored.get("urgent_low", 0) <= 80:
            assert limits.urgent_low == stored["urgent_low"]


@pytest.mark.parametrize(
    ("day", "limits", "words"),
    [
        ({"urgent_low": 75, "low": 60}, (75, 76, 250), "low is now 76 mg/dL"),
        ({"urgent_low": 75, "low": "x"}, (75, 76, 250), "low is now 76 mg/dL"),
        ({"urgent_low": 1, "low": 52}, (51, 52, 250), "urgent_low is now 51 mg/dL"),
        ({"low": 125, "high": 120}, (54, 125, 126), "high is now 126 mg/dL"),
        ({"low": 90, "high": 80}, (54, 90, 250), "high is now 250 mg/dL"),
    ],
)
def test_limits_that_contradict_each_other(data_dir, day, limits, words):
    preferences, notice = load(data_dir, {"alarms": {"day": day}})
    assert preferences.alarms.day == Limits(*limits) and f"alarms.day.{words}" in notice


def test_a_bad_night_limit_is_the_days_and_a_bad_version_costs_nothing(data_dir):
    preferences, notice = load(data_dir, with_value(("alarms", "night", "low"), 5) | {"version": "one"})
    assert preferences.alarms.night == Limits(58, 90, 220, ("high_soon",))
    assert "alarms.night.low is now 90 mg/dL" in notice and "version is now 1" in notice


@pytest.mark.parametrize("text", ["{", "[]", "", "[" * 100_000], ids=range(4))
def test_damaged_settings_are_set_aside_and_the_user_is_told(data_dir, text):
    data_dir.mkdir()
    (data_dir / "settings.json").write_text(text)
    preferences, notice = load_preferences(data_dir)
    assert preferences == Preferences() and "Check your alarm limits" in notice
    assert load_preferences(data_dir)[1] == notice
    save_preferences(data_dir, preferences)
    assert load_preferences(data_dir) == (preferences, "")
    assert [path.read_text() for path in data_dir.glob("settings-damaged-*")] == [text]


def test_newer_settings_are_refused_untouched(data_dir):
    data_dir.mkdir()
    (data_dir / "settings.json").write_text('{"version": 99}')
    with pytest.raises(UserError, match="newer"):
        load_preferences(data_dir)
    assert (data_dir / "settings.json").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="desktop entries are Linux's")
@pytest.mark.parametrize(("purpose", "place"), [("login", "config/autostart"), ("menu", "share/applications")])
def test_desktop_entries(tmp_path, purpose, place):
    desktop_entry.install(purpose, Path("/my $data/100%"))
    entry = configparser.ConfigParser(interpolation=None)
    entry.read(tmp_path / place / "glucose-companion.desktop")
    assert entry["Desktop Entry"]["Exec"].endswith(r'"--data-dir" "/my \\$data/100%%"')
    assert Path(entry["Desktop Entry"]["Icon"]).is_file()
    desktop_entry.install(purpose, None)
    assert not desktop_entry.installed(purpose, tmp_path)
