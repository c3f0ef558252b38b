"""What the app and its estimation process tell each other."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from companion.api import HOUR
from companion.estimation.outputs import Check, Fault
from companion.estimation.setup import Setup
from companion.live.display.timeline import Timeline
from companion.readings.rows import Row
from companion.store.changes import Mark
from companion.store.unsaved import Unsaved

RECENT = 2 * HOUR
"""The running estimate itself goes back for a change up to this old."""


class Request(NamedTuple):
    folder: Path
    """The log's. The child reads it there."""
    setup: Setup
    until: float
    changed: float
    """The time of the earliest event added or withdrawn since the last request."""
    changed_lately: float
    """The same among the `RECENT` ones."""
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
