"""One scanner for everyone who waits, since an adapter runs only one scan at a time."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple

from companion.errors import UserError
from companion.sources.bluetooth.passkey import bluez_says_paired
from companion.sources.bluetooth.radio import Radio
from companion.sources.device_kinds import KINDS, Nearby, recognise
from companion.sources.problems import explain_radio

if TYPE_CHECKING:
    from bleak.backends.device import BLEDevice
    from bleak.backends.scanner import AdvertisementData

    Listener = Callable[[BLEDevice, AdvertisementData], bool]
    """Returns whether it has heard enough."""

_SERVICES = [service for kind in KINDS.values() for service in kind.services]
_NO_SIGNAL = -127
"""What bleak reports for a device that BlueZ knows, but has not heard in this scan."""


class Sighting(NamedTuple):
    device: "BLEDevice"
    signal: int | None
    certain: bool
    """BlueZ reports any change to a known device like an advertisement, with its last signal. A new signal is one."""


class Scanner:
    """Its methods raise `UserError` when Bluetooth cannot be used."""

    def __init__(self, radio: Radio) -> None:
        self._radio = radio
        self._listeners: dict[asyncio.Future[None], tuple[Listener, tuple[str, ...]]] = {}
        self._signals: dict[str, int] = {}
        self._pauses: set[object] = set()
        self._changed, self._stopped = asyncio.Event(), asyncio.Event()
        self._stopped.set()
        self._scanning: asyncio.Task[None] | None = None

    async def nearby(self) -> list[Nearby]:
        """The devices that we know the kind of, strongest first."""
        found: dict[str, Nearby] = {}

        def note(device: "BLEDevice", data: "AdvertisementData") -> bool:
            if nearby := recognise(device.address, data.local_name or device.name, data.service_uuids, data.rssi):
                found[device.address] = nearby
            return False

        await self._listen(note, self._radio.pace.listing)
        for service in _SERVICES:
            for device in await self._held([service]):
                if device.address not in found and (nearby := recognise(device.address, device.name, [service])):
                    found[device.address] = nearby
        return sorted(found.values(), key=lambda nearby: -(nearby.signal or 0))

    async def named(self, address: str) -> "tuple[Nearby, BLEDevice] | None":
        """The device that the user wants to add, as soon as it shows itself."""
        found: list[tuple[Nearby, BLEDevice]] = []

        def match(device: "BLEDevice", name: str | None, services: list[str]) -> bool:
            if device.address.lower() == address.lower() and (nearby := recognise(device.address, name, services)):
                found.append((nearby, device))
            return bool(found)

        for service in _SERVICES:
            for device in await self._held([service]):
                match(device, device.name, [service])
        if not found:
            await self._listen(
                lambda device, data: match(device, data.local_name or device.name, data.service_uuids),
                self._radio.pace.waking,
            )
        return found[0] if found else None

    async def find(self, address: str, services: tuple[str, ...]) -> Sighting | None:
        """A paired device; nothing if it does not show itself for a while."""
        found: list[Sighting] = []

        def match(device: "BLEDevice", data: "AdvertisementData") -> bool:
            if device.address == address and data.rssi != _NO_SIGNAL:
                changed = data.rssi != self._signals.get(address, data.rssi)
                self._signals[address] = data.rssi
                found.append(Sighting(device, data.rssi, changed or bluez_says_paired(device) is None))
            return bool(found)

        await self._listen(match, self._radio.pace.search, services)
        found = found or [Sighting(its, None, True) for its in await self._held([*services]) if its.address == address]
        return found[0] if found else None

    @asynccontextmanager
    async def paused(self) -> AsyncIterator[None]:
        """While a device connects, since many adapters do both badly at once. A slow one stops no other for long."""
        pause = object()

        def resume() -> None:
            self._pauses.discard(pause)
            self._rescan()

        self._pauses.add(pause)
        self._changed.set()
        limit = asyncio.get_running_loop().call_later(self._radio.pace.call, resume)
        try:
            if not self._wanted():
                await self._stopped.wait()
            yield
        finally:
            limit.cancel()
            if pause in self._pauses:
                resume()

    async def close(self) -> None:
        if self._scanning:
            await self._scanning

    async def _held(self, services: list[str]) -> "list[BLEDevice]":
        # Not every system can tell, and the scan has already reported an adapter that does not work.
        with suppress(Exception):
            async with asyncio.timeout(self._radio.pace.call):
                return await self._radio.held(services)
        return []

    async def _listen(self, listener: "Listener", seconds: float, services: tuple[str, ...] = ()) -> None:
        """Without services it is the user's own scan, which hears everything and is never paused."""
        done = asyncio.get_running_loop().create_future()
        self._listeners[done] = listener, services
        self._rescan()
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    await done
        finally:
            del self._listeners[done]
            self._changed.set()

    def _wanted(self) -> list[tuple[str, ...]]:
        """The services of each listener that a scan must serve now."""
        waiting = [services for done, (_, services) in self._listeners.items() if not done.done()]
        return [services for services in waiting if not (services and self._pauses)]

    def _rescan(self) -> None:
        self._changed.set()
        if not self._scanning or self._scanning.done():
            self._scanning = asyncio.create_task(self._scan())

    async def _scan(self) -> None:
        # Some systems report a device once a scan, so each change of listeners gets a new one.
        while wanted := self._wanted():
            self._changed.clear()
            self._stopped.clear()
            try:
                await self._scan_until_changed(sorted(set(chain(*wanted))) if all(wanted) else [])
            except Exception as error:  # Each backend has errors of its own.
                for done in self._listeners:
                    if not done.done():
                        done.set_exception(UserError(explain_radio(error)))
            finally:
                self._stopped.set()

    async def _scan_until_changed(self, services: list[str]) -> None:
        scanner = self._radio.scanner(self._seen, services)
        async with asyncio.timeout(self._radio.pace.call):
            await scanner.start()
        await self._changed.wait()
        with suppress(Exception):
            async with asyncio.timeout(self._radio.pace.call):
                await scanner.stop()

    def _seen(self, device: "BLEDevice", data: "AdvertisementData") -> None:
        for done, (listener, _) in self._listeners.items():
            if not done.done() and listener(device, data):
                done.set_result(None)
