"""Records that a Nightscout download marks invalid: importing it withdraws them, and undoing that puts them back.

The log only appends, so a row comes back as a copy. What each import marked and withdrew is kept as a state.
"""

import json
import sqlite3
from collections.abc import Sequence

from companion.api import Event
from companion.kinds import INVALID
from companion.readings.nightscout.copies import LONGEST_REPEAT, Identity, as_logged, identity, is_from_site
from companion.readings.nightscout.mapping import SOURCE
from companion.readings.records import Record
from companion.store.tables import rows as table
from companion.store.tables.schema import NOT_UNDONE, STANDING, with_ids
from companion.store.tables.states import recall, remember

_MARKED = "invalid:"
"""With an import's id: the `marks` that it brought, and the `rows` that it withdrew."""
_RESTORED = "restored"
"""For each copy that was put back, the id of the row that was first imported."""


def reconcile(
    connection: sqlite3.Connection, rows: Sequence[Event | Record]
) -> tuple[Sequence[Event | Record], set[Identity], int]:
    """A file's rows as they are to be imported, its new marks, and how many rows were marks.

    A site's events take the form in which the log has them, and stay out if an earlier import marked them.
    """
    theirs = [row for row in rows if isinstance(row, Event) and is_from_site(row)]
    if not theirs:
        return rows, set(), 0
    others = [row for row in rows if not (isinstance(row, Event) and is_from_site(row))]
    events = [event for event in theirs if not event.kind.startswith(INVALID)]
    marks = {
        identity(its._replace(kind=its.kind.removeprefix(INVALID))) for its in theirs if its.kind.startswith(INVALID)
    }
    states = connection.execute("SELECT json FROM state WHERE name GLOB ?", (f"{_MARKED}*",)).fetchall()
    earlier = {tuple(mark) for (state,) in states for mark in json.loads(state)["marks"]}
    logged = list(_logged(connection, [event.time for event in events], NOT_UNDONE).values())
    count = len(theirs) - len(events)
    if invalid := marks | earlier:
        events = [event for event in events if identity(event) not in invalid]
        logged = [record for record in logged if identity(record.event, record.clock_offset) not in invalid]
    return [*others, *as_logged(events, logged)], marks - earlier, count


def withdraw(connection: sqlite3.Connection, marks: set[Identity]) -> int:
    """For the latest import. Returns how many events that took out of the log."""
    standing = _logged(connection, [mark[0] / 1000 for mark in marks], STANDING)
    found = {id: its for id, its in standing.items() if identity(its.event, its.clock_offset) in marks}
    # The mark keeps an imported row out, so the row itself need not: it is as good as undone.
    connection.executemany(
        "INSERT INTO withdrawals VALUES (NULL, ?, ?, ?, ?)",
        [(id, round(its.event.time * 1000), table.now_ms(), its.imported) for id, its in found.items()],
    )
    if marks:
        (import_id,) = connection.execute("SELECT max(id) FROM imports").fetchone()
        remember(connection, f"{_MARKED}{import_id}", {"marks": sorted(marks), "rows": list(found)})
    return len({record.event for record in found.values()})


def undo(connection: sqlite3.Connection, import_id: int, after: int, last: int) -> int:
    """Forget an import's marks, put back what they withdrew, and withdraw the copies of its own rows. Counts those."""
    restored, events = recall(connection, _RESTORED), set()
    for copy in [copy for copy, first in restored.items() if after < first <= last]:
        row = f"{with_ids(connection, int(copy) - 1, int(copy))} AND imported AND {STANDING}"
        events |= {record.event for record in table.select_records(connection, row).values()}
        connection.execute(f"INSERT INTO withdrawals SELECT NULL, id, time, ?, 1 FROM {row}", (table.now_ms(),))
    for id in recall(connection, f"{_MARKED}{import_id}").get("rows", ()):
        row, copy_id = with_ids(connection, id - 1, id), table.last_id(connection) + 1
        events.add(table.select_records(connection, row)[id].event)
        # Read first, since the statements that put it in would find their own work.
        cursor = connection.execute(f"SELECT {copy_id} AS id, {table.RECORD_COLUMNS} FROM {row}")
        values = dict(zip([column[0] for column in cursor.description], cursor.fetchone(), strict=True))
        query = "SELECT " + ", ".join(f":{name} AS {name}" for name in values)
        table.insert_rows(connection, query, values, last=copy_id, keyed=False, misdated=bool(values["misdated"]))
        restored[str(copy_id)] = restored.get(str(id), id)
    connection.execute("DELETE FROM state WHERE name = ?", (f"{_MARKED}{import_id}",))
    if events:
        remember(connection, _RESTORED, restored)
    return len(events)


def _logged(connection: sqlite3.Connection, times: list[float], condition: str) -> dict[int, Record]:
    """The site's rows about these times of its own, by id."""
    if not times:
        return {}
    least, most = connection.execute("SELECT min(clock_offset), max(clock_offset) FROM details").fetchone()
    bounds = min(times) - (most or 0) - LONGEST_REPEAT, max(times) - (least or 0) + LONGEST_REPEAT
    rows = f"records WHERE source GLOB '{SOURCE}*' AND time BETWEEN ? AND ? AND {condition}"
    return table.select_records(connection, rows, *map(table.floor_ms, bounds))
