import pytest

from companion.api import ARMBAND_KINDS, DAY, Event
from companion.live.demo import Demo
from companion.live.preferences import Preferences
from companion.live.session import Session
from companion.readings.records import Record
from companion.store.log import Log
from tests.sources.rig import START, LogSink, until


def test_history_leads_up_to_the_start():
    demo = Demo(1, days=2, start=START)
    history = demo.history()
    assert {event.kind for event in history} == {"glucose", "sensor_start", "meal", "fingerstick", *ARMBAND_KINDS}
    assert [event.time for event in history] == sorted(event.time for event in history)
    assert 0 <= demo.clock() - history[-1].time < 60
    assert history[-1].time - history[0].time == pytest.approx(2 * DAY, abs=300)
    sticks = [event for event in history if event.kind == "fingerstick"]
    assert len(sticks) >= 8
    assert all(event.value == pytest.approx(demo.blood_glucose(event.time), rel=0.2) for event in sticks)


def test_the_devices_carry_on_where_history_ends(data_dir):
    demo = Demo(1500, days=0.1, start=START)
    sink = LogSink(data_dir, demo.clock)
    history = demo.history()
    sink.log.append(Record(event) for event in history)
    hub = demo.hub(sink)
    hub.start()
    try:
        until(lambda: len(sink.log.between(START, START + DAY, ["glucose"])) >= 4)
    finally:
        hub.stop()
    events = list(sink.log.everything())
    times = [event.time for event in events if event.kind == "glucose"]
    assert times == [times[0] + 300 * place for place in range(len(times))]
    assert {event.source for batch in sink.batches for event in batch} == {"emulated-cgm", "emulated-armband"}
    assert {event.source for event in history} >= {"emulated-cgm", "emulated-armband"}
    assert sum(event.kind == "sensor_start" for event in events) == 1
    assert sink.recall("devices") == {}
    sink.log.close()


def test_a_reading_at_the_floor_of_the_sensor_raises_the_urgent_alarm(data_dir):
    demo = Demo(1, days=0.1, start=START)
    with Log.open(data_dir) as log:
        session = Session(log, Preferences(timezone="UTC"), demo.clock)
        session.start()
        hub = demo.hub(session)
        try:
            demo.send_glucose(40, "below").result(20)
            until(lambda: any(change.alarm == "urgent_low" for change in session.alarm_history()))
            assert session.state().current.row.flag == "below"
        finally:
            hub.stop()
            session.stop()


def test_a_backfilled_low_neither_replaces_the_current_value_nor_sounds(data_dir):
    demo = Demo(1, days=0.1, start=START)
    now = demo.clock() // 60 * 60
    demo.cgm.measure([Event(now - 1800, "glucose", 45), Event(now, "glucose", 120)])
    with Log.open(data_dir) as log:
        session = Session(log, Preferences(timezone="UTC"), demo.clock)
        session.start()
        hub = demo.hub(session)
        hub.start()
        try:
            until(lambda: len(log.between(0, now, ["glucose"])) == 2)
            session.settle()
            assert session.state().current.row.estimate.glucose == 120
            assert not [change for change in session.alarm_history() if "low" in change.alarm]
        finally:
            hub.stop()
            session.stop()


@pytest.mark.parametrize(("wears", "kind"), [("raw", "isig"), ("armband", "medication")])
def test_the_other_people_live_on_without_a_cgm(data_dir, wears, kind):
    morning = START // DAY * DAY + 6 * 3600
    demo = Demo(3000, wears=wears, days=1, start=morning)
    sink = LogSink(data_dir, demo.clock)
    hub = demo.hub(sink)
    hub.start()
    try:
        until(lambda: sink.log.span([kind]) and sink.log.span(["heart_rate"]))
    finally:
        hub.stop()
    assert not sink.log.span(["glucose"])
    assert {event.kind for event in demo.history()} & {"glucose", "isig", "medication"} == {kind}
    sink.log.close()
