import math
from datetime import UTC, datetime

import pytest

from companion.alarms.settings import AlarmSettings, Limits
from companion.estimation.history import ListHistory
from companion.estimation.plugins.registry import Registry
from companion.estimation.setup import Setup
from companion.live.estimation.plugin_process import PluginPlaces
from companion.live.estimation.warning_trials import trials_on, try_warnings
from companion.live.preferences import Preferences, save_preferences
from tests.support import at, readings, stick


def dips(days, every=5):
    """Twice a day glucose falls to 60, and twice to 78."""
    minutes = range(0, days * 1440, every)
    depths = [90 if minute // 360 % 2 else 72 for minute in minutes]
    falls = (depth * math.sin(math.pi * minute / 360) ** 4 for minute, depth in zip(minutes, depths, strict=True))
    return readings([round(150 - fall) for fall in falls], every)


@pytest.mark.parametrize(("forecaster", "limit", "lows"), [("adaptive", 70, 2), ("adaptive", 85, 4), ("ar2", 65, 2)])
def test_each_choice_warns_sooner_than_the_one_before(forecaster, limit, lows):
    settings = AlarmSettings(day=Limits(low=limit))
    trials = trials_on(dips(1), Setup(forecaster=forecaster), settings, Registry.discover())
    assert [(its.episodes, len(its.leads)) for its in trials.by_choice.values()] == [(lows, lows)] * 3
    fewer, usual, earlier = (sum(its.leads) for its in trials.by_choice.values())
    assert fewer <= usual < earlier


def test_alarms_that_are_switched_off_are_tried_all_the_same():
    on, off = (AlarmSettings(day=Limits(off=kinds)) for kinds in ((), ("low", "low_soon")))
    first, second = (trials_on(dips(1), Setup(), its, Registry.discover()) for its in (on, off))
    assert first == second and first.by_choice["usual"].leads


def test_only_the_last_two_weeks_count_and_a_gap_does_not(quick_children):
    events = [its for its in dips(20, every=15) if not at(10 * 1440) <= its.time < at(12 * 1440)]
    history = ListHistory([*events, stick(40 * 1440, 100)])
    trials = try_warnings(history, Setup(forecaster="hold"), AlarmSettings(), PluginPlaces(), lambda _: None)
    assert trials.days == pytest.approx(12, abs=0.1) and trials.by_choice["usual"].episodes == 24


def test_replay_takes_the_choice_from_the_option_or_else_the_settings(companion, data_dir, tmp_path):
    recording, alarms = tmp_path / "day.csv", tmp_path / "alarms.csv"
    lines = (f"{datetime.fromtimestamp(its.time, UTC).isoformat()},glucose,{its.value}" for its in dips(1))
    recording.write_text("\n".join(["time,kind,value", *lines]))
    save_preferences(data_dir, Preferences(alarms=AlarmSettings(warnings="earlier")))

    def first_warning(*options):
        companion("replay", recording, "--alarms", alarms, *options)
        return next(line for line in alarms.read_text().splitlines() if "low_soon" in line)

    assert first_warning("--warnings", "earlier") == first_warning("--my-alarms") < first_warning()
    assert first_warning("--my-alarms", "--warnings", "usual") == first_warning()
