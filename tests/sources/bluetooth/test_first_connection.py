"""What real sensors and systems do differently when they first meet."""

import asyncio

import pytest
from bleak.exc import BleakBluetoothNotAvailableError, BleakBluetoothNotAvailableReason, BleakError

from companion.api import Event
from companion.clock import SetClock
from companion.live.preferences import Preferences
from companion.live.session import Session
from companion.simulation.devices.bleak_backend import VirtualClient
from companion.simulation.devices.cgm import EmulatedCgm
from companion.simulation.devices.meter import EmulatedMeter
from companion.sources.bluetooth.cgm.packets import Alert
from companion.sources.problems import explain_radio, pair_again_hint, pairing_hint
from tests.sources.rig import START, until


@pytest.fixture
def sensor(rig):
    return EmulatedCgm(rig.clock, START)


def test_a_read_that_times_out_during_the_passkey_is_repeated_on_the_same_link(rig, sensor, monkeypatch):
    read, failures = VirtualClient.read_gatt_char, [TimeoutError()] * 3

    async def slow(client, *arguments, **options):
        if failures:
            raise failures.pop()
        return await read(client, *arguments, **options)

    monkeypatch.setattr(VirtualClient, "read_gatt_char", slow)
    rig.start(sensor)
    assert sensor.connections == 1 and not failures


@pytest.mark.parametrize("cause", ["Peer removed pairing information", "failed to discover services"])
def test_a_paired_device_that_will_not_connect_is_to_be_removed_from_the_system(rig, sensor, monkeypatch, cause):
    async def refuse(*_):
        raise BleakError(cause)

    monkeypatch.setattr(VirtualClient, "connect", refuse)
    rig.start(sensor, state="problem")
    assert pair_again_hint() in rig.status.problem and pairing_hint() not in rig.status.problem


def test_a_device_that_hangs_in_connecting_pauses_the_scan_only_for_a_while(rig, sensor, monkeypatch):
    meter, connect, hanging = EmulatedMeter(rig.clock), VirtualClient.connect, []

    async def hang(client, pair):
        if client.address == meter.address:
            hanging.append(client)
            await asyncio.Event().wait()
        await connect(client, pair)

    monkeypatch.setattr(VirtualClient, "connect", hang)
    rig.start(sensor, meter, state="", call=0.5)
    rig.do(meter.measure, [Event(START, "fingerstick", 100)])
    until(lambda: hanging and rig.status.state == "connected")
    rig.do(sensor.drop)
    rig.measure(sensor, "glucose", 50)
    assert rig.logged("glucose", 1) == [(300, 50)] and len(hanging) == 1


def test_a_calibration_that_is_required_but_not_allowed_raises_no_alarm_until_it_is(rig, sensor):
    def raised():
        session.device_status(rig.status)
        session.deliver([(event, None) for event in rig.events("glucose")])
        assert session.settle()
        return {alarm.alarm for alarm in session.state().alarms}

    session = Session(rig.sink.log, Preferences(timezone="UTC"), SetClock(START + 600), tick=3600)
    session.start()
    try:
        sensor.alerts = Alert.CALIBRATION_REQUIRED | Alert.CALIBRATION_REFUSED
        rig.start(sensor)
        rig.measure(sensor, "glucose", 120)
        until(lambda: rig.events("glucose"))
        assert rig.events("glucose")[0].note == "uncalibrated" and "cannot be calibrated yet" in rig.status.problem
        assert raised() == set()
        sensor.alerts = Alert.CALIBRATION_REQUIRED
        rig.measure(sensor, "glucose", 120)
        rig.logged("glucose", 2)
        assert raised() == {"device", "calibration_due"}
    finally:
        session.stop()


def test_macos_says_that_a_start_at_login_may_have_no_bluetooth():
    denied = BleakBluetoothNotAvailableError("", BleakBluetoothNotAvailableReason.DENIED_BY_USER)
    assert "started at login" in explain_radio(denied, "darwin")
