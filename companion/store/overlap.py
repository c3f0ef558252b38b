"""What the log already has of the rows that are to be imported, at their own times or in another time zone."""

import sqlite3
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from companion.api import Event
from companion.kinds import WITHDRAWN
from companion.readings.records import Record
from companion.store.invalid import reconcile
from companion.store.log import Log
from companion.store.tables.schema import NOT_UNDONE, STANDING

_HOUR = 3_600_000
"""Times here are the log's milliseconds."""
_QUARTER, _FARTHEST = _HOUR // 4, 26 * _HOUR
"""Zones differ by whole quarters of an hour, and by this much at most."""
_PROBES = 200
_ALIKE = 0.9
_FEWEST_VALUES = 5
_BY_CHANCE = 12
"""Readings at the ends of a stretch that may equal those an hour away."""

_What = tuple[str, float, str, str, str]
"""An event without its time."""


class Overlap(NamedTuple):
    new: Counter[str]
    """How many events of each kind the log lacks."""
    misplaced: Sequence[tuple[int, int]] = ()
    """The id and time of each imported row that is one of these events, whole hours away."""
    shift: float = 0.0
    """The hours by which the log has those later."""

    def clash(self) -> str:
        way = "later" if self.shift > 0 else "earlier"
        return (
            f"the log already has {len(self.misplaced):,} of these events, {abs(self.shift):g} h {way}, "
            "from an import in another time zone"
        )


def find_overlap(log: Log, rows: Sequence[Event | Record], *, local_times: bool) -> Overlap:
    """Only `local_times`, which carry no zone, can have been placed differently before."""
    events = [row.event if isinstance(row, Record) else row for row in rows]
    events = [event for event in events if not event.kind.startswith(WITHDRAWN)]
    if not events or log.database.still_outdated():
        return Overlap(Counter(event.kind for event in events))
    with log.database.reading() as connection:
        events = [row for row in reconcile(connection, events)[0] if isinstance(row, Event)]
        known, imported = _logged(connection, events) if events else (set(), {})
    new = [event for event in events if (_ms(event), event[1:]) not in known] if known else events
    counts = Counter(event.kind for event in new)
    if not (local_times and new and imported and (shift := _likeliest_shift(new, imported))):
        return Overlap(counts)
    # Two zones that change their clocks on different days are an hour nearer or farther for a part of the year.
    exact = _misplaced(events, new, imported, [shift])
    near = _misplaced(events, new, imported, [each for each in (shift, shift - _HOUR, shift + _HOUR) if each])
    return Overlap(counts, exact if exact and len(near) <= len(exact) + _BY_CHANCE else near, shift / _HOUR)


def _ms(event: Event) -> int:
    return round(event.time * 1000)


def _logged(
    connection: sqlite3.Connection, events: list[Event]
) -> tuple[set[tuple[int, _What]], dict[_What, dict[int, int]]]:
    """What counts as known around these times; and the id of each standing imported row, by its time."""
    times = [event.time for event in events]
    query = f"""SELECT id, time, clock_offset, imported AND {STANDING}, kind, value, source, flag, note FROM records
        WHERE kind = ? AND source = ? AND time BETWEEN ? AND ? AND {NOT_UNDONE}"""
    span = (min(times) * 1000 - _FARTHEST, max(times) * 1000 + _FARTHEST)
    known: set[tuple[int, _What]] = set()
    imported: defaultdict[_What, dict[int, int]] = defaultdict(dict)
    for series in {(event.kind, event.source) for event in events}:
        for row in connection.execute(query, (*series, *span)):
            id, time, clock_offset, is_imported = row[:4]
            known.update(((time, row[4:]), (time + clock_offset * 1000, row[4:])))
            if is_imported:
                imported[row[4:]][time] = id
    return known, dict(imported)


def _likeliest_shift(new: list[Event], imported: dict[_What, dict[int, int]]) -> int:
    """A whole day is none: people do eat and inject the same at the same hour."""
    logged = sorted(time for times in imported.values() for time in times)
    times = sorted(new, key=_ms)
    near = times[
        bisect_left(times, logged[0] - _FARTHEST, key=_ms) : bisect_right(times, logged[-1] + _FARTHEST, key=_ms)
    ]
    shifts = [shift for shift in range(-_FARTHEST, _FARTHEST + 1, _QUARTER) if shift % (24 * _HOUR)]
    votes: Counter[int] = Counter()
    for event in near[:: len(near) // _PROBES + 1]:
        time, alike = _ms(event), imported.get(event[1:], {})
        votes.update(shift for shift in shifts if time + shift in alike)
    return votes.most_common(1)[0][0] if votes else 0


def _misplaced(
    events: list[Event], new: list[Event], imported: dict[_What, dict[int, int]], shifts: list[int]
) -> list[tuple[int, int]]:
    """Empty unless the match is too good for chance: all of the file, or all of a long and varied stretch of it."""

    def twins(event: Event) -> list[tuple[int, int]]:
        alike, own = imported.get(event[1:], {}), _ms(event)
        return [(alike[own + shift], own + shift) for shift in shifts if own + shift in alike]

    matched = [event for event in new if twins(event)]
    first, last = min(event.time for event in matched), max(event.time for event in matched)
    values = len({event[1:3] for event in matched})
    whole = len(matched) >= _ALIKE * len(new) and values > 1
    within = sum(first <= event.time <= last for event in new)
    stretch = len(matched) >= _ALIKE * within and values >= _FEWEST_VALUES and (last - first) * 1000 > abs(shifts[0])
    if not (whole or stretch):
        return []
    # A flat curve has readings that pass for known at both times.
    around = (event for event in events if first - 3600 <= event.time <= last + 3600)
    return sorted({twin for event in around for twin in twins(event)})
