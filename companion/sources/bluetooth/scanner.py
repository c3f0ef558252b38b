"""One scanner for everyone who waits, since an adapter runs only one scan at a time."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

from companion.errors import UserError
from companion.sources.bluetooth.radio import Radio
from companion.sources.device_kinds import KINDS, Nearby, recognise
from companion.sources.problems import explain_radio

if TYPE_CHECKING:
    from bleak.backends.device import BLEDevice
    from bleak.backends.scanner import AdvertisementData

    Listener = Callable[[BLEDevice, AdvertisementData], bool]
    """Returns whether it has heard enough."""


class Scanner:
    """Its methods raise `UserError` when Bluetooth cannot be used."""

    def __init__(self, radio: Radio) -> None:
        self._radio = radio
        self._listeners: dict[asyncio.Future[None], Listener] = {}
        self._changed = asyncio.Event()
        self._scanning: asyncio.Task[None] | None = None

    async def nearby(self) -> list[Nearby]:
        """The devices that we know the kind of, strongest first."""
        found: dict[str, Nearby] = {}

        def note(device: "BLEDevice", data: "AdvertisementData") -> bool:
            if nearby := recognise(device.address, data.local_name or device.name, data.service_uuids, data.rssi):
                found[device.address] = nearby
            return False

        await self._listen(note, self._radio.pace.listing)
        for service in (service for kind in KINDS.values() for service in kind.services):
            for device in await self._held([service]):
                if device.address not in found and (nearby := recognise(device.address, device.name, [service])):
                    found[device.address] = nearby
        return sorted(found.values(), key=lambda nearby: -(nearby.signal or 0))

    async def find(self, address: str, services: tuple[str, ...]) -> "tuple[BLEDevice, int | None] | None":
        """The device and its signal; nothing if it does not show itself for a while."""
        found: list[tuple[BLEDevice, int | None]] = []

        def match(device: "BLEDevice", data: "AdvertisementData") -> bool:
            if device.address == address:
                found.append((device, data.rssi))
            return bool(found)

        await self._listen(match, self._radio.pace.search)
        found = found or [(device, None) for device in await self._held(list(services)) if device.address == address]
        return found[0] if found else None

    async def close(self) -> None:
        if self._scanning:
            await self._scanning

    async def _held(self, services: list[str]) -> "list[BLEDevice]":
        # Not every system can tell, and the scan has already reported an adapter that does not work.
        with suppress(Exception):
            async with asyncio.timeout(self._radio.pace.call):
                return await self._radio.held(services)
        return []

    async def _listen(self, listener: "Listener", seconds: float) -> None:
        done = asyncio.get_running_loop().create_future()
        self._listeners[done] = listener
        self._changed.set()
        if not self._scanning or self._scanning.done():
            self._scanning = asyncio.create_task(self._scan())
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    await done
        finally:
            del self._listeners[done]
            self._changed.set()

    async def _scan(self) -> None:
        # Some systems report a device once a scan, so each change of listeners gets a new one.
        while any(not done.done() for done in self._listeners):
            self._changed.clear()
            try:
                scanner = self._radio.scanner(self._seen)
                async with asyncio.timeout(self._radio.pace.call):
                    await scanner.start()
            except Exception as error:  # Each backend has errors of its own.
                for done in self._listeners:
                    if not done.done():
                        done.set_exception(UserError(explain_radio(error)))
                return
            await self._changed.wait()
            with suppress(Exception):
                async with asyncio.timeout(self._radio.pace.call):
                    await scanner.stop()

    def _seen(self, device: "BLEDevice", data: "AdvertisementData") -> None:
        for done, listener in self._listeners.items():
            if not done.done() and listener(device, data):
                done.set_result(None)
