import asyncio
import subprocess
import sys

import pytest
from bleak.exc import (
    BleakBluetoothNotAvailableError,
    BleakBluetoothNotAvailableReason,
    BleakDBusError,
    BleakGATTProtocolError,
)

from companion.api import HOUR, Event
from companion.errors import UserError
from companion.simulation.devices.bleak_backend import VirtualClient, VirtualScanner
from companion.simulation.devices.cgm import EmulatedCgm
from companion.simulation.devices.open import EmulatedOpenDevice
from companion.simulation.devices.virtual_radio import VirtualRadio
from companion.simulation.devices.xbridge import EmulatedXbridge
from companion.sources import device_kinds
from companion.sources.bluetooth.cgm import packets as cgm
from companion.sources.device_kinds import Nearby, recognise
from companion.sources.hub import Hub
from companion.sources.paired_devices import PairedDevices
from companion.sources.problems import explain_radio, pairing_hint
from tests.sources.rig import START, until


def unavailable(reason):
    return BleakBluetoothNotAvailableError("", BleakBluetoothNotAvailableReason[reason])


@pytest.fixture
def sensor(rig):
    return EmulatedCgm(rig.clock, START)


def test_scan_add_and_forget(rig, sensor):
    rig.hub = hub = Hub(rig.sink, rig.clock, VirtualRadio([sensor, EmulatedXbridge(rig.clock)]))
    found = {nearby.kind.id: nearby for nearby in hub.scan().result(20)}
    assert set(found) == {"cgm", "xbridge"}
    with pytest.raises(UserError, match="transmitter's id"):
        hub.add(found["xbridge"]).result(20)
    for value in (100, 110):
        assert hub.add(found["cgm"]).result(20).id == "cgm"
        rig.measure(sensor, "glucose", value)
        until(lambda: rig.status.last_reading == rig.clock())
        hub.forget("cgm").result(20)
        assert not (hub.statuses() or rig.sink.statuses or PairedDevices(rig.sink).devices())
    assert [(event.value, event.source) for event in rig.events("glucose")] == [(100, "cgm"), (110, "cgm")]
    with pytest.raises(UserError, match="no device 'cgm'"):
        hub.forget("cgm").result(20)


def test_a_second_device_of_a_kind_gets_its_own_source(rig):
    paired = PairedDevices(rig.sink)
    ids = [paired.add(Nearby(address, "AC-1R000123", device_kinds.CGM)).id for address in ("A", "B", "A")]
    assert ids == ["cgm", "cgm-2", "cgm"]


def test_closed_sensors_are_named_and_cannot_be_added(rig):
    assert recognise("A", "Headphones", []) is None
    with pytest.raises(UserError, match="unsupported"):
        PairedDevices(rig.sink).add(recognise("A", "AiDEX X-123", [cgm.SERVICE]))


def test_each_reconnection_has_a_new_client_and_leaves_other_devices_alone(rig, sensor, monkeypatch):
    clients, connect = [], VirtualClient.connect
    monkeypatch.setattr(VirtualClient, "connect", lambda self, pair: clients.append(self) or connect(self, pair))
    band = EmulatedOpenDevice(device_kinds.ARMBAND, rig.clock, START)
    rig.start(sensor, band)
    for count in range(1, 6):
        rig.do(sensor.drop)
        rig.measure(sensor, "glucose", 100)
        rig.logged("glucose", count)
    assert (sensor.connections, band.connections) == (6, 1)
    assert len(set(clients)) == len(clients) >= 7


def test_a_link_that_is_up_but_silent_is_replaced(rig, sensor):
    rig.start(sensor, silence=0.001)
    rig.do(setattr, sensor, "muted", True)
    rig.measure(sensor, "glucose", 55)
    assert rig.logged("glucose", 1) == [(300, 55)]
    assert sensor.connections > 1


def test_after_sleep_the_link_is_replaced_at_once(rig, sensor):
    rig.start(sensor, watch=0.01)
    sensor.muted = True
    rig.do(lambda: (setattr(rig.clock, "now", START + 8 * HOUR), sensor.measure([Event(START + HOUR, "glucose", 99)])))
    assert rig.logged("glucose", 1) == [(HOUR, 99)]
    assert sensor.connections == 2


def test_a_request_that_is_never_answered_times_out(rig, sensor, monkeypatch):
    answer, ignored = sensor._access_records, []
    monkeypatch.setattr(sensor, "_access_records", lambda data: answer(data) if ignored else ignored.append(data))
    rig.start(sensor, call=0.5)
    assert sensor.connections > 1


def test_bluetooth_that_is_off_alarms_until_it_is_back(rig, sensor, monkeypatch):
    async def refuse(_):
        raise unavailable("POWERED_OFF")

    with monkeypatch.context() as patch:
        patch.setattr(VirtualScanner, "start", refuse)
        rig.start(sensor, state="problem")
        assert rig.status.alarming and "Switch it on" in rig.status.problem
    until(lambda: rig.status.state == "connected")
    assert not rig.status.alarming


def test_a_device_that_wants_a_bond_gives_the_pairing_hint(rig, sensor, monkeypatch):
    async def skip(_):
        pass

    monkeypatch.setattr(VirtualClient, "pair", skip)
    rig.start(sensor, state="problem")
    assert pairing_hint() in rig.status.problem


def test_the_wait_between_failed_attempts_doubles_up_to_a_limit(rig, sensor, monkeypatch):
    waits, sleep = [], asyncio.sleep

    async def refuse(*_):
        raise BleakGATTProtocolError(0x0E)

    monkeypatch.setattr(VirtualClient, "connect", refuse)
    monkeypatch.setattr(asyncio, "sleep", lambda seconds: waits.append(seconds) or sleep(0))
    rig.start(sensor, state="problem", first_retry=1, last_retry=6)
    until(lambda: len(waits) >= 5)
    assert waits[:5] == [1, 2, 4, 6, 6]
    assert "will not connect" in rig.status.problem


def test_a_low_battery_alarms(rig, sensor):
    sensor.battery = 5
    rig.start(sensor, state="problem")
    assert "battery" in rig.status.problem


def test_the_real_backend_without_a_bus_says_so(rig, no_bus):
    PairedDevices(rig.sink).add(Nearby("00:00:00:00:00:01", "CGM", device_kinds.CGM))
    rig.hub = Hub(rig.sink, rig.clock)
    with pytest.raises(UserError, match="D-Bus is not running"):
        rig.hub.scan().result(20)
    until(lambda: rig.status.alarming and "D-Bus" in rig.status.problem)


def test_a_hub_that_cannot_start_alarms(rig):
    rig.sink.remember("devices", {"paired": [{"id": "what"}]})
    rig.hub = Hub(rig.sink, rig.clock)
    rig.hub.start()
    assert until(lambda: rig.sink.history)[0].alarming


@pytest.mark.parametrize(
    ("error", "cure"),
    [
        (unavailable("NO_BLUETOOTH"), "Plug in"),
        (unavailable("DENIED_BY_USER"), "privacy settings"),
        (BleakDBusError("org.freedesktop.DBus.Error.ServiceUnknown", []), "Install BlueZ"),
        (BleakDBusError("org.freedesktop.DBus.Error.AccessDenied", []), "group"),
        (PermissionError(), "group"),
        (TimeoutError(), "off and on"),
    ],
)
def test_each_failure_of_the_radio_has_its_cure(error, cure):
    assert cure in explain_radio(error)


def test_the_hub_loads_nothing_heavy():
    code = "import sys, companion.sources.hub; print({'bleak', 'httpx', 'keyring', 'bumble'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_what_another_program_adds_or_forgets_is_taken_up(rig, monkeypatch):
    monkeypatch.setattr("companion.sources.hub._LIST_WATCHED_EVERY", 0.01)
    sensor = EmulatedCgm(rig.clock, START)
    rig.start(sensor)
    paired = PairedDevices(rig.hub._sink)
    (device,) = paired.devices()
    paired.forget(device.id)
    until(lambda: not rig.sink.statuses)
    paired.replace_all([device])
    until(lambda: [status.state for status in rig.hub.statuses()] == ["connected"])
