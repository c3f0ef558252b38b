"""Where devices put what they read."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from companion.api import Event
from companion.readings.records import Delivered, Record


@dataclass(frozen=True)
class DeviceStatus:
    id: str
    """Also the source of the device's events. It holds no address, serial number or secret."""
    name: str
    is_sensor: bool = False
    """A CGM, transmitter or follower, whose silence is cause for the no-data alarm."""
    state: str = "searching"
    """For the status bar: `searching`, `connected`, `asleep` or `problem`."""
    problem: str = ""
    """A plain sentence with the cure."""
    alarming: bool = False
    """Whether the problem should raise the `device` alarm."""
    battery: int | None = None
    """Percent."""
    signal: int | None = None
    """dBm, when it last advertised."""
    last_reading: float | None = None
    """The time of its newest reading that is not misdated, on the computer's clock."""
    skipped: int = 0
    """Corrupt, short or unknown packets since the app started."""
    takes_calibration: bool = False
    """Whether it can be sent a fingerstick now."""
    refuses_calibration: bool = False
    """Whether it says that it allows none at present, so that no alarm asks for one."""


class Memory(Protocol):
    """The log, or a session on it."""

    def recall(self, name: str) -> dict[str, Any]:
        """What was remembered under this name; empty if nothing."""

    def remember(self, name: str, state: dict[str, Any]) -> None:
        """Keep a small JSON state in the log."""


class Sink(Memory, Protocol):
    """Every method may be called from any thread."""

    def deliver(self, records: Sequence[Delivered], clock_offset: float = 0.0) -> bool:
        """Log the records that are new. Blocks until they are on disk; False when the disk refused.

        They bear their source's dates, and its clock runs `clock_offset` seconds ahead of the computer's.
        """

    def logged(self, after: float, until: float, kinds: Collection[str]) -> list[Record]:
        """What stands in the log for these times, from any source."""

    def withdraw(self, event: Event) -> bool:
        """Take back what its source has deleted."""

    def device_status(self, status: DeviceStatus) -> None: ...

    def device_forgotten(self, id: str) -> None: ...
