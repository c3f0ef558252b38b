"""Each fault of a sensor, from a file and live, beside the sound sensor that must not be taken for it."""

from datetime import UTC

import pytest

from companion.alarms.replay import replay_alarms
from companion.alarms.settings import AlarmSettings
from companion.api import Event
from companion.estimation.replay import replay
from companion.estimation.setup import Setup
from companion.readings.judge import Readings
from companion.readings.records import Record
from tests.alarms.rig import Rig
from tests.support import Gain, at, readings, registry_with, stick

REGISTRY = registry_with(Gain)
FAST = {"rising_fast", "falling_fast"}


def level(value, count, start=0, **how):
    return readings([value + step % 2 for step in range(count)], start=start, **how)


def run(events, estimator="auto"):
    """The minutes with a confident number, and the minutes at which each alarm was raised."""
    events, raised = sorted(events), {}
    results = replay(events, Setup(estimator, "hold"), REGISTRY)
    for change in replay_alarms(events, results, AlarmSettings(), UTC):
        if change.state == "raised":
            raised.setdefault(change.alarm, []).append((change.time - at(0)) / 60)
    rows = [row for row in results.rows if row.scheduled]
    if estimator == "auto":  # The live judge, given the same backwards, says what the replay does.
        [live] = Readings(Record(event, arrived=events[-1].time) for event in reversed(events)).sensors()
        assert (live.status, live.doubt, live.trend) == (rows[-1].status, rows[-1].doubt, rows[-1].trend)
    return [(row.time - at(0)) / 60 for row in rows if row.status == "ok"], raised


@pytest.mark.parametrize(
    ("every", "kind", "estimator"), [(5, "glucose", "auto"), (15, "glucose", "auto"), (1, "isig", "gain")]
)
def test_a_stuck_sensor_loses_its_number_within_three_hours_until_it_moves(every, kind, estimator):
    shown, raised = run(readings([151] + [153] * (300 // every) + [150], every, -every, kind), estimator)
    assert 150 <= shown[-2] < 180 and shown[-1] == 300
    assert raised["sensor_fault"] == [shown[-2] + every]


def test_a_flat_night_a_sensor_at_its_ceiling_and_two_readings_hours_apart_are_not_stuck():
    for events in (readings([95] * 28 + [96] * 28), readings([400] * 60), readings([100, 100], 200)):
        shown, raised = run(events)
        assert len(shown) == len(events) and "sensor_fault" not in raised


def test_a_sensor_stuck_at_a_low_goes_on_alarming_and_is_shown_as_uncertain():
    rig = Rig()
    for minutes in range(0, 300, 5):
        rig.read(minutes, 62)
        assert "low" in rig.raised
    assert (rig.current.low, rig.current.row.status) == ("low", "unreliable") and "stuck" in rig.raised["sensor_fault"]


@pytest.mark.parametrize(("sensor", "sticks"), [(230, (92, 88)), (90, (185, 200))])
@pytest.mark.parametrize("cure", [[], [Event(at(122), "sensor_start", 1, "manual")], "fingerstick"])
def test_two_fingersticks_in_a_row_far_from_the_sensor_condemn_it_until_one_agrees(sensor, sticks, cure):
    cure = [stick(122, sensor)] if cure == "fingerstick" else cure
    shown, raised = run([*level(sensor, 30), stick(61, sticks[0]), stick(76, sticks[1]), *cure])
    assert [minutes for minutes in shown if minutes > 75] == ([125, 130, 135, 140, 145] if cure else [])
    assert raised["sensor_fault"] == [76]


@pytest.mark.parametrize(
    "sticks",
    [
        [stick(31, 122), stick(61, 125)],
        [stick(31, 75), stick(36, 148), stick(61, 75)],
        [stick(31, 75), stick(61, 300)],
        [stick(31, 75), stick(32, 75, "meter")],
    ],
)
def test_fingersticks_a_little_off_or_far_off_only_once_do_not(sticks):
    shown, raised = run([*level(150, 20), *sticks])
    assert len(shown) == 20 and "sensor_fault" not in raised


def test_an_estimator_that_has_corrected_the_sensor_by_those_fingersticks_keeps_its_number():
    shown, raised = run([*level(230, 30), stick(61, 92), stick(76, 88)], "gain")
    assert len(shown) == 30 and "sensor_fault" not in raised


def test_a_condemned_sensors_low_still_alarms():
    assert run([*level(230, 20), stick(61, 92), stick(76, 88), *level(60, 2, 100)])[1]["low"] == [100]


def test_heavy_noise_has_no_number_and_leaves_no_trend_behind_but_its_low_alarms():
    noisy = [event._replace(note="noisy") for event in readings([150, 215, 60, 240], start=30)]
    shown, raised = run([*level(100, 6), *noisy, *level(100, 3, 50)])
    assert shown == [0, 5, 10, 15, 20, 25, 50, 55, 60] and not FAST & raised.keys() and raised["low"] == [40]


@pytest.mark.parametrize(
    ("after", "taken"), [([188] * 6, 62), ([188] * 6, 65), ([162, *[188] * 5], 52), ([85] * 6, 62)]
)
def test_a_step_towards_a_fingerstick_is_no_trend(after, taken):
    events = [*level(136, 13), *readings(after, start=65)]
    assert not FAST & run([*events, stick(taken, after[-1] + 3)])[1].keys()
    assert FAST & run(events)[1].keys()


def test_a_real_fall_after_a_fingerstick_is_one():
    assert run([*level(240, 13), stick(62, 215), *readings(range(220, 100, -20), start=65)])[1]["falling_fast"] == [80]


@pytest.mark.parametrize("source", ["cgm", "manual"])
def test_the_step_to_a_new_sensor_is_no_trend(source):
    assert not FAST & run([*level(110, 13), Event(at(62), "sensor_start", 1, source), *level(170, 3, 65)])[1].keys()


def test_another_sensors_start_hides_no_trend():
    events = [
        *readings([100] * 4, source="other"),
        *readings([200, 180, 160, 140]),
        Event(at(12), "sensor_start", 1, "other"),
    ]
    assert Readings(map(Record, sorted(events))).sensors()[0].trend.rate == -4


@pytest.mark.parametrize(("wild", "never"), [(235, "falling_fast"), (45, "rising_fast")])
def test_the_return_from_a_lone_spike_is_no_trend(wild, never):
    assert never not in run(readings([115] * 6 + [wild] + [113] * 4))[1]


def test_the_fall_from_a_real_peak_is_one():
    assert "falling_fast" in run(readings([*range(120, 240, 20), *range(240, 120, -22)]))[1]


def test_a_new_sensor_is_not_missed_while_it_warms_up():
    old = [*level(120, 13), Event(at(65), "sensor_start", 1, "manual")]
    assert "no_data" not in run([*old, *level(130, 2, 185)])[1]
    assert run([*old, *level(130, 2, 400)])[1]["no_data"] == [195]
    assert run([*old, *level(130, 1, 100), *level(130, 2, 400)])[1]["no_data"] == [120]


def test_a_sensor_put_on_after_one_was_taken_off_is_waited_for():
    entries = [Event(at(61), "sensor_stop", 1, "manual"), Event(at(300), "sensor_start", 1, "manual")]
    assert run([*level(120, 13), *entries, *level(130, 2, 600)])[1]["no_data"] == [430]


def test_a_doubted_sensor_gives_way_to_a_sound_one_in_the_headline():
    rig = Rig()
    rig.at(200, *readings([153] * 41, source="a"), *level(120, 3, 190, source="b"))
    assert rig.current.row.source == "b"
