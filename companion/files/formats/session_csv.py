"""The session CSV: the project's own format, in which any events survive writing and reading unchanged."""

import re
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from functools import lru_cache
from typing import TYPE_CHECKING, TextIO

import numpy as np

from companion.api import ARMBAND_KINDS, SENSOR_KINDS, Event
from companion.files.options import Ambiguous
from companion.files.tables.column import Floats
from companion.files.tables.encodings import plain
from companion.files.tables.header import Layout, Positions, by_name
from companion.files.tables.numbers import read_numbers
from companion.kinds import ENTRY_KINDS, MEAL_NAMES, NOTE, SENSOR_STOP

if TYPE_CHECKING:  # Writing needs no pandas.
    from companion.files.tables.table import Table

_EPOCH = datetime.fromisoformat("1970-01-01")
_KINDS = {plain(kind): kind for kind in (*SENSOR_KINDS, *ARMBAND_KINDS, *ENTRY_KINDS)}
_MEAL_SIZES = {name: size for size, name in MEAL_NAMES.items()}
_LOWEST_ENTRY, _HIGHEST_GLUCOSE = 10, 2000
_NEEDS_QUOTES = re.compile(r'[",;|\t\r\n]')


def write_events(events: Iterable[Event], stream: TextIO) -> None:
    """Writes as the events come. Open a file for it with `encoding="utf-8", newline=""`."""
    stream.write(",".join(Event._fields) + "\n")
    for event in events:
        kind, source, note = _cell(event.kind, True), _cell(event.source, False), _cell(event.note, False)
        stream.write(f"{_time_text(event.time)},{kind},{event.value:.12g},{source},{event.flag},{note}\n")


@lru_cache(maxsize=1)
def _time_text(time: float) -> str:
    milliseconds = round(time * 1000)
    moment = _EPOCH + timedelta(milliseconds=milliseconds)
    return moment.isoformat(timespec="milliseconds" if milliseconds % 1000 else "seconds") + "Z"


@lru_cache(maxsize=256)
def _cell(text: str, is_kind: bool) -> str:
    text = "'" + text if _needs_guard(text, is_kind) else text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _needs_guard(text: str, is_kind: bool) -> bool:
    """An apostrophe goes before what a spreadsheet would take for a formula, or the reader would tidy."""
    return text.startswith(("=", "+", "-", "@", "'")) or text != _tidied(text, is_kind)


def _tidied(text: str, is_kind: bool) -> str:
    return _KINDS.get(plain(text), text.strip()) if is_kind else text.strip()


def _text(cell: str, is_kind: bool = False) -> str:
    return cell[1:] if cell.startswith("'") and _needs_guard(cell[1:], is_kind) else _tidied(cell, is_kind)


def _locate(names: Sequence[str]) -> Positions | None:
    found = by_name(names, {name: f"{name}$" for name in Event._fields})
    return found if {"time", "kind", "value"} <= found.keys() else None


LAYOUT = Layout("session CSV", "", _locate, exported=False, strict=True, lists_unread=True)


def read(table: "Table") -> None:
    table.place_in_time()
    rows = table["kind"].filled()
    rows |= table.where(~rows, "time", str.strip) | table.where(~rows, "value", str.strip)
    table.dated(rows)
    table.skip(rows & ~table["kind"].filled(), "the kind is missing")
    kinds = table["kind"].map(lambda cell: _text(cell, is_kind=True))
    values, _ = read_numbers(table["value"], large=True)
    for row in np.flatnonzero(rows & np.isnan(values)):
        word = plain(table["value"][row])
        if kinds[row] == "meal":
            values[row] = _MEAL_SIZES.get(word, np.nan)
        elif kinds[row] in (NOTE, "sensor_start", SENSOR_STOP) and not word:
            values[row] = 1.0
    table.skip(rows & np.isnan(values), "the value is not a plain number", "value")
    _check_values(table, values)
    table.skip(~table["flag"].has("^(below|above|)$"), "the flag is neither below nor above", "flag")
    source, flag, note = table["source"].labels(_text), table["flag"].labels(plain), table["note"].labels(_text)
    table.add(kinds, values, source=source, flag=flag, note=note)


def _check_values(table: "Table", values: Floats) -> None:
    """Refuses what no reading or meal can be. Glucose that someone typed in mmol/L is converted if they say so."""
    table.skip(
        table["kind"].map(lambda cell: _text(cell, True) == "meal", bool) & ((values < 1) | (values > 3)),
        "a meal's size is not 1 to 3",
        "value",
    )
    glucose = table["kind"].map(lambda cell: _text(cell, True) in ("glucose", "fingerstick"), bool)
    possible = values[glucose & (values > 0)]
    # An export may hold nothing but the lowest values that can be entered.
    exported = len(table.headings) == len(Event._fields) and (possible >= _LOWEST_ENTRY).all()
    if len(possible) and np.median(possible) < 18 and not exported:
        if not (unit := table.findings.options.unit):
            where = f"{table.findings.name}, line {table.lines[glucose][0]}"
            cause = "a session CSV has glucose in mg/dL, but these values look like mmol/L"
            raise Ambiguous(f"{where}: {cause}. Give --unit mgdl or --unit mmol.", "unit")
        values[glucose] *= unit.factor
    table.skip(glucose & ((values <= 0) | (values > _HIGHEST_GLUCOSE)), "no glucose can be this", "value")
    if len(tiny := table.lines[glucose & (values < _LOWEST_ENTRY)]):
        table.findings.remark(
            f"Glucose under {_LOWEST_ENTRY} was read as mg/dL, first on line {tiny[0]}. Is it mmol/L?"
        )
