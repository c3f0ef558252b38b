"""Between records and the log's rows: what is rounded, how rows are put in, and how they are read out."""

import json
import math
import sqlite3
import time
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache, partial
from typing import Any

from companion.api import Event
from companion.errors import UserError
from companion.readings.records import Record
from companion.store.tables.schema import BLOCK_BITS, KEY_ENDING, KEY_STEM, PACKED_VALUE, PERIOD_BITS

EVENT_COLUMNS = "time, kind, value, source, flag, note"
RECORD_COLUMNS = f"{EVENT_COLUMNS}, arrived, clock_offset, misdated, imported"
SAME_EVENT = "time = ? AND kind = ? AND value = ? AND source = ? AND flag = ? AND note = ?"

make_event: Callable[[Iterable[object]], Event] = partial(tuple.__new__, Event)
"""`Event._make` at half the cost."""


def as_stored(event: Event) -> Event:
    """The log keeps milliseconds and 12 significant digits; what is shown live is what a replay will see."""
    if not (math.isfinite(event.value) and abs(event.time) < 1e11):
        raise UserError(f"A {event.kind} needs a time and a finite value.")
    return Event(round(event.time * 1000) / 1000, event.kind, float(f"{event.value:.12g}"), *map(storable, event[3:]))


def storable(text: str) -> str:
    """A path or an argument can hold bytes that are no characters, which SQLite refuses."""
    return text.encode(errors="replace").decode()


def record_as_stored(record: Record) -> Record:
    arrived, offset = whole_seconds(record.arrived), float(round(record.clock_offset))
    return record._replace(event=as_stored(record.event), arrived=arrived, clock_offset=offset)


def whole_seconds(moment: float | None) -> float | None:
    return None if moment is None else float(math.floor(moment))


def as_row(event: Event) -> tuple[Any, ...]:
    return round(event.time * 1000), *event[1:]


def as_record(row: tuple[Any, ...]) -> Record:
    """From `RECORD_COLUMNS`."""
    arrived, offset, misdated, imported = row[6:]
    event = Event(row[0] / 1000, *row[1:6])
    return Record(event, None, whole_seconds(arrived), float(offset), misdated, bool(imported))


def now_ms() -> int:
    return round(time.time() * 1000)


def floor_ms(seconds: float) -> int:
    milliseconds = round(max(-1e12, min(seconds, 1e12)) * 1000)
    return milliseconds - (milliseconds / 1000 > seconds)


def select_columns(connection: sqlite3.Connection, columns: str, rows: str, *values: object) -> list[list[Any]]:
    """A list for each column, fetched in one step.

    SQLite gives up Python's lock at every step, and winning it back from a busy thread takes milliseconds a row.
    """
    arrays = ", ".join(f"json_group_array({column})" for column in columns.split(", "))
    return [json.loads(array) for array in connection.execute(f"SELECT {arrays} FROM {rows}", values).fetchone()]


def select_records(connection: sqlite3.Connection, rows: str, *values: object) -> dict[int, Record]:
    """By id, in the order of the log. `rows` is what follows FROM."""
    columns = select_columns(connection, f"records.id, {RECORD_COLUMNS}", rows, *values)
    return {row[0]: as_record(row[1:]) for row in sorted(zip(*columns, strict=True))}


def last_id(connection: sqlite3.Connection) -> int:
    return int(connection.execute("SELECT last_event FROM head").fetchone()[0])


def insert_rows(
    connection: sqlite3.Connection,
    query: str,
    values: Mapping[str, object],
    *,
    last: int,
    keyed: bool,
    misdated: bool,
    filed: bool = False,
) -> None:
    """The one way into the log. `query` gives `id`, `key` and `RECORD_COLUMNS`.

    Its ids follow `last_id` and end at `last`.
    `keyed` and `misdated` say whether any row may be so, which saves looking.
    So does `filed`, which says that the log has the series, details and block of each already.
    """
    for statement in _insertions(query, keyed, misdated, filed):
        connection.execute(statement, values)
    connection.execute("UPDATE head SET last_event = ?", (last,))


@lru_cache(maxsize=16)
def _insertions(query: str, keyed: bool, misdated: bool, filed: bool) -> list[str]:
    new, of_series = f"({query}) AS new", "CROSS JOIN series USING (kind, source)"
    statements = [
        f"INSERT OR IGNORE INTO series SELECT DISTINCT NULL, kind, source FROM {new}",
        f"INSERT OR IGNORE INTO details SELECT DISTINCT NULL, flag, note, clock_offset, imported FROM {new}",
        f"""INSERT OR IGNORE INTO blocks SELECT DISTINCT new.id >> {BLOCK_BITS}, time >> {PERIOD_BITS}, series.id
            FROM {new} {of_series}""",
    ] * (not filed)
    statements.append(
        f"""INSERT INTO events SELECT series.id, time, new.id, {PACKED_VALUE}, arrived - time / 1000, details.id
            FROM {new} {of_series} CROSS JOIN details USING (flag, note, clock_offset, imported)"""
    )
    if keyed:
        statements += [
            f"INSERT OR IGNORE INTO stems SELECT NULL, series.id, {KEY_STEM} FROM {new} {of_series} WHERE key NOT NULL",
            f"""INSERT INTO keys SELECT stems.id, {KEY_ENDING}, new.id FROM {new} {of_series}
                CROSS JOIN stems ON stems.series = series.id AND stem = {KEY_STEM} WHERE key NOT NULL""",
        ]
    if misdated:
        statements.append(
            f"""INSERT INTO misdatings SELECT NULL, new.id, series.id, time, misdated, arrived, 0
                FROM {new} {of_series} WHERE misdated != ''"""
        )
    return statements
