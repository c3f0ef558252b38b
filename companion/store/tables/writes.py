"""Adding, withdrawing and marking records, each inside the caller's transaction."""

import sqlite3
from collections.abc import Iterable

from companion.api import Event
from companion.readings.duplicates import is_resent, resent_within
from companion.readings.records import Record
from companion.store.tables import rows
from companion.store.tables.rows import RECORD_COLUMNS, SAME_EVENT, as_record, as_row, as_stored
from companion.store.tables.schema import (
    BLOCK_BITS,
    KEY_ENDING,
    KEY_STEM,
    NOT_UNDONE,
    PERIOD_BITS,
    STANDING,
    version_of,
    with_ids,
)
from companion.store.unsaved import Unsaved

_NAMES = ("id", *RECORD_COLUMNS.split(", "), "key")
_ONE_ROW = "SELECT " + ", ".join(f":{name} AS {name}" for name in _NAMES)
_NEARBY = f"""SELECT {RECORD_COLUMNS}, NOT {STANDING} FROM records
    WHERE kind = ? AND source = ? AND time BETWEEN ? AND ? AND {NOT_UNDONE}"""
_KEYED = f"""SELECT event FROM (SELECT ? AS key) CROSS JOIN series CROSS JOIN stems CROSS JOIN keys
    WHERE kind = ? AND source = ? AND stems.series = series.id AND stems.stem = {KEY_STEM}
    AND keys.stem = stems.id AND ending = {KEY_ENDING}"""
_KEYED_IN_FORMAT_1 = "SELECT id FROM events INDEXED BY events_by_key WHERE key = ? AND kind = ? AND source = ?"
_NOTHING = Unsaved()


def append(connection: sqlite3.Connection, records: Iterable[Record]) -> list[Record]:
    """Returns those that were new, as they are stored."""
    added, id, places = [], rows.last_id(connection), set()
    for record in map(rows.record_as_stored, records):
        if not is_known(connection, record):
            id, (time, kind, value, *labels) = id + 1, as_row(record.event)
            place = (kind, *labels, record.clock_offset, record.imported, id >> BLOCK_BITS, time >> PERIOD_BITS)
            cells = (id, time, kind, value, *labels, *record[2:], record.key)
            values = dict(zip(_NAMES, cells, strict=True))
            rows.insert_rows(
                connection,
                _ONE_ROW,
                values,
                last=id,
                keyed=record.key is not None,
                misdated=bool(record.misdated),
                filed=place in places,
            )
            places.add(place)
            added.append(record)
    return added


def is_known(connection: sqlite3.Connection, record: Record, unsaved: Unsaved = _NOTHING) -> bool:
    """Whether the log has it already, by its key or its content. `unsaved` may have withdrawn or marked that row."""
    if record.key is not None and _key_is_taken(connection, record, unsaved):
        return True
    event, within = record.event, resent_within(record.event)
    bounds = round((event.time - within) * 1000), round((event.time + within) * 1000)
    for row in connection.execute(_NEARBY, (event.kind, event.source, *bounds)).fetchall():
        known = as_record(row[:-1])
        known, withdrawn = unsaved.set_back.get(known, known), row[-1] or known.event in unsaved.withdrawn
        if is_resent(event, known.event) and _keeps_out(known, record, withdrawn=withdrawn):
            return True
    return False


def withdraw(connection: sqlite3.Connection, event: Event) -> None:
    """Every copy of it."""
    connection.execute(
        f"INSERT INTO withdrawals SELECT NULL, id, time, ?, 0 FROM records WHERE {SAME_EVENT} AND {STANDING}",
        (rows.now_ms(), *as_row(as_stored(event))),
    )


def mark_set_back(connection: sqlite3.Connection, records: Iterable[Record], arrived: float | None) -> None:
    """A record names the row that equals it or, if there is none, the one that has been marked since it was read."""
    query = f"SELECT id, series, time, arrived, misdated FROM records WHERE {SAME_EVENT} AND imported = ?"
    named = set()
    for record in map(rows.record_as_stored, records):
        copies = connection.execute(query, (*as_row(record.event), record.imported)).fetchall()
        equal = [row for row in copies if row[3:] == (record.arrived, record.misdated)]
        named |= {row[:3] for row in equal or [row for row in copies if row[4] == "set_back"] or copies}
    marks = [(*row, rows.whole_seconds(arrived)) for row in sorted(named)]
    connection.executemany("INSERT INTO misdatings VALUES (NULL, ?, ?, ?, 'set_back', ?, 1)", marks)


def _keeps_out(known: Record, new: Record, *, withdrawn: bool) -> bool:
    if withdrawn:
        return new.key is not None  # The user may type it again, but a device may not bring it back.
    if known.imported and not new.imported:
        return False  # The import may be undone.
    return not known.misdated or (known.misdated == new.misdated and known.event == new.event)


def _key_is_taken(connection: sqlite3.Connection, record: Record, unsaved: Unsaved) -> bool:
    """A misdated row holds its key only against the same value: a corrupt date must not block the true reading."""
    event, query = record.event, _KEYED if version_of(connection) > 1 else _KEYED_IN_FORMAT_1
    for (id,) in connection.execute(query, (record.key, event.kind, event.source)).fetchall():
        if not (unsaved.set_back or connection.execute("SELECT 1 FROM misdatings WHERE event = ?", (id,)).fetchone()):
            return True
        for known in rows.select_records(connection, with_ids(connection, id - 1, id)).values():
            if known.event.value == event.value or not unsaved.set_back.get(known, known).misdated:
                return True
    return False
