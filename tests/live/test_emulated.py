from collections import Counter

import pytest

from companion.api import DAY, Event
from companion.errors import UserError
from companion.live.emulated import Emulation
from tests.sources.rig import START, LogSink


def play(folder, events, **options):
    emulation = Emulation(events, **options)
    sink = LogSink(folder, emulation.clock)
    with sink.log:
        emulation.play(sink)
        return emulation, list(sink.log.everything())


def facts(events):
    return Counter((event.time, event.kind, event.value, event.flag) for event in events)


def test_every_kind_of_device_carries_its_events_exactly_through_faults(data_dir):
    events = [Event(START + 17, "sensor_start", 1, "a")]
    for place in range(66):
        time = START + 17 + 300 * place
        events += [
            Event(time, "glucose", 100 + place / 2, "a"),
            Event(time + place % 7, "glucose", round(250.123 + place, 3), "b"),
            Event(time + place % 7, "isig", round(20 + place / 7, 2), "b"),
            Event(time + 40, "counts", 150_000 + place % 2),
            Event(time + 41, "energy", 1.0484),
        ]
        if place % 9 == 0:
            events += [Event(time + 5, "meal", 1 + place % 2), Event(time + 9, "meal", 3)]
            events += [Event(time + 101, "fingerstick", 90 + place)]
    events += [Event(time + 300, "glucose", 40, "a", "below"), Event(time + 600, "glucose", 500, "a", "above")]
    emulation, logged = play(data_dir, events, faults=True)
    assert facts(logged) == facts(events)
    kinds = {event.source.removeprefix("emulated-") for event in logged}
    assert kinds == {"cgm", "sensor", "xbridge", "armband", "meter"}
    assert emulation.faults.dropped and emulation.faults.outages and emulation.faults.corrupted


def test_a_recording_longer_than_the_minute_counter_keeps_its_times(data_dir):
    events = [Event(START + days * DAY, "glucose", 100 + days) for days in (0, 45, 46, 200)]
    assert facts(play(data_dir, events)[1]) == facts(events)


def test_meals_in_one_second_stay_apart_and_the_rest_is_counted(data_dir):
    events = [Event(START, "meal", 1), Event(START, "meal", 2), Event(START, "insulin", 4), Event(START, "gsr", -1)]
    emulation, logged = play(data_dir, events)
    assert [(event.time - START, event.value) for event in logged] == [(0, 1), (4, 2)]
    assert emulation.left_out == {"insulin": 1, "gsr": 1}


def test_a_refusing_disk_ends_it_with_a_message(data_dir):
    sink = LogSink(data_dir, lambda: START)
    sink.refusing = True
    with sink.log, pytest.raises(UserError, match="could not be written"):
        Emulation([Event(START, "glucose", 100)]).play(sink)


def test_a_recording_without_readings_is_refused():
    with pytest.raises(UserError, match="nothing that a device"):
        Emulation([Event(START, "insulin", 4)])


@pytest.mark.parametrize("later", [1, 60, 240, 4000])
def test_a_sensor_that_starts_after_the_armband_keeps_its_times(data_dir, later):
    events = [Event(START, "energy", 1), Event(START + later, "sensor_start", 1)]
    events += [Event(START + later + 300 * place, "glucose", 100) for place in range(3)]
    assert facts(play(data_dir, events)[1]) == facts(events)
