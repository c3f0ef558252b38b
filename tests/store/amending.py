"""Amending a log straight on disk. The app does so through a `BufferedLog`."""

from companion.store.tables import writes


def withdraw(log, event, replacement=None):
    with log.database.writing() as connection:
        writes.withdraw(connection, event)
        writes.append(connection, [replacement] if replacement else [])


def mark_set_back(log, records, arrived):
    with log.database.writing() as connection:
        writes.mark_set_back(connection, records, arrived)
