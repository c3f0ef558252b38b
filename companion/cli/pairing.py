"""Finding a named Bluetooth device from the shell, and pairing with it while the user is there."""

import asyncio
import os
import sys
import threading
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress

from companion.cli.common import warn
from companion.errors import UserError
from companion.sources.bluetooth.pairing import pair_now
from companion.sources.bluetooth.radio import Radio
from companion.sources.bluetooth.scanner import Scanner
from companion.sources.device_kinds import Nearby
from companion.sources.problems import pairing_hint


def find_and_pair(radio: Radio, address: str) -> Nearby:
    """The device as it is to be added."""

    async def work() -> Nearby:
        scanner = Scanner(radio)
        await radio.open()
        try:
            found = await scanner.named(address)
            await scanner.close()
            if found is None:
                raise UserError(f"No device with the address {address} is nearby. Wake it, and run `companion scan`.")
            nearby, ready = await pair_now(radio, *found)
        finally:
            await scanner.close()
            await radio.close()
        if not (ready or nearby.unsupported):
            warn(f"It may not be paired yet. {pairing_hint()}")
        return nearby

    radio.ask_passkey = _ask_passkey
    warn(f"Looking for {address} for up to {radio.pace.waking:.0f} seconds. Wake it now, or put it in pairing mode.")
    return asyncio.run(work())


def _ask_passkey(name: str) -> Future[str]:
    answer: Future[str] = Future()

    def read() -> None:
        typed = b""
        with suppress(OSError, ValueError):
            typed = os.read(sys.stdin.fileno(), 1024)  # Not through sys.stdin, whose lock it would hold at the end.
        with suppress(InvalidStateError):
            answer.set_result(typed.decode(errors="replace"))

    warn(f"Type the passkey of {name}, and press Enter. It is on its screen, its back or its package.")
    threading.Thread(target=read, name="keyboard", daemon=True).start()
    return answer
