"""The computer's Bluetooth adapter, as bleak reaches it. An emulation puts another backend behind the same calls."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from companion.sources.bluetooth.passkey import AskPasskey

if TYPE_CHECKING:
    from bleak import BleakClient, BleakScanner
    from bleak.backends.device import BLEDevice
    from bleak.backends.scanner import AdvertisementData


@dataclass(frozen=True)
class Pace:
    """Every wait, in real seconds."""

    call: float = 20.0
    """For one request, or the next packet of a transfer."""
    connect: float = 90.0
    """Long enough to type a passkey."""
    listing: float = 8.0
    """A scan for the user."""
    waking: float = 45.0
    """A scan for a device that the user has named, and must wake."""
    search: float = 30.0
    """A scan for a paired device, before the scanner is started afresh."""
    first_retry: float = 1.0
    last_retry: float = 60.0
    meter_rest: float = 10.0
    """Between two visits to a meter that stays awake."""
    stamp: float = 2.0
    """Between two looks at whether a run of button stamps is over."""
    poll: float = 60.0
    """Between two requests of the follower."""
    silence: float = 1.0
    """Scales the time for which each kind of link may say nothing."""
    watch: float | None = 5.0
    """Between two looks for a sleep or a jump of the clock. None for a clock that does not keep real time."""


class Radio:
    """Its methods are called on the hub's loop."""

    emulated = False

    def __init__(self, pace: Pace | None = None, ask_passkey: AskPasskey | None = None) -> None:
        """Without `ask_passkey`, asking is left to the system."""
        self.pace, self.ask_passkey = pace or Pace(), ask_passkey
        self.scanner_options: dict[str, Any] = {}
        self.client_options: dict[str, Any] = {}

    async def open(self) -> None:
        """The real adapter needs no setting up."""

    async def close(self) -> None:
        """Nor any putting away."""

    def scanner(self, on_seen: "Callable[[BLEDevice, AdvertisementData], None]", services: list[str]) -> "BleakScanner":
        """With no services, it hears every device."""
        from bleak import BleakScanner

        return BleakScanner(on_seen, services or None, **self.scanner_options)

    def client(self, device: "BLEDevice", on_lost: "Callable[[BleakClient], None]", *, pair: bool) -> "BleakClient":
        from bleak import BleakClient

        return BleakClient(device, on_lost, pair=pair, timeout=self.pace.connect, **self.client_options)

    async def held(self, services: list[str]) -> "list[BLEDevice]":
        """Devices that the system is connected to already, as after pairing or a crash. They do not advertise."""
        from bleak import BleakAdapter

        return await (await BleakAdapter.get()).get_connected_devices(services)
