"""The user's log of events. It only appends: taking an entry back is a further record."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, Self

from companion.api import Event
from companion.readings.records import Record
from companion.store.backups import list_backups, recover
from companion.store.connections import PATIENCE
from companion.store.database import FILE_NAME, Database
from companion.store.errors import LogDamaged, LogError
from companion.store.folder import refuse_network_folder
from companion.store.history import StoredHistory
from companion.store.migration import convert, format1
from companion.store.tables import export, states, writes
from companion.store.tables.rows import as_stored, last_id, select_records, storable, whole_seconds
from companion.store.tables.schema import version_of, with_ids

__all__ = ["AlarmRecord", "Log", "as_stored"]

AlarmRecord = tuple[float, str, str, str, int]


class Log(StoredHistory):
    """Every method may be called from any thread, and raises `LogError` when the disk refuses."""

    def __init__(self, database: Database, notice: str = "") -> None:
        super().__init__(database.reading)
        self.database = database
        self.notice = notice
        """What the user must be told about how it was opened."""

    @classmethod
    def open(cls, folder: Path, *, wait: bool = True) -> Self:
        """The newest sound backup takes the place of a log that is damaged, or that has gone.

        A log of format 1 is migrated first. Without `wait`, or if that fails, it can be read but not yet written.
        """
        refuse_network_folder(folder.absolute())
        log = cls(*_open_or_recover(folder.absolute() / FILE_NAME))
        if not log.database.outdated:
            convert.clear_leftovers(log.database)
        elif wait:
            try:
                log.migrate()
            except LogError as error:
                log.notice = f"{log.notice} {error}".strip()
        return log

    def migrate(self, progress: Callable[[float], None] = lambda _: None, *, wait: bool = True) -> None:
        """Bring it to the present format. Without `wait`, it returns if another program is doing so."""
        convert.migrate(self.database, progress, wait=wait)

    @property
    def folder(self) -> Path:
        return self.database.path.parent

    def close(self) -> None:
        self.database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def append(self, records: Iterable[Record], patience: float = PATIENCE) -> list[Record]:
        """Log the records that are new, and return them once they are on disk."""
        with self.database.writing(patience) as connection:
            return writes.append(connection, records)

    def add_entry(self, *records: Record) -> bool:
        """Like `append`, but a log of format 1 takes them too, without their arrival. Returns whether any was new."""
        if not any(record.misdated for record in records):
            with self.database.writing_format_1() as connection:
                if connection:
                    return sum(format1.add_entry(connection, as_stored(its.event), its.key) for its in records) > 0
        return bool(self.append(records))

    def last_record(self) -> tuple[Record | None, float | None]:
        """The row logged last, and when. An imported one may carry another arrival, from the log that exported it."""
        with self.database.reading() as connection:
            last = last_id(connection)
            record = select_records(connection, with_ids(connection, last - 1, last)).get(last)
            if record is None or version_of(connection) == 1:
                return record, None
            query = """SELECT arrived FROM imports WHERE last = ?1
                AND NOT EXISTS (SELECT 1 FROM misdatings WHERE event = ?1 AND afterwards)"""
            imported = connection.execute(query, (last,)).fetchone()
        return record, whole_seconds(imported[0]) if imported else record.arrived

    def everything(self) -> Iterator[Event | Record]:
        """For export: withdrawn entries too, marked by their kind, and as records those with a notable arrival."""
        with self.database.snapshot() as connection:
            yield from export.all_rows(connection)

    def has_notable_rows(self) -> bool:
        """Whether any row of `everything` is misdated or has a clock offset."""
        with self.database.reading() as connection:
            return export.has_notable_rows(connection)

    def record_alarms(self, alarms: Iterable[AlarmRecord], patience: float = PATIENCE) -> None:
        with self.database.writing(patience) as connection:
            connection.executemany(
                "INSERT INTO alarms (time, alarm, state, message, loudness) VALUES (round(? * 1000), ?, ?, ?, ?)",
                [(time, alarm, state, storable(text), loudness) for time, alarm, state, text, loudness in alarms],
            )

    def alarms(self, most: int) -> list[AlarmRecord]:
        """The latest, oldest first."""
        query = "SELECT time / 1000.0, alarm, state, message, loudness FROM alarms ORDER BY id DESC LIMIT ?"
        with self.database.reading() as connection:
            return connection.execute(query, (most,)).fetchall()[::-1]

    def recall(self, name: str) -> dict[str, Any]:
        with self.database.reading() as connection:
            return states.recall(connection, name)

    def remember(self, name: str, state: dict[str, Any], patience: float = PATIENCE) -> None:
        with self.database.writing(patience) as connection:
            states.remember(connection, name, state)


def _open_or_recover(path: Path) -> tuple[Database, str]:
    lost = not (path.exists() and path.stat().st_size) and list_backups(path.parent)
    cause = f"The log {path} was missing or empty. (To start afresh, move its backups away too.)"
    try:
        if not lost:
            return Database(path), ""
    except LogDamaged as damage:
        cause = damage.cause
    notice = f"{cause} {recover(path)}"
    return Database(path), notice
