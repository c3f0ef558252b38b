"""The log's format. docs/storage.md describes it."""

import sqlite3
from collections.abc import Iterable

APPLICATION_ID = 0x476C436F
VERSION = 2
PAGE_SIZE = 1024
"""Each table takes a page at least, which would outweigh a fortnight of readings at SQLite's usual size."""

BLOCK_BITS = 10
"""A block is 1,024 consecutive ids."""
PERIOD_BITS = 24
"""A period is 2^24 milliseconds, about four and a half hours."""

STANDING = "records.id NOT IN (SELECT event FROM withdrawals)"
WELL_DATED = "records.id NOT IN (SELECT event FROM misdatings)"
NOT_UNDONE = "NOT EXISTS (SELECT 1 FROM withdrawals WHERE event = records.id AND undoes_import)"
"""Conditions on the view `records`."""

PACKED_VALUE = """CASE WHEN abs(value) > 1e9 OR round(value * 1000) / 1000.0 != value THEN value
    WHEN value = round(value) THEN CAST(value AS INTEGER) * 2 ELSE CAST(round(value * 1000) AS INTEGER) * 2 + 1 END"""
"""A float takes eight bytes. Whole numbers become even integers, and exact thousandths odd ones."""
_VALUE = "CASE WHEN typeof(packed) = 'real' THEN packed WHEN packed & 1 THEN (packed >> 1) / 1e3 ELSE packed / 2.0 END"


def unpacked(packed: Iterable[int | float]) -> list[float]:
    """As the view does it. SQLite is slow to write floats as text."""
    return [its if isinstance(its, float) else (its >> 1) / 1e3 if its & 1 else its / 2 for its in packed]


KEY_STEM = "substr(key, 1, max(length(key) - 8, 0))"
KEY_ENDING = """CASE WHEN substr(key, -8) GLOB '*[^0-9:]*' OR substr(key, -8) GLOB '*:*:*' THEN substr(key, -8)
    ELSE CAST((instr(substr(key, -8), ':') + 1) || replace(substr(key, -8), ':', '') AS INTEGER) END"""
"""A device's keys differ only at their end. An ending of digits is kept as a number, led by the place of its colon."""

_LATEST_MISDATING = "FROM misdatings WHERE event = events.id ORDER BY misdatings.id DESC LIMIT 1"

_STATEMENTS = [
    f"PRAGMA application_id = {APPLICATION_ID}",
    f"PRAGMA user_version = {VERSION}",
    "CREATE TABLE series (id INTEGER PRIMARY KEY, kind TEXT NOT NULL, source TEXT NOT NULL, UNIQUE (kind, source))",
    """CREATE TABLE details (
        id INTEGER PRIMARY KEY, flag TEXT NOT NULL, note TEXT NOT NULL, clock_offset INTEGER NOT NULL,
        imported INTEGER NOT NULL, UNIQUE (flag, note, clock_offset, imported))""",
    """CREATE TABLE events (
        series INTEGER, time INTEGER, id INTEGER, packed NOT NULL, delay INTEGER, detail INTEGER NOT NULL,
        PRIMARY KEY (series, time, id)) WITHOUT ROWID""",
    "CREATE TABLE blocks (block, period, series INTEGER, PRIMARY KEY (block, period, series)) WITHOUT ROWID",
    "CREATE TABLE stems (id INTEGER PRIMARY KEY, series INTEGER NOT NULL, stem TEXT NOT NULL, UNIQUE (series, stem))",
    "CREATE TABLE keys (stem INTEGER, ending, event INTEGER, PRIMARY KEY (stem, ending, event)) WITHOUT ROWID",
    """CREATE TABLE misdatings (
        id INTEGER PRIMARY KEY, event INTEGER NOT NULL, series INTEGER NOT NULL, time INTEGER NOT NULL,
        why TEXT NOT NULL, arrived INTEGER, afterwards INTEGER NOT NULL)""",
    "CREATE INDEX misdatings_by_event ON misdatings (event)",
    """CREATE TABLE withdrawals (
        id INTEGER PRIMARY KEY, event INTEGER NOT NULL UNIQUE, time INTEGER NOT NULL, logged INTEGER NOT NULL,
        undoes_import INTEGER NOT NULL)""",
    """CREATE TABLE imports (
        id INTEGER PRIMARY KEY, logged INTEGER NOT NULL, arrived INTEGER, after INTEGER NOT NULL,
        last INTEGER NOT NULL)""",
    """CREATE TABLE alarms (
        id INTEGER PRIMARY KEY, time INTEGER NOT NULL, alarm TEXT NOT NULL, state TEXT NOT NULL,
        message TEXT NOT NULL, loudness INTEGER NOT NULL)""",
    "CREATE TABLE state (name TEXT PRIMARY KEY, json TEXT NOT NULL) WITHOUT ROWID",
    "CREATE TABLE head (last_event INTEGER NOT NULL)",
    "INSERT INTO head VALUES (0)",
    f"""CREATE VIEW records AS SELECT
        events.id, series, detail, time, kind, {_VALUE} AS value, source, flag, note,
        CASE WHEN events.id IN (SELECT event FROM misdatings) THEN (SELECT arrived {_LATEST_MISDATING})
            ELSE time / 1000 + delay END AS arrived,
        clock_offset, imported,
        CASE WHEN events.id IN (SELECT event FROM misdatings) THEN (SELECT why {_LATEST_MISDATING})
            ELSE '' END AS misdated
        FROM series CROSS JOIN events ON series = series.id CROSS JOIN details ON details.id = detail""",
    *(
        f"CREATE TRIGGER {table}_no_{action.lower()} BEFORE {action} ON {table}"
        " BEGIN SELECT RAISE(ABORT, 'the log only appends'); END"
        for table in "series details events blocks stems keys misdatings withdrawals imports alarms".split()  # noqa: SIM905
        for action in ("UPDATE", "DELETE")
    ),
]


def version_of(connection: sqlite3.Connection) -> int:
    return int(connection.execute("PRAGMA user_version").fetchone()[0])


def create(connection: sqlite3.Connection) -> None:
    """Make an empty database a log."""
    for statement in _STATEMENTS:
        connection.execute(" ".join(statement.split()))


def with_ids(connection: sqlite3.Connection, after: int, last: int) -> str:
    """What follows FROM to select the records with these ids. It ends in a condition, to which more may be added."""
    ids = f"records.id > {after} AND records.id <= {last}"
    if version_of(connection) == 1:
        return f"records WHERE {ids}"
    return f"({periods_with_ids(after, last)}) AS touched CROSS JOIN records WHERE {IN_PERIOD} AND {ids}"


def periods_with_ids(after: int, last: int) -> str:
    """Events lie in order of series and time. `blocks`, far smaller than an index, says where to look for an id."""
    blocks = f"block BETWEEN {(after + 1) >> BLOCK_BITS} AND {last >> BLOCK_BITS}"
    return f"SELECT DISTINCT period, series FROM blocks WHERE {blocks}"


IN_PERIOD = (
    f"records.series = touched.series AND time >= period << {PERIOD_BITS} AND time < (period + 1) << {PERIOD_BITS}"
)
