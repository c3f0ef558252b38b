"""What files hold and what of it is new, worked out for the user to see before an import."""

from collections import Counter
from typing import NamedTuple

from companion.live.file_reading import FilesRead
from companion.store.log import Log
from companion.store.overlap import Overlap, find_overlap

_STEPS = 400


class Preview(NamedTuple):
    read: FilesRead
    start: float
    end: float
    counts: Counter[str]
    """Of each kind. Empty for files with no event that counts."""
    overlap: Overlap
    outline: dict[str, list[tuple[float, float, float]]]
    """For glucose and fingersticks, or else the commonest kind: the time, lowest and highest value of each step."""


def make_preview(read: FilesRead, log: Log) -> Preview:
    events = read.events()
    counts = Counter(event.kind for event in events)
    start, end = (events[0].time, events[-1].time) if events else (0.0, 0.0)
    kinds = [kind for kind in ("glucose", "fingerstick") if counts[kind]] or [kind for kind, _ in counts.most_common(1)]
    steps: dict[str, dict[float, list[float]]] = {kind: {} for kind in kinds}
    step = max((end - start) / _STEPS, 1.0)
    for event in events:
        if event.kind in steps:
            steps[event.kind].setdefault(event.time - (event.time - start) % step, []).append(event.value)
    outline = {kind: [(time, min(its), max(its)) for time, its in steps[kind].items()] for kind in kinds}
    return Preview(read, start, end, counts, find_overlap(log, events, local_times=read.local_times), outline)
