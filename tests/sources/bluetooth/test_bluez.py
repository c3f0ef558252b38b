"""bleak's real BlueZ backend, which the emulated radio goes round."""

import os
import sys
from concurrent.futures import Future
from dataclasses import replace
from functools import partial

import pytest

from companion.api import Event
from companion.simulation.devices.cgm import EmulatedCgm
from companion.simulation.devices.meter import EmulatedMeter
from companion.simulation.devices.virtual_radio import BRISK
from companion.sources.bluetooth.cgm import packets as cgm
from companion.sources.bluetooth.radio import Radio
from companion.sources.device_kinds import CGM, METER, Nearby
from companion.sources.hub import Hub
from companion.sources.paired_devices import PairedDevices
from tests.sources.bluetooth.fake_bluez import LASTING, PASSKEY, PRIVATE, start_bluez
from tests.sources.rig import START, until

__all__ = ["start_bluez"]

PACE = replace(BRISK, waking=20.0, last_retry=0.02)


@pytest.fixture
def questions():
    return []


@pytest.fixture
def start_hub(start_bluez, rig, questions):
    def ask(_name):
        questions.append(Future())
        return questions[-1]

    def start(**pace):
        if rig.hub:
            rig.hub.stop()
        rig.hub = Hub(rig.sink, rig.clock, Radio(replace(PACE, **pace), ask))
        rig.hub.start()
        return rig.hub

    yield start
    if rig.hub:
        rig.hub.stop()


@pytest.fixture
def sensor(rig):
    return EmulatedCgm(rig.clock, START)


def addresses(rig):
    return [(device.id, device.address) for device in PairedDevices(rig.sink).devices()]


def test_scan_pair_with_a_passkey_connect_notify_and_reconnect(rig, start_bluez, start_hub, sensor, questions):
    def measure(value):
        rig.clock.now += 300
        bluez.do(sensor.measure, [Event(rig.clock(), "glucose", value)])

    bluez, hub = start_bluez(sensor), start_hub()
    (nearby,) = until(lambda: hub.scan().result(20))
    assert (nearby.address, nearby.kind) == (PRIVATE, CGM)
    hub.add(nearby).result(20)
    until(lambda: questions)
    assert bluez.do(bluez.ask_agent, "/org/bluez/hci0/dev_other").error_name == "org.bluez.Error.Rejected"
    questions[0].set_result("999999")
    until(lambda: len(questions) == 2 and "not paired" in rig.status.problem)
    questions[1].set_result(PASSKEY)
    until(lambda: rig.status.state == "connected" and bluez.default_agent is None)
    assert addresses(rig) == [("cgm", LASTING)]
    measure(110)
    assert rig.logged("glucose", 1) == [(300, 110)]

    bluez.in_range = False
    bluez.do(bluez.drop)
    measure(80)
    until(lambda: rig.status.state == "searching")
    bluez.in_range = True
    assert rig.logged("glucose", 2)[1] == (600, 80)

    start_hub()
    measure(48)
    assert rig.logged("glucose", 3) == [(300, 110), (600, 80), (900, 48)]
    assert sum(event.kind == "glucose" for batch in rig.sink.batches for event in batch) == 3
    assert len(questions) == 2 and bluez.filters[-1] == [cgm.SERVICE] and not bluez.connected_while_scanning


def test_someone_who_declines_is_not_asked_again(rig, start_bluez, start_hub, sensor, questions):
    bluez = start_bluez(sensor)
    start_hub().add(Nearby(PRIVATE, "CGM", CGM)).result(20)
    until(lambda: questions)[0].set_result("")
    until(lambda: "no passkey was given" in rig.status.problem and bluez.calls.count("StartDiscovery") > 4)
    assert len(questions) == bluez.calls.count("Pair") == 1


def test_a_question_is_withdrawn_when_the_device_is_forgotten(start_bluez, start_hub, sensor, questions):
    bluez, hub = start_bluez(sensor), start_hub()
    hub.add(Nearby(PRIVATE, "CGM", CGM)).result(20)
    until(lambda: questions)
    hub.forget("cgm").result(20)
    until(lambda: questions[0].cancelled() and bluez.default_agent is None)


def test_a_device_that_is_added_twice_keeps_its_first_entry(rig, start_bluez, start_hub, sensor, questions):
    start_bluez(sensor)
    for address in (LASTING, PRIVATE):
        PairedDevices(rig.sink).add(Nearby(address, "CGM", CGM))
    start_hub()
    until(lambda: questions)[0].set_result(PASSKEY)
    until(lambda: rig.status.state == "connected" and addresses(rig) == [("cgm", LASTING)])


def test_a_device_that_has_lost_its_keys_is_named_and_never_unpaired(rig, start_bluez, start_hub, sensor, questions):
    bluez = start_bluez(sensor)
    bluez.device["Paired"], bluez.has_keys = True, False
    start_hub().add(Nearby(PRIVATE, "CGM", CGM)).result(20)
    until(lambda: "bluetoothctl remove" in rig.status.problem and rig.status.alarming)
    assert not questions and "RemoveDevice" not in bluez.calls


def test_a_change_to_a_known_device_is_not_taken_for_its_being_in_range(rig, start_bluez, start_hub):
    bluez = start_bluez(EmulatedMeter(rig.clock))
    bluez.device["Paired"], bluez.in_range = True, False
    start_hub().add(Nearby(PRIVATE, "Meter", METER)).result(20)

    def stir():
        bluez.do(partial(bluez.change, Trusted=True))
        return bluez.calls.count("Connect")

    until(lambda: bluez.discovering)
    assert not any(stir() for _ in range(20))
    bluez.device["RSSI"] = -60
    bluez.do(partial(bluez.change, RSSI=-60))
    until(lambda: stir() > 6)
    assert {status.state for status in rig.sink.history} <= {"searching", "asleep"}


@pytest.mark.parametrize(("typed", "address"), [(PASSKEY, LASTING), ("", PRIVATE)])
def test_the_shell_pairs_as_it_adds(companion, rig, start_bluez, sensor, monkeypatch, typed, address):
    bluez, (reading, writing) = start_bluez(sensor), os.pipe()
    with os.fdopen(writing, "w") as keyboard:
        keyboard.write(f"{typed}\n")
    with os.fdopen(reading) as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        code, out, err = companion("scan", "--add", PRIVATE.lower())
    assert code == 0 and "Added" in out and ("not be paired" in err) == (not typed)
    assert addresses(rig) == [("cgm", address)] and not bluez.device["Connected"]
