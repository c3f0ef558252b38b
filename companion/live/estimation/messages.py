"""What the app and its estimation process tell each other."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from companion.estimation.outputs import Check, Fault
from companion.estimation.setup import Setup
from companion.live.display.timeline import Timeline
from companion.readings.rows import Row
from companion.store.changes import Mark
from companion.store.unsaved import Unsaved


class Request(NamedTuple):
    folder: Path
    """The log's. The child reads it there."""
    setup: Setup
    until: float
    changed: float
    """The time of the earliest event added or withdrawn since the last request."""
    mark: Mark
    unsaved: Unsaved


class Update(NamedTuple):
    latest: Sequence[Row | Check] | None
    """What bears on the alarms now; nothing while there is no estimate of the present yet."""
    after: float
    timeline: Timeline
    """Replaces all that comes after `after`."""
    faults: Sequence[Fault]
    progress: float | None
    """The share done, while the past is being recomputed."""
    unpicklable: str
    """Why no checkpoint can be made, if so."""
