"""The list of paired devices, which is kept in the log."""

import hashlib
import uuid
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from companion.errors import UserError
from companion.sources.bluetooth.xbridge.packets import transmitter_number
from companion.sources.device_kinds import FOLLOWER, KINDS, XBRIDGE, DeviceKind, Nearby
from companion.sources.services.secrets import Secrets
from companion.sources.sink import Memory

_NAME = "devices"


class Paired(NamedTuple):
    id: str
    kind_id: str
    name: str
    address: str
    """A Bluetooth address, a site's URL without any secret, or a service and its user."""
    transmitter: int = 0
    has_secret: bool = False
    secret_in_path: bool = False
    user: str = ""
    region: str = ""
    server: str = ""
    """The scheme and host that stand in for the service's own."""
    person: str = ""
    """Which of the wearers that the account follows."""
    added: str = ""
    """Differs each time that a service is followed anew, which ends a stop after a wrong password."""

    @property
    def kind(self) -> DeviceKind:
        return KINDS[self.kind_id]

    @property
    def origin(self) -> str:
        """The user's own address for a service; empty for the maker's."""
        return self.address if self.kind is FOLLOWER else self.server

    @property
    def secret_name(self) -> str:
        return " ".join(filter(None, (self.address, self.server, self.person)))

    @property
    def session_name(self) -> str:
        """Of the secret that a login gives."""
        return f"{self.secret_name} session"

    @property
    def state_name(self) -> str:
        """Goes by the address, so that a device that is forgotten and added again carries on where it was."""
        return f"device:{hashlib.sha256(self.secret_name.encode()).hexdigest()[:16]}"


class PairedDevices:
    """Its methods block on the disk, and for a follower on the keyring."""

    def __init__(self, memory: Memory) -> None:
        self._memory = memory

    def devices(self) -> list[Paired]:
        return self.stored() or []

    def stored(self) -> list[Paired] | None:
        """Nothing if the log has no list, not even an empty one."""
        listed = self._memory.recall(_NAME).get("paired")
        return None if listed is None else [Paired(**fields) for fields in listed]

    def add(self, nearby: Nearby, transmitter: str = "") -> Paired:
        """Adding a device again updates it."""
        if nearby.unsupported:
            raise UserError(nearby.unsupported)
        number = transmitter_number(transmitter) if nearby.kind is XBRIDGE else 0
        return self._put(Paired("", nearby.kind.id, nearby.name, nearby.address, number))

    def follow(self, device: Paired, secret: str, session: str = "", file: Path | None = None) -> Paired:
        """Following a site or an account again updates it. `file` takes the place of the keyring."""
        secrets, earlier = Secrets(self._memory), [its for its in self.devices() if its.address == device.address]
        file = file or next((secrets.file_of(its.secret_name) for its in earlier), None)
        if secret:
            secrets.keep(device.secret_name, secret, file)
        if session:
            with suppress(UserError):  # It only saves a login.
                secrets.keep(device.session_name, session, file)
        # Such a secret was once kept as part of the address.
        former = f"{device.address}/{quote(secret)}" if device.secret_in_path else ""
        device = self._put(device._replace(added=uuid.uuid4().hex), former)
        for old in earlier:
            if not secret or old.secret_name != device.secret_name:
                self._drop_secrets(old)
        return device

    def forget(self, id: str) -> None:
        devices = self.devices()
        gone = next((device for device in devices if device.id == id), None)
        if gone is None:
            known = ", ".join(device.id for device in devices) or "none"
            raise UserError(f"There is no device {id!r}. Your devices: {known}.")
        self.replace_all([device for device in devices if device is not gone])
        self._drop_secrets(gone)

    def _drop_secrets(self, device: Paired) -> None:
        for name in [device.secret_name] * device.has_secret + [device.session_name] * bool(device.user):
            Secrets(self._memory).drop(name)

    def _put(self, new: Paired, former_address: str = "") -> Paired:
        devices, addresses = self.devices(), (new.address, former_address)
        others = [device for device in devices if device.address not in addresses]
        taken = {device.id for device in others}
        names = (new.kind_id if number == 1 else f"{new.kind_id}-{number}" for number in count(1))
        earlier = next((device.id for device in devices if device.address in addresses), None)
        new = new._replace(id=earlier or next(name for name in names if name not in taken))
        self.replace_all([*others, new])
        return new

    def replace_all(self, devices: list[Paired]) -> None:
        self._memory.remember(_NAME, {"paired": [device._asdict() for device in devices]})
        if self.devices() != devices:
            raise UserError("The list of devices could not be saved. Check that the log's disk has room.")
