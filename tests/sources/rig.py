"""A hub on the virtual radio, with a real log behind it and a clock that the test sets."""

import inspect
import sys
import time
from dataclasses import replace
from functools import partial

import pytest
from keyring.backend import KeyringBackend

from companion.api import Event
from companion.clock import SetClock
from companion.readings.clock import on_arrival
from companion.simulation.devices.emulated_hub import paired_hub
from companion.simulation.devices.virtual_radio import BRISK
from companion.store.log import Log
from tests.store.amending import withdraw

START = 1_750_000_020.0


def until(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.003)
    return result


class LogSink:
    def __init__(self, folder, clock):
        self.log, self.clock = Log.open(folder), clock
        self.recall, self.remember = self.log.recall, self.log.remember
        self.logged, self.withdraw = self.log.records, partial(withdraw, self.log)
        self.records, self.batches, self.history, self.statuses = [], [], [], {}
        self.refusing = False

    def deliver(self, records, clock_offset=0.0):
        refusing = self.refusing
        if not refusing:
            self.records += self.log.append(on_arrival(records, self.clock(), clock_offset))
        self.batches.append([event for event, _ in records])
        return not refusing

    def device_status(self, status):
        self.history.append(status)
        self.statuses[status.id] = status

    def device_forgotten(self, id):
        del self.statuses[id]


class Rig:
    def __init__(self, folder):
        self.clock, self.sink, self.hub = SetClock(START), LogSink(folder, self.computer_clock), None
        self.jump = 0.0
        """How far the computer's clock is ahead of the devices'."""

    def computer_clock(self):
        return self.clock() + self.jump

    def start(self, *devices, state="connected", **pace):
        self.hub = paired_hub(self.sink, self.computer_clock, devices, replace(BRISK, **pace))
        self.do(lambda: None)
        until(lambda: all(status.state == state for status in self.hub.statuses()) or not state)

    def do(self, action, *arguments, **options):
        """Run something of a device's on the hub's loop."""

        async def job():
            result = action(*arguments, **options)
            return await result if inspect.isawaitable(result) else result

        return self.hub.submit(job).result(20)

    def measure(self, device, kind, value, after=300, flag=""):
        self.clock.now += after
        self.do(device.measure, [Event(self.clock(), kind, value, flag=flag)])

    @property
    def status(self):
        return self.hub.statuses()[0]

    def events(self, kind, misdated=""):
        return sorted(its.event for its in self.sink.records if (its.event.kind, its.misdated) == (kind, misdated))

    def logged(self, kind, count):
        """Seconds since START and values, once there are so many."""
        until(lambda: len(self.events(kind)) >= count)
        return [(event.time - START, event.value) for event in self.events(kind)]

    def close(self):
        if self.hub:
            self.hub.stop()
        self.sink.log.close()


class MemoryKeyring(KeyringBackend):
    priority = 0

    def __init__(self):
        super().__init__()
        self.secrets = {}

    def get_password(self, service, username):
        return self.secrets.get((service, username))

    def set_password(self, service, username, password):
        self.secrets[service, username] = password

    def delete_password(self, service, username):
        del self.secrets[service, username]


@pytest.fixture
def rig(data_dir):
    made = Rig(data_dir)
    yield made
    made.close()


@pytest.fixture
def secrets(monkeypatch):
    """Takes the place of the system's keyring."""
    backend = MemoryKeyring()
    monkeypatch.setattr("keyring.core._keyring_backend", backend)
    return backend.secrets


@pytest.fixture
def no_bus(tmp_path, monkeypatch):
    """Points bleak's real backend at a D-Bus socket that is not there."""
    if sys.platform != "linux":
        pytest.skip("only BlueZ can be kept from the real adapter")
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/none")
