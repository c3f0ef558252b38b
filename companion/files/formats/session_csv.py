"""The session CSV: the project's own format, in which any events survive writing and reading unchanged."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from functools import lru_cache
from typing import TYPE_CHECKING, TextIO, get_args

import numpy as np

from companion.api import ARMBAND_KINDS, SENSOR_KINDS, Event
from companion.errors import UserError
from companion.files.findings import Labels
from companion.files.options import Ambiguous
from companion.files.tables.column import Floats, Mask
from companion.files.tables.encodings import plain
from companion.files.tables.header import Layout, Positions, by_name
from companion.files.tables.numbers import read_numbers
from companion.kinds import ENTRY_KINDS, MEAL_NAMES, NOTE, SENSOR_STOP
from companion.readings.records import Misdated, Record

if TYPE_CHECKING:  # Writing needs no pandas.
    from companion.files.tables.table import Table

_EPOCH = datetime.fromisoformat("1970-01-01")
_ARRIVAL = ("arrived", "clock_offset", "misdated")
_MISDATED: dict[str, Misdated] = {plain(why): why for why in get_args(Misdated)}
_KINDS = {plain(kind): kind for kind in (*SENSOR_KINDS, *ARMBAND_KINDS, *ENTRY_KINDS)}
_MEAL_SIZES = {name: size for size, name in MEAL_NAMES.items()}
_LOWEST_ENTRY, _HIGHEST_GLUCOSE = 10, 2000
_NEEDS_QUOTES = re.compile(r'[",;|\t\r\n]')


def write_events(rows: Iterable[Event | Record], stream: TextIO, *, arrivals: bool = False) -> None:
    """Writes as the rows come. Open a file for it with `encoding="utf-8", newline=""`.

    `arrivals` adds the columns that a record needs.
    """
    stream.write(",".join(Event._fields + _ARRIVAL * arrivals) + "\n")
    blank = "," * len(_ARRIVAL) * arrivals
    for row in rows:
        if isinstance(row, Record) and not arrivals:
            raise UserError("The log changed just as the export began. Export it again.")
        event, more = (row.event, _arrival_cells(row)) if isinstance(row, Record) else (row, blank)
        kind, source, note = _cell(event.kind, True), _cell(event.source, False), _cell(event.note, False)
        stream.write(f"{_time_text(event.time)},{kind},{event.value:.12g},{source},{event.flag},{note}{more}\n")


def _arrival_cells(record: Record) -> str:
    arrived = "" if record.arrived is None else _time_text(record.arrived)
    return f",{arrived},{round(record.clock_offset) or ''},{record.misdated}"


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
    found = by_name(names, {name: f"{name.replace('_', '.?')}$" for name in Event._fields + _ARRIVAL})
    return found if {"time", "kind", "value"} <= found.keys() else None


LAYOUT = Layout("session CSV", "", _locate, exported=False, strict=True, lists_unread=True)


def read(table: "Table") -> None:
    table.place_in_time()
    rows = table["kind"].filled()
    rows |= table.where(~rows, "time", str.strip) | table.where(~rows, "value", str.strip)
    misdated = table["misdated"].filled()
    table.dated(rows & ~misdated)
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
    if (notable := (misdated | table["clock_offset"].filled()) & rows & table.open).any():
        _add_records(table, notable, values, (kinds, source, flag, note))
        table.account_for(misdated)
    table.add(kinds, np.where(misdated, np.nan, values), source=source, flag=flag, note=note)


def _add_records(table: "Table", rows: Mask, values: Floats, labels: Sequence[Labels]) -> None:
    """A misdated row may have any date: that is what is wrong with it."""
    times, arrivals = table.times.utc.copy(), np.full(len(rows), np.nan)
    for column, moments, wanted in (("time", times, np.isnan(times)), ("arrived", arrivals, table["arrived"].filled())):
        for row in np.flatnonzero(rows & wanted):
            moments[row] = _exported_time(table[column][row])
        table.skip(rows & wanted & np.isnan(moments), f"{column} is not an ISO 8601 time with a zone", column)
    offsets, _ = read_numbers(table["clock_offset"], large=True)
    odd = table["clock_offset"].filled() & ~(np.abs(offsets) < 1e11)
    table.skip(odd, "the clock offset is not a number of seconds", "clock_offset")
    reasons = table["misdated"].map(plain)
    table.skip(~np.isin(reasons, list(_MISDATED)), "misdated is neither ahead nor set_back", "misdated")
    records = []
    for row in np.flatnonzero(rows):
        kind, *texts = (each if isinstance(each, str) else each[row] for each in labels)
        event = Event(float(times[row].round(3)), kind, float(f"{values[row]:.12g}") + 0.0, *texts)
        arrived = None if np.isnan(arrivals[row]) else float(arrivals[row])
        offset = 0.0 if np.isnan(offsets[row]) else float(offsets[row])
        records.append(Record(event, None, arrived, offset, _MISDATED[reasons[row]], imported=True))
    table.findings.add_records(records)


def _exported_time(cell: str) -> float:
    with suppress(ValueError):
        if (moment := datetime.fromisoformat(cell.strip())).tzinfo and abs(moment.timestamp()) < 1e11:
            return moment.timestamp()
    return np.nan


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
    exported = table.headings.keys() >= set(Event._fields) and (possible >= _LOWEST_ENTRY).all()
    if len(possible) and np.median(possible) < 18 and not exported:
        if not (unit := table.findings.options.unit):
            where = f"{table.findings.name}, line {table.lines[glucose][0]}"
            cause = "a session CSV has glucose in mg/dL, but these values look like mmol/L"
            raise Ambiguous(f"{where}: {cause}.", "unit", "Give --unit mgdl or --unit mmol.")
        values[glucose] *= unit.factor
    table.skip(glucose & ((values <= 0) | (values > _HIGHEST_GLUCOSE)), "no glucose can be this", "value")
    if len(tiny := table.lines[glucose & (values < _LOWEST_ENTRY)]):
        table.findings.remark(
            f"Glucose under {_LOWEST_ENTRY} was read as mg/dL, first on line {tiny[0]}. Is it mmol/L?"
        )
