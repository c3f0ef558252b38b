import asyncio
import time
from dataclasses import dataclass

import pytest

from companion.api import HOUR, Event
from companion.simulation.devices.faults import Faults
from companion.simulation.devices.meter import CONTROL_SOLUTION, EmulatedMeter
from companion.sources.bluetooth.meter import packets as protocol
from tests.sources.rig import START, until


@pytest.fixture
def meter(rig):
    return EmulatedMeter(rig.clock)


def stick(ago, value=100):
    return Event(START - ago, "fingerstick", value)


def test_only_new_results_arrive_with_the_clock_error_corrected(rig, meter):
    meter.clock_error = -5 * HOUR - 17
    rig.start(meter, state="asleep")
    rig.do(meter.measure, [stick(7000, 95), stick(61, 180)])
    assert rig.logged("fingerstick", 2) == [(-7000, 95), (-61, 180)]
    until(lambda: not meter.is_awake)
    rig.measure(meter, "fingerstick", 72)
    assert rig.logged("fingerstick", 3)[-1] == (300, 72)
    until(lambda: not meter.is_awake and rig.status.state == "asleep")
    assert [len(batch) for batch in rig.sink.batches] == [2, 1]
    assert not any(status.alarming or status.is_sensor for status in rig.sink.history)


def test_control_solution_ketones_and_spoilt_tests_never_become_fingersticks(rig, meter):
    rig.start(meter, state="asleep")

    def use():
        meter.test_strip(stick(900), sample=CONTROL_SOLUTION)
        meter.test_strip(stick(850), sample=0x41)
        meter.test_strip(stick(800), meal=6)
        meter.test_strip(stick(700), status=1 << 2)
        meter.test_strip(stick(650), status=protocol.CLOCK_FAULT)
        meter.test_strip(stick(600, -100))
        meter.test_strip(stick(-HOUR))
        meter.test_strip(stick(500, 133), meal=1)
        meter.test_strip(stick(400, 0), status=protocol.TOO_HIGH)

    meter.faults = Faults(corruption=0.3)
    rig.do(use)
    assert rig.logged("fingerstick", 2) == [(-500, 133), (-400, 600)]
    assert rig.events("fingerstick")[1].flag == "above"
    assert "Set the meter's clock" in rig.status.problem
    assert meter.faults.corrupted
    assert [event.time for event in rig.events("fingerstick", "ahead")] == [START + HOUR]
    until(lambda: rig.status.last_reading == START - 400)


def test_a_result_whose_context_never_comes_is_left_out(rig, meter):
    rig.start(meter, state="asleep")

    def use():
        meter.test_strip(stick(200), meal=6)
        meter.store[0] = *meter.store[0][:2], b""
        meter.test_strip(stick(100, 90))

    rig.do(use)
    assert rig.logged("fingerstick", 1) == [(-100, 90)]


def test_a_meter_that_numbers_from_the_start_again_is_noticed(rig, meter):
    meter.sequence = 500
    rig.start(meter, state="asleep")
    rig.measure(meter, "fingerstick", 100)
    rig.logged("fingerstick", 1)
    until(lambda: not meter.is_awake)
    meter.store.clear()
    meter.sequence = 0
    rig.measure(meter, "fingerstick", 110)
    assert rig.logged("fingerstick", 2) == [(300, 100), (600, 110)]


def test_a_meter_that_hides_its_clock_is_taken_to_show_local_time(rig, meter, monkeypatch):
    meter.clock_error = time.localtime(START).tm_gmtoff
    rig.start(meter, state="asleep")
    monkeypatch.setattr(protocol, "CLOCKS", ())
    rig.do(meter.measure, [stick(500)])
    assert rig.logged("fingerstick", 1) == [(-500, 100)]


def test_a_meter_that_numbers_its_newest_result_first_loses_none(rig, meter):
    rig.start(meter, state="asleep")
    rig.measure(meter, "fingerstick", 100)
    rig.logged("fingerstick", 1)
    until(lambda: not meter.is_awake)

    rig.clock.now += 60

    def use():
        meter.test_strip(stick(-360, 110))
        for place, (_, result, context) in enumerate(list(meter.store)):
            meter.store[place] = 2 - place, result[:1] + (2 - place).to_bytes(2, "little") + result[3:], context

    rig.do(use)
    assert rig.logged("fingerstick", 2) == [(300, 100), (360, 110)]


@dataclass
class BreaksAfter(Faults):
    """Each link carries so many packets, and one of them may be cut short."""

    packets: int = 0
    damaged: int = -1
    count: int = 0

    def breaks_link(self):
        self.count = (self.count + 1) % (self.packets + 1)
        return not self.count

    def spoil(self, packet, **_):
        if self.count != self.damaged:
            return packet
        self.damaged = -1
        return packet[:4]


@pytest.mark.parametrize("damaged", [-1, 4])
def test_a_long_download_that_keeps_breaking_off_gets_further_each_time(rig, meter, damaged):
    meter.faults = BreaksAfter(packets=7, damaged=damaged)
    rig.start(meter, state="asleep")

    def use():
        for place in range(25):
            meter.test_strip(stick(HOUR * (25 - place), 100 + place), meal=1 if place % 5 == 1 else None)

    rig.do(use)
    assert [value for _, value in rig.logged("fingerstick", 25)] == list(range(100, 125))
    assert any("results are waiting" in status.problem for status in rig.sink.history)
    until(lambda: rig.status.state == "asleep" and not rig.status.problem)


def test_a_broken_download_that_gives_the_newest_first_moves_no_cursor(rig, meter):
    meter.faults = BreaksAfter(packets=3)
    rig.start(meter, state="asleep")
    rig.do(meter.measure, [stick(HOUR * place, 100 + place) for place in range(1, 6)])
    until(lambda: meter.faults.dropped >= 2)
    rig.do(setattr, meter, "faults", Faults())
    assert len(rig.logged("fingerstick", 5)) == 5


def test_downloads_that_bring_nothing_back_off_and_say_that_results_are_waiting(rig, meter, monkeypatch):
    waits, sleep = [], asyncio.sleep
    monkeypatch.setattr(
        asyncio, "sleep", lambda seconds: sleep(waits.append(seconds) or 0 if seconds >= 2 else seconds)
    )
    meter.faults = BreaksAfter(packets=0)
    rig.start(meter, state="asleep", first_retry=2, last_retry=60)
    rig.do(meter.measure, [stick(60)])
    until(lambda: len(waits) >= 6)
    assert waits[:6] == [2, 4, 8, 16, 32, 60]
    rig.do(meter.leave)
    until(lambda: rig.status.state == "problem" and "results are waiting" in rig.status.problem)


def test_hi_and_lo_are_known_by_the_number_alone(rig, meter):
    rig.start(meter, state="asleep")
    rig.do(meter.measure, [stick(600 - place, value) for place, value in enumerate((-1, 0, 9, 10, 600, 601, 2000))])
    rig.logged("fingerstick", 6)
    assert [(event.value, event.flag) for event in rig.events("fingerstick")] == [
        *[(20, "below")] * 2,
        *[(10, ""), (600, "")],
        *[(600, "above")] * 2,
    ]


def test_a_result_dated_millennia_ahead_costs_none_of_the_others(rig, meter):
    rig.start(meter, state="asleep")
    rig.do(meter.measure, [stick(600, 95), stick(-2e11), stick(60, 50)])
    until(lambda: rig.status.last_reading or rig.status.alarming)
    assert [event.value for event in rig.events("fingerstick")] == [95, 50] and rig.status.skipped == 1
