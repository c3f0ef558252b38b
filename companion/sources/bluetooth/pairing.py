"""Pairing from the shell, and keeping up with the address that pairing reveals."""

import time
from typing import TYPE_CHECKING

from companion.sources.bluetooth.connection import Connection
from companion.sources.bluetooth.passkey import PasskeyAgent, bluez_says_paired
from companion.sources.bluetooth.radio import Radio
from companion.sources.device_feed import DeviceFeed
from companion.sources.device_kinds import Nearby
from companion.sources.paired_devices import PairedDevices

if TYPE_CHECKING:
    from bleak.backends.device import BLEDevice


async def pair_now(radio: Radio, nearby: Nearby, device: "BLEDevice") -> tuple[Nearby, bool]:
    """On Linux, while the user is there to type a passkey. Gives the device as it is to be added, and whether it is
    known to need no more pairing."""
    paired = bluez_says_paired(device)
    if paired is not False or not nearby.kind.pairs or nearby.unsupported or not radio.ask_passkey:
        return nearby, bool(paired) or not nearby.kind.pairs
    from bleak.exc import BleakError

    connection = Connection(radio, device, time.time, pair=True)
    try:
        async with PasskeyAgent(nearby.name, radio.ask_passkey).offered(device):
            await connection.open(radio.pace.connect)
    except (BleakError, OSError, EOFError):
        pass  # It is added all the same, and the next connection tries again.
    finally:
        await connection.close()
    return nearby._replace(address=connection.address), connection.opened


def keep_lasting_address(feed: DeviceFeed, address: str) -> bool:
    """On Linux, pairing replaces a private address with the one by which the device is found from then on.

    It blocks on the disk. False if the device turns out to be listed already; that entry then stays, and this one goes.
    """
    paired, old = PairedDevices(feed.sink), feed.device
    devices, moved = paired.devices(), old._replace(address=address)
    if any(device.address == address and device.id != old.id for device in devices):
        paired.replace_all([device for device in devices if device != old])
        return False
    if "cursor" not in feed.state:  # It may have been here before, and been forgotten.
        feed.state.update(feed.sink.recall(moved.state_name))
    feed.sink.remember(moved.state_name, dict(feed.state))
    paired.replace_all([moved if device == old else device for device in devices])
    feed.device = moved
    return True
