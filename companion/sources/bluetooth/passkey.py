"""Asking for a passkey on Linux, where often nothing else would: GNOME asks only while its Bluetooth panel is open."""

import asyncio
import re
from collections.abc import AsyncIterator, Callable
from concurrent.futures import Future
from contextlib import asynccontextmanager, suppress
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bleak.backends.device import BLEDevice
    from dbus_fast import Message
    from dbus_fast.aio import MessageBus

AskPasskey = Callable[[str], Future[str]]
"""Takes a device's name. The result is empty if the user declines. The future is cancelled if it comes too late."""

PASSKEY = re.compile(r"[0-9]{1,6}")
_AGENT, _OUR_PATH = "org.bluez.Agent1", "/glucose_companion/agent"
_PATIENCE = 5.0


def bluez_says_paired(device: "BLEDevice") -> bool | None:
    """Nothing on the other systems, which do not tell."""
    properties = device.details.get("props") if isinstance(device.details, dict) else None
    return None if properties is None else bool(properties.get("Paired"))


class PasskeyAgent:
    """Answers BlueZ for one device, and refuses for any other."""

    def __init__(self, name: str, ask: AskPasskey) -> None:
        self.declined = False
        self._name, self._ask = name, ask
        self._question: asyncio.Future[str] | None = None

    @asynccontextmanager
    async def offered(self, device: "BLEDevice") -> AsyncIterator[None]:
        """As the default agent, since bleak pairs over a connection of its own. Leaving restores the desktop's."""
        from dbus_fast import BusType
        from dbus_fast.aio import MessageBus

        bus = MessageBus(bus_type=BusType.SYSTEM)
        try:
            with suppress(Exception):  # The desktop's own agent may still ask, and a failure to pair names the cure.
                async with asyncio.timeout(_PATIENCE):
                    await bus.connect()
                    bus.add_message_handler(lambda message: self._answer(bus, message, device.details["path"]))
                    await _manage(bus, "RegisterAgent", "os", _OUR_PATH, "KeyboardOnly")
                    await _manage(bus, "RequestDefaultAgent", "o", _OUR_PATH)
            yield
        finally:
            self._withdraw_question()
            bus.disconnect()

    def _answer(self, bus: "MessageBus", call: "Message", device_path: str) -> "Message | bool":
        """True for a call that is answered later, and False for a message that is not for the agent."""
        from dbus_fast import Message

        if (call.path, call.interface) != (_OUR_PATH, _AGENT):
            return False
        refusal = Message.new_error(call, "org.bluez.Error.Rejected", "Rejected")
        if call.member in ("Cancel", "Release"):
            self._withdraw_question()
            return Message.new_method_return(call)
        if call.body[:1] != [device_path] or call.member not in ("RequestPasskey", "RequestAuthorization"):
            return refusal
        if call.member == "RequestAuthorization":  # The device has no passkey.
            return Message.new_method_return(call)

        def reply(question: asyncio.Future[str]) -> None:
            if not question.cancelled() and bus.connected:
                typed = question.result().strip()
                self.declined = not typed
                bus.send(Message.new_method_return(call, "u", [int(typed)]) if PASSKEY.fullmatch(typed) else refusal)

        self._withdraw_question()
        self._question = asyncio.wrap_future(self._ask(self._name))
        self._question.add_done_callback(reply)
        return True

    def _withdraw_question(self) -> None:
        if self._question:
            self._question.cancel()


async def _manage(bus: "MessageBus", method: str, signature: str, *body: str) -> None:
    from dbus_fast import Message

    await bus.call(
        Message("org.bluez", "/org/bluez", "org.bluez.AgentManager1", method, signature=signature, body=[*body])
    )
