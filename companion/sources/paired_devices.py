"""The list of paired devices, which is kept in the log."""

import hashlib
from itertools import count
from typing import NamedTuple

from companion.errors import UserError
from companion.sources.bluetooth.xbridge.packets import transmitter_number
from companion.sources.device_kinds import FOLLOWER, KINDS, XBRIDGE, DeviceKind, Nearby
from companion.sources.services.nightscout.address import split_address
from companion.sources.services.secrets import Secrets
from companion.sources.sink import Memory

_NAME = "devices"


class Paired(NamedTuple):
    id: str
    kind_id: str
    name: str
    address: str
    """A Bluetooth address, or the follower's URL without any secret."""
    transmitter: int = 0
    has_secret: bool = False

    @property
    def kind(self) -> DeviceKind:
        return KINDS[self.kind_id]

    @property
    def state_name(self) -> str:
        """Goes by the address, so that a device that is forgotten and added again carries on where it was."""
        return f"device:{hashlib.sha256(self.address.encode()).hexdigest()[:16]}"


class PairedDevices:
    """Its methods block on the disk, and for a follower on the keyring."""

    def __init__(self, memory: Memory) -> None:
        self._memory = memory

    def devices(self) -> list[Paired]:
        return [Paired(**fields) for fields in self._memory.recall(_NAME).get("paired", [])]

    def add(self, nearby: Nearby, transmitter: str = "") -> Paired:
        """Adding a device again updates it."""
        if nearby.unsupported:
            raise UserError(nearby.unsupported)
        number = transmitter_number(transmitter) if nearby.kind is XBRIDGE else 0
        return self._put(Paired("", nearby.kind.id, nearby.name, nearby.address, number))

    def follow(self, address: str, secret: str = "") -> Paired:
        url, host, found_secret = split_address(address)
        secret = secret.strip() or found_secret
        if secret:
            Secrets(self._memory).keep(url, secret)
        elif any(device.address == url and device.has_secret for device in self.devices()):
            Secrets(self._memory).drop(url)
        return self._put(Paired("", FOLLOWER.id, host, url, has_secret=bool(secret)))

    def forget(self, id: str) -> None:
        devices = self.devices()
        gone = next((device for device in devices if device.id == id), None)
        if gone is None:
            known = ", ".join(device.id for device in devices) or "none"
            raise UserError(f"There is no device {id!r}. Your devices: {known}.")
        self.replace_all([device for device in devices if device is not gone])
        if gone.has_secret:
            Secrets(self._memory).drop(gone.address)

    def _put(self, new: Paired) -> Paired:
        devices = self.devices()
        others = [device for device in devices if device.address != new.address]
        taken = {device.id for device in others}
        names = (new.kind_id if number == 1 else f"{new.kind_id}-{number}" for number in count(1))
        earlier = next((device.id for device in devices if device.address == new.address), None)
        new = new._replace(id=earlier or next(name for name in names if name not in taken))
        self.replace_all([*others, new])
        return new

    def replace_all(self, devices: list[Paired]) -> None:
        self._memory.remember(_NAME, {"paired": [device._asdict() for device in devices]})
        if self.devices() != devices:
            raise UserError("The list of devices could not be saved. Check that the log's disk has room.")
