import pytest

from companion.api import HOUR, Event
from companion.errors import UserError
from companion.simulation.devices.cgm import EmulatedCgm, pack_measurement
from companion.simulation.devices.faults import Faults
from companion.sources.bluetooth import racp
from companion.sources.bluetooth.cgm import packets as cgm
from companion.sources.bluetooth.cgm.packets import Alert
from tests.sources.rig import START, until

ID = "emulated-cgm"


@pytest.fixture
def sensor(rig):
    return EmulatedCgm(rig.clock, START)


def series(count, start=300):
    return [(start + 300 * place, 100 + place % 200) for place in range(count)]


def store(rig, sensor, readings):
    rig.clock.now = START + readings[-1][0]
    sensor.measure([Event(START + time, "glucose", value) for time, value in readings])


def test_readings_arrive_with_the_state_of_the_device(rig, sensor):
    rig.start(sensor)
    rig.measure(sensor, "glucose", 123.4)
    assert rig.logged("glucose", 1) == [(300, 123.4)]
    assert rig.logged("sensor_start", 1) == [(0, 1)]
    status = until(lambda: rig.status.last_reading and rig.status)
    assert (status.is_sensor, status.battery, status.signal, status.last_reading) == (True, 80, -50, START + 300)


def test_a_long_backfill_is_whole_over_a_link_that_drops_and_corrupts(rig, sensor):
    store(rig, sensor, series(600))
    sensor.faults = Faults(corruption=0.1, breakage=0.05)
    rig.start(sensor)
    assert rig.logged("glucose", 600) == series(600)
    assert sensor.faults.dropped > 1
    assert rig.status.skipped


def test_nothing_that_erases_is_ever_sent(rig, sensor):
    sensor.stamp = None
    rig.start(sensor)
    rig.measure(sensor, "glucose", 100, after=900)
    rig.hub.send_calibration(ID, Event(rig.clock(), "fingerstick", 110)).result(20)
    rig.hub.forget(ID).result(20)
    assert set(sensor.commands) == {(racp.CONTROL, 1), (cgm.OPERATIONS, 2), (cgm.OPERATIONS, 4), (cgm.OPERATIONS, 5)}
    assert sensor.stamp == START


def test_a_reading_that_comes_live_and_again_in_a_backfill_is_logged_once(rig, sensor):
    sensor.stamp += 3 * HOUR
    rig.start(sensor)
    rig.measure(sensor, "glucose", 100)
    rig.logged("glucose", 1)
    rig.hub.stop()
    # As after a crash: the cursor was not saved, and the reading gets a slightly different time.
    name = next(iter(rig.hub._reconnectors.values())).feed.device.state_name
    state = rig.sink.recall(name)
    rig.sink.remember(name, state | {"cursor": 0, "anchor": state["anchor"] - 0.7})
    rig.start(sensor)
    assert sum(event.kind == "glucose" for batch in rig.sink.batches for event in batch) == 2
    assert rig.logged("glucose", 1) == [(300, 100)]


def test_a_missed_reading_keeps_its_own_time_and_is_not_the_latest(rig, sensor):
    rig.start(sensor)
    sensor.muted = True
    rig.measure(sensor, "glucose", 60)
    sensor.muted = False
    rig.measure(sensor, "glucose", 90)
    assert rig.logged("glucose", 2) == [(300, 60), (600, 90)]
    assert rig.sink.batches[-1][-1].value == 90
    until(lambda: rig.status.last_reading == START + 600)


def test_a_corrupt_packet_is_counted_and_fetched_again(rig, sensor):
    rig.start(sensor)
    sensor.muted = True
    rig.measure(sensor, "glucose", 100)
    sensor.muted = False
    rig.do(sensor.send, cgm.MEASUREMENT, sensor.store[-1][1][:-1] + b"?")
    assert rig.logged("glucose", 1) == [(300, 100)]
    assert rig.status.skipped == 1


def test_a_record_that_is_corrupt_in_store_does_not_block_the_rest(rig, sensor):
    store(rig, sensor, series(1))
    sensor.store[0] = 5, sensor.store[0][1][:-1] + b"?"
    store(rig, sensor, series(30, start=600))
    rig.start(sensor)
    rig.measure(sensor, "glucose", 77)
    assert rig.logged("glucose", 31) == [*series(30, start=600), (9600, 77)]


@pytest.mark.parametrize("minute", [15, 5000])
def test_a_record_from_the_future_is_delivered_and_displaces_no_true_one(rig, sensor, minute):
    rig.start(sensor)
    rig.do(sensor.send, cgm.MEASUREMENT, pack_measurement(Event(0, "glucose", 222), minute, Alert(0)))
    until(lambda: rig.events("glucose", "ahead"))
    rig.measure(sensor, "glucose", 100)
    assert rig.logged("glucose", 1) == [(300, 100)]
    until(lambda: rig.status.last_reading == START + 300)
    rig.measure(sensor, "glucose", 50, after=60 * minute - 300)
    assert rig.logged("glucose", 2) == [(300, 100), (60 * minute, 50)]


@pytest.mark.parametrize("jump", [HOUR, -HOUR, -90, 180])
def test_after_a_jump_of_the_clock_readings_follow_the_computer(rig, sensor, jump):
    rig.start(sensor)
    rig.measure(sensor, "glucose", 100)
    rig.logged("glucose", 1)
    rig.jump = jump
    rig.measure(sensor, "glucose", 110)
    rig.logged("glucose", 2)
    rig.do(sensor.leave)
    rig.measure(sensor, "glucose", 120)
    rig.measure(sensor, "glucose", 130)
    rig.do(sensor.come_back)
    assert rig.logged("glucose", 4) == sorted([(300, 100), (600 + jump, 110), (900 + jump, 120), (1200 + jump, 130)])
    assert len(rig.events("sensor_start")) == 1


def test_a_sensor_whose_own_clock_is_wrong_is_placed_by_its_count(rig, sensor):
    sensor.stamp -= 5 * HOUR
    store(rig, sensor, series(3))
    rig.start(sensor)
    assert rig.logged("glucose", 3) == series(3)


@pytest.mark.parametrize("connected", [True, False])
def test_a_new_session_counts_from_zero_again(rig, sensor, connected):
    rig.start(sensor)
    rig.measure(sensor, "glucose", 100)
    rig.logged("glucose", 1)
    if not connected:
        rig.do(sensor.leave)
    rig.clock.now += 3000
    rig.do(sensor.start_session, rig.clock())
    rig.measure(sensor, "glucose", 110)
    rig.do(sensor.come_back)
    assert rig.logged("glucose", 2) == [(300, 100), (3600, 110)]
    assert rig.logged("sensor_start", 2) == [(0, 1), (3300, 1)]


def test_the_last_readings_of_a_stopped_session_do_not_look_fresh(rig, sensor):
    store(rig, sensor, series(2))
    sensor.stop_session()
    rig.clock.now += 9 * HOUR
    rig.start(sensor, state="problem")
    assert rig.logged("glucose", 2) == series(2)
    assert "session has ended" in rig.status.problem


def test_out_of_range_is_a_reading_and_a_malfunction_is_an_alarm(rig, sensor):
    rig.start(sensor)
    rig.measure(sensor, "glucose", 40, flag="below")
    rig.measure(sensor, "glucose", 400, flag="above")
    rig.logged("glucose", 2)
    assert not any(status.problem for status in rig.sink.history)
    sensor.alerts = Alert.MALFUNCTION
    rig.measure(sensor, "glucose", 150)
    until(lambda: rig.status.alarming and "malfunction" in rig.status.problem)
    sensor.alerts = Alert(0)
    rig.measure(sensor, "glucose", 160)
    rig.logged("glucose", 3)
    assert [(event.value, event.flag) for event in rig.events("glucose")] == [(40, "below"), (400, "above"), (160, "")]
    assert not rig.status.problem


def test_what_the_disk_refused_is_fetched_again(rig, sensor):
    rig.start(sensor)
    rig.sink.refusing = True
    rig.measure(sensor, "glucose", 100)
    until(lambda: rig.sink.batches)
    rig.sink.refusing = False
    rig.measure(sensor, "glucose", 101)
    assert rig.logged("glucose", 2) == series(2)


@pytest.mark.parametrize("feature", [b"\1\x10\0", b"\1\x10\0\x59\xab\xcd"])
def test_a_sensor_that_encrypts_is_named_as_unsupported(rig, sensor, feature):
    sensor.feature = feature
    store(rig, sensor, series(2))
    rig.start(sensor, state="problem")
    assert "unsupported" in rig.status.problem
    assert not rig.sink.batches


def test_a_sensor_that_encrypts_only_its_readings_is_named_too(rig, sensor):
    sensor.store.append((0, bytes(range(40, 56))))
    rig.start(sensor, state="problem")
    assert "unsupported" in rig.status.problem


def test_a_calibration_is_sent_with_its_own_minute_and_read_back(rig, sensor):
    rig.clock.now += HOUR
    rig.start(sensor)

    def send(age=120, flag=""):
        return rig.hub.send_calibration(ID, Event(rig.clock() - age, "fingerstick", 104, flag=flag)).result(20)

    assert "accepted" in send()
    assert cgm.decode_operation(b"\6" + sensor.calibration + bytes(5), crc=False)[:2] == (104, 58)
    sensor.calibration_status = 1
    for reason, options in (("rejected", {}), ("last 15 minutes", {"age": 1000}), ("range", {"flag": "above"})):
        with pytest.raises(UserError, match=reason):
            send(**options)
    sensor.alerts = Alert.CALIBRATION_REFUSED
    with pytest.raises(UserError, match="at the moment"):
        send()
