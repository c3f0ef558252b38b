"""BlueZ, faked on a D-Bus of its own, with one emulated device behind it. bleak's real backend talks to it."""

import asyncio
import inspect
import shutil
import subprocess
import sys
import threading
from contextlib import ExitStack

import pytest

if sys.platform == "linux":
    from dbus_fast import Message, MessageType, Variant
    from dbus_fast.aio import MessageBus

ADAPTER, DEVICE = "/org/bluez/hci0", "/org/bluez/hci0/dev_4A_00_00_00_00_01"
PRIVATE, LASTING, PASSKEY = "4A:00:00:00:00:01", "C0:00:00:00:00:02", "012345"
_DEVICE, _CHARACTERISTIC = "org.bluez.Device1", "org.bluez.GattCharacteristic1"
_SIGNATURES = {bool: "b", int: "n", str: "s", list: "as", bytes: "ay"}
_CONFIG = """<busconfig><listen>unix:tmpdir=/tmp</listen><auth>EXTERNAL</auth><policy context="default">
<allow user="*"/><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>"""


def _variants(properties):
    def signature(value):
        return "o" if isinstance(value, str) and value.startswith("/") else _SIGNATURES[type(value)]

    return {name: Variant(signature(value), value) for name, value in properties.items()}


class Refusal(Exception):
    """The last part of the error's name, and its text."""


class FakeBluez:
    def __init__(self, address, peripheral):
        self.calls, self.filters, self.agents = [], [], {}
        self.default_agent, self.discovering, self.connected_while_scanning = None, False, False
        self.in_range = self.has_keys = True
        self._address, self._handlers, self._notifying, self._tasks = address, {}, {}, set()
        self.device = {"Address": PRIVATE, "Name": peripheral.name, "Alias": peripheral.name, "Adapter": ADAPTER}
        self.device |= {"UUIDs": list(peripheral.kind.services), "Paired": False}
        self.device |= {"Connected": False, "ServicesResolved": False}
        self._objects = {ADAPTER: {"org.bluez.Adapter1": {"Powered": True, "Roles": ["central"]}}}
        self._objects[DEVICE] = {_DEVICE: self.device}
        self._take_over(peripheral)
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self.do(self._start)

    def do(self, action, *arguments):
        async def job():
            result = action(*arguments)
            return await result if inspect.iscoroutine(result) else result

        return asyncio.run_coroutine_threadsafe(job(), self._loop).result(20)

    def close(self):
        self.do(self._stop)
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def change(self, path=DEVICE, **properties):
        ((interface, known),) = self._objects[path].items()
        known.update(properties)
        body = [interface, _variants(properties), []]
        self._bus.send(
            Message.new_signal(path, "org.freedesktop.DBus.Properties", "PropertiesChanged", "sa{sv}as", body)
        )

    def drop(self):
        self._notifying.clear()
        self.change(Connected=False, ServicesResolved=False)

    async def ask_agent(self, path):
        sender, agent = self.default_agent
        return await self._bus.call(
            Message(sender, agent, "org.bluez.Agent1", "RequestPasskey", signature="o", body=[path])
        )

    def _take_over(self, peripheral):
        """Its services are described to this class in place of bumble, and its packets come here."""
        peripheral.service = lambda uuid, *characteristics: (uuid, characteristics)
        peripheral.characteristic = lambda uuid, sends=0, read=None, write=None: (uuid, sends, read, write)
        peripheral.send = lambda uuid, packet, **_: self._loop.call_soon(self._notify, uuid, packet)
        peripheral.wake = lambda: None
        for number, (uuid, characteristics) in enumerate(peripheral.services(), 1):
            service = f"{DEVICE}/service{16 * number:04x}"
            self._objects[service] = {"org.bluez.GattService1": {"UUID": uuid, "Device": DEVICE}}
            for handle, (uuid, sends, read, write) in enumerate(characteristics, 16 * number + 1):
                path = f"{service}/char{handle:04x}"
                flags = [flag for flag, has in (("notify", sends), ("read", read), ("write", write)) if has]
                self._objects[path] = {_CHARACTERISTIC: {"UUID": uuid, "Service": service, "Flags": flags}}
                self._handlers[path] = uuid, read, write

    def _notify(self, uuid, packet):
        if uuid in self._notifying:
            self.change(self._notifying[uuid], Value=packet)

    async def _start(self):
        self._bus = await MessageBus(self._address).connect()
        self._bus.add_message_handler(self._hear)
        await self._bus.request_name("org.bluez")
        rule = "type=signal,member=NameOwnerChanged"
        await self._bus.call(
            Message("org.freedesktop.DBus", "/org/freedesktop/DBus", member="AddMatch", signature="s", body=[rule])
        )
        self._tasks.add(asyncio.create_task(self._advertise()))

    async def _stop(self):
        for task in self._tasks:
            task.cancel()
        await asyncio.wait(self._tasks)
        self._bus.disconnect()
        await self._bus.wait_for_disconnect()

    async def _advertise(self):
        while True:
            await asyncio.sleep(0.01)
            wanted = self.filters[-1] if self.filters else []
            heard = not wanted or set(wanted) & set(self.device["UUIDs"])
            if self.discovering and self.in_range and heard and not self.device["Connected"]:
                self.change(RSSI=-60 if self.device.get("RSSI") != -60 else -70)

    def _hear(self, message):
        if message.member == "NameOwnerChanged" and self.default_agent and message.body[0] == self.default_agent[0]:
            self.default_agent = None
        if message.message_type is not MessageType.METHOD_CALL:
            return False
        self._tasks.add(asyncio.create_task(self._reply(message)))
        return True

    async def _reply(self, call):
        self.calls.append(call.member)
        try:
            reply = Message.new_method_return(call, *await self._answer(call) or ())
        except Refusal as refusal:
            reply = Message.new_error(call, f"org.bluez.Error.{refusal.args[0]}", refusal.args[1])
        self._bus.send(reply)

    async def _answer(self, call):
        match call.member:
            case "GetManagedObjects":
                objects = {path: {its: _variants(of[its]) for its in of} for path, of in self._objects.items()}
                return "a{oa{sa{sv}}}", [objects]
            case "SetDiscoveryFilter" if call.body[0]:
                self.filters.append(call.body[0]["UUIDs"].value if "UUIDs" in call.body[0] else [])
            case "StartDiscovery" | "StopDiscovery":
                self.discovering = call.member == "StartDiscovery"
            case "RegisterAgent":
                self.agents[call.sender, call.body[0]] = call.body[1]
            case "RequestDefaultAgent":
                self.default_agent = call.sender, call.body[0]
            case "Pair" | "Connect":
                await self._connect(pair=call.member == "Pair")
            case "Disconnect":
                self.drop()
            case "ReadValue" | "WriteValue" | "StartNotify":
                return self._access(call)
        return None

    async def _connect(self, *, pair):
        self.connected_while_scanning |= self.discovering
        if not self.in_range:
            raise Refusal("Failed", "Connection timed out")
        if pair:
            answer = await self.ask_agent(DEVICE) if "Keyboard" in self.agents.get(self.default_agent, "") else None
            if not answer or answer.body != [int(PASSKEY)]:
                raise Refusal("AuthenticationFailed", "Authentication Failed")
            self.has_keys = True
            self.change(Paired=True, Address=LASTING)
        self.change(Connected=True)
        self.change(ServicesResolved=True)

    def _access(self, call):
        uuid, read, write = self._handlers[call.path]
        if not self.device["Connected"]:
            raise Refusal("Failed", "Not connected")
        if not (self.device["Paired"] and self.has_keys):
            raise Refusal("NotPermitted", "Not paired")
        if call.member == "ReadValue":
            return "ay", [read()]
        if call.member == "WriteValue":
            write(call.body[0])
        else:
            self._notifying[uuid] = call.path
        return None


@pytest.fixture
def start_bluez(tmp_path, monkeypatch):
    """Takes the emulated device. The computer's own bus is never touched."""
    if sys.platform != "linux" or not shutil.which("dbus-daemon"):
        pytest.skip("needs Linux and the program dbus-daemon, to run bleak's BlueZ backend on a private bus")
    (tmp_path / "bus.conf").write_text(_CONFIG)
    command = ["dbus-daemon", "--nofork", "--print-address", f"--config-file={tmp_path / 'bus.conf'}"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as daemon, ExitStack() as running:
        running.callback(daemon.terminate)
        address = daemon.stdout.readline().strip()
        assert address, "dbus-daemon did not start"
        monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", address)

        def start(peripheral):
            bluez = FakeBluez(address, peripheral)
            running.callback(bluez.close)
            return bluez

        yield start
