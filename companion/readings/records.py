"""An event together with what only the moment of its arrival knows."""

from typing import Literal, NamedTuple

from companion.api import Event

Misdated = Literal["", "ahead", "set_back"]

Delivered = tuple[Event, str | None]
"""What a source hands over: an event, and the device's own identity for it (session and sequence), if it has one."""


class Record(NamedTuple):
    """The log stores all of this, so that a restart judges an event as the running app did."""

    event: Event
    """Its time is on the computer's clock."""
    key: str | None = None
    arrived: float | None = None
    """The computer's clock when it was logged, in whole seconds. Unknown for what a log of format 1 held."""
    clock_offset: float = 0.0
    """Whole seconds by which its source's clock ran ahead of the computer's. The source dated it that much later."""
    misdated: Misdated = ""
    """`ahead`: it came long before its time. `set_back`: it was logged before the computer's clock was set back."""
    imported: bool = False
    """Whether it came from a file, and not from a device or the user."""
