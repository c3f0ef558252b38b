"""Which series each of a site's devices belongs to.

Devices that upload side by side are separate series, so that either can hold a low. One that takes over from another,
fills its gaps or only repeats its readings continues that series.
"""

import hashlib
import math
import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import count, pairwise
from statistics import median

from companion.api import MINUTE, SENSOR_KINDS, Event
from companion.readings.nightscout.mapping import SOURCE, Upload
from companion.readings.staleness import stale_after

_APPS = re.compile("xdrip|share2|librelink|juggluco|spike|diabox|medtronic|carelink|loop|androidaps|dexcom")
_OF_SENSOR = (*SENSOR_KINDS, "sensor_start")
_SAME_READING = 45.0
_OUT_OF_STEP = 0.8
"""A reading that comes within this share of the sampling interval of another is not the same sensor's next."""
_STEEPEST = 8 / MINUTE
"""mg/dL a second that no one sensor shows."""
_MOST_SERIES, _MOST_DEVICES = 6, 40

_Point = tuple[float, float]


class _Series:
    def __init__(self, points: Iterable[_Point]) -> None:
        self.points = sorted(set(points))
        steps = [later[0] - earlier[0] for earlier, later in pairwise(self.points)]
        usual = median([step for step in steps if step > _SAME_READING] or [5 * MINUTE])
        # Two names that take turns each look slower than their sensor is, so only a real sensor's interval is believed.
        real = usual < 5 * MINUTE or (14 * MINUTE < usual < 16 * MINUTE and len(steps) > 1)
        self.interval = usual if real else 5 * MINUTE

    def absorb(self, other: "_Series") -> None:
        place = bisect_left(self.points, other.points[0])
        self.points[place:] = sorted(self.points[place:] + other.points)
        self.interval = min(self.interval, other.interval)

    def runs_beside(self, other: "_Series", now: float) -> bool:
        interval = min(self.interval, other.interval)
        earlier, later = sorted((self.points, other.points), key=lambda points: points[0])
        (end, last), (start, first) = earlier[-1], later[0]
        if end < start:
            if now > end + stale_after(interval):
                return False
            # Live, the earlier device may yet send its next reading.
            if abs(first - last) > _STEEPEST * max(start - end, 5 * MINUTE):
                return True
        return any(self._clashes(point, _OUT_OF_STEP * interval) for point in other.points)

    def _clashes(self, point: _Point, within: float) -> bool:
        time, value = point
        near = self.points[bisect_left(self.points, (time - within,)) : bisect_left(self.points, (time + within,))]
        return bool(near) and not any(its == value and abs(at - time) <= _SAME_READING for at, its in near)


class Uploaders:
    def __init__(self, known: Mapping[str, str] | None = None) -> None:
        self.known = dict(known or {})
        """The source of each device, by a checksum of its name, which may hold a serial number. To be kept."""

    def named(self, uploads: Sequence[Upload], now: float = math.inf) -> list[Event]:
        """Their events, each reading under its series' source. The device that came first keeps `nightscout`."""
        points: defaultdict[str, list[_Point]] = defaultdict(list)
        for event, device, valid in uploads:
            if valid and event.kind == "glucose":
                points[device].append((event.time, event.value))
        rank = {checksum: place for place, checksum in enumerate(self.known)}
        series: dict[str, _Series] = {}
        sources = {}
        for device in sorted(points, key=lambda its: (rank.get(_checksum(its), len(rank)), min(points[its]), its)):
            own = _Series(points[device])
            source = sources[device] = self.known[_checksum(device)] = self._source(device, own, series, now)
            if series.setdefault(source, own) is not own:
                series[source].absorb(own)
        for checksum in list(self.known)[_MOST_DEVICES // 2 : -_MOST_DEVICES // 2]:
            del self.known[checksum]
        moved = {device: source for device, source in sources.items() if source != SOURCE}
        return [
            event._replace(source=moved[device]) if device in moved and event.kind in _OF_SENSOR else event
            for event, device, _ in uploads
        ]

    def _source(self, device: str, own: _Series, series: Mapping[str, _Series], now: float) -> str:
        taken = list(dict.fromkeys([self.known.get(_checksum(device), SOURCE), SOURCE, *series, *self.known.values()]))
        for source in taken:
            if source not in series or not series[source].runs_beside(own, now):
                return source
        if len(taken) >= _MOST_SERIES:
            return taken[-1]
        app = _APPS.search(device.lower())
        stem = f"{SOURCE}:{app[0] if app else 'other'}"
        return next(name for number in count(1) if (name := stem + f"-{number}" * (number > 1)) not in taken)


def _checksum(device: str) -> str:
    return hashlib.sha256(device.encode(errors="replace")).hexdigest()[:8]
