"""Reading the events that are on disk."""

import json
import math
import sqlite3
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import AbstractContextManager
from itertools import groupby
from operator import itemgetter
from typing import Any

from companion.api import ARMBAND_KINDS, Event
from companion.readings.records import Record
from companion.readings.stretch import Samples, Stretch
from companion.store.changes import Changes, Mark, changes_since, mark_of, stamp_of
from companion.store.tables.rows import EVENT_COLUMNS, floor_ms, make_event, select_columns, select_records
from companion.store.tables.schema import STANDING, WELL_DATED, unpacked, version_of

Kinds = Collection[str] | None


class History(ABC):
    """A range of time leaves out its start and includes its end. Withdrawn rows are never given."""

    @abstractmethod
    def between(self, after: float, until: float, kinds: Kinds = None) -> list[Event]:
        """The distinct events that are not misdated, sorted."""

    @abstractmethod
    def records(self, after: float, until: float, kinds: Kinds = None) -> list[Record]:
        """Every copy, in the order of the log. A misdated one is selected by its arrival. Keys may be missing."""

    @abstractmethod
    def edge(self, after: float, until: float, kinds: Kinds = None, *, newest: bool = False) -> float | None:
        """The time of the oldest or newest event that `between` would give."""

    def stretch(self, after: float, until: float) -> Stretch:
        """What `between` gives, in the form that is quickest to go through."""
        return Stretch(self.between(after, until))

    def first_after(self, time: float) -> float | None:
        return self.edge(time, math.inf)

    def span(self, kinds: Kinds = None) -> tuple[float, float] | None:
        first, last = (self.edge(-math.inf, math.inf, kinds, newest=newest) for newest in (False, True))
        return None if first is None or last is None else (first, last)


class StoredHistory(History):
    def __init__(self, reading: Callable[[], AbstractContextManager[sqlite3.Connection]]) -> None:
        self._reading = reading

    def between(self, after: float, until: float, kinds: Kinds = None) -> list[Event]:
        with self._reading() as connection:
            return _events(connection, after, until, _of(kinds), *(kinds or ()))

    def stretch(self, after: float, until: float) -> Stretch:
        with self._reading() as connection:
            samples = _samples(connection, after, until) if version_of(connection) > 1 else None
            if samples is None:
                return Stretch(_events(connection, after, until, "1"))
            return Stretch(_events(connection, after, until, f"NOT {_of(ARMBAND_KINDS)}", *ARMBAND_KINDS), samples)

    def records(self, after: float, until: float, kinds: Kinds = None) -> list[Record]:
        wanted, values = f"{_of(kinds)} AND {STANDING}", (floor_ms(after), floor_ms(until), *(kinds or ()))
        dated = f"SELECT * FROM records WHERE time > ?1 AND time <= ?2 AND {wanted} AND {WELL_DATED}"
        misdated = f"""SELECT records.* FROM misdatings AS its CROSS JOIN records
            ON records.series = its.series AND records.time = its.time AND records.id = its.event
            WHERE its.arrived * 1000 > ?1 AND its.arrived * 1000 <= ?2 AND its.arrived = records.arrived AND {wanted}"""
        with self._reading() as connection:
            rows = f"({dated} UNION ALL {misdated}) AS records"
            return list(select_records(connection, rows, *values, *(kinds or ())).values())

    def edge(self, after: float, until: float, kinds: Kinds = None, *, newest: bool = False) -> float | None:
        pick, order = (max, "DESC") if newest else (min, "ASC")
        with self._reading() as connection:
            # The index of format 1 finds the edge of one kind at a time.
            groups = [[kind] for kind in kinds] if kinds and version_of(connection) == 1 else [kinds]
            times = []
            for group in groups:
                query = f"""SELECT {pick.__name__}((SELECT time FROM records WHERE series = its.id AND time > ?
                    AND time <= ? AND {_of(group)} AND {STANDING} AND {WELL_DATED} ORDER BY time {order} LIMIT 1))
                    FROM series AS its"""
                times += connection.execute(query, (floor_ms(after), floor_ms(until), *(group or ()))).fetchone()
        return pick((time / 1000 for time in times if time is not None), default=None)

    def mark(self) -> Mark:
        with self._reading() as connection:
            return mark_of(connection)

    def changes(self, since: Mark) -> Changes:
        """What any process has logged since then."""
        with self._reading() as connection:
            return changes_since(connection, since)

    def stamp(self, mark: Mark) -> str:
        """Identifies the log up to a mark: a replaced log, or one restored and continued, has another stamp."""
        with self._reading() as connection:
            return stamp_of(connection, mark)


def _events(connection: sqlite3.Connection, after: float, until: float, wanted: str, *values: object) -> list[Event]:
    rows = f"records WHERE time > ? AND time <= ? AND {wanted} AND {STANDING} AND {WELL_DATED}"
    times, *others = _event_columns(connection, rows, floor_ms(after), floor_ms(until), *values)
    events = sorted(map(make_event, zip([time / 1000 for time in times], *others, strict=True)))
    return list(map(itemgetter(0), groupby(events)))


def _samples(connection: sqlite3.Connection, after: float, until: float) -> list[Samples] | None:
    """All the armband's readings; nothing if one has a flag or a note."""
    rows = f"events AS records WHERE series = its.id AND time > ? AND time <= ? AND {STANDING} AND {WELL_DATED}"
    annotated = "max(detail IN (SELECT id FROM details WHERE flag != '' OR note != ''))"
    columns = f"printf('[%s,%s,%d]', json_group_array(time), json_group_array(packed), {annotated})"
    query = f"SELECT kind, source, (SELECT {columns} FROM {rows}) FROM series AS its WHERE {_of(ARMBAND_KINDS)}"
    samples = []
    for kind, source, text in connection.execute(query, (floor_ms(after), floor_ms(until), *ARMBAND_KINDS)).fetchall():
        times, packed, is_annotated = json.loads(text)
        if is_annotated:
            return None
        if times:
            samples.append(Samples(kind, source, [time / 1000 for time in times], unpacked(packed)))
    return samples


def _event_columns(connection: sqlite3.Connection, rows: str, *values: object) -> Sequence[Iterable[Any]]:
    """Each text is fetched once, and shared by the events that have it."""
    if version_of(connection) == 1:
        return select_columns(connection, EVENT_COLUMNS, rows, *values)
    times, numbers, series, details = select_columns(connection, "time, value, series, detail", rows, *values)

    def texts(table: str, columns: str, ids: list[int]) -> list[Iterable[str]]:
        wanted = f"{table} WHERE id IN (SELECT value FROM json_each(?))"
        known, *cells = select_columns(connection, f"id, {columns}", wanted, str(list(set(ids))))
        return [map(dict(zip(known, each, strict=True)).__getitem__, ids) for each in cells]

    kinds, sources = texts("series", "kind, source", series)
    return times, kinds, numbers, sources, *texts("details", "flag, note", details)


def _of(kinds: Kinds) -> str:
    return "1" if kinds is None else f"kind IN ({', '.join('?' * len(kinds))})"
