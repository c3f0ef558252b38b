"""How much the readers take. docs/files.md states these figures."""

from companion.errors import UserError

MEGABYTE = 10**6
GIGABYTE = 10**9

FILE_BYTES = 16 * GIGABYTE
UNPACKED_BYTES = 32 * GIGABYTE
"""All that one archive unpacks to."""
LOADED_BYTES = GIGABYTE
"""One table, FIT file, Nightscout file or unpacked workbook: unlike XML and other JSON, these are held in memory."""
WORKBOOK_CELLS = 15_000_000
"""A sheet of Excel's full height and 14 columns. More could not be read in 2 GB of memory."""
WORKBOOK_ROW_CELLS = 8
"""A row costs as much memory as this many cells, however narrow it is."""
WORKBOOK_TEXT = 200 * MEGABYTE
ARCHIVE_DEPTH = 3
ARCHIVE_MEMBERS = 20_000
DEPTH = 50
"""Levels of XML or JSON."""
ITEM_BYTES = 16 * MEGABYTE
"""One cell, XML tag or JSON record."""
EVENTS = 20_000_000
"""Events in one file, and rows in one table."""


def check_size(name: str, size: int, limit: int, what: str) -> None:
    if size > limit:
        shown = f"{limit / GIGABYTE:g} GB" if limit >= GIGABYTE else f"{limit / MEGABYTE:g} MB"
        raise UserError(f"{name}: {what} is over the limit of {shown}. Export a shorter period.")


def check_count(name: str, count: int, what: str) -> None:
    if count > EVENTS:
        raise UserError(f"{name}: it holds more than the limit of {EVENTS:,} {what}. Export a shorter period.")
