"""Fitbit's heart rate, steps and calories, as JSON or as Google's newer CSV."""

import re
from collections.abc import Iterator, Sequence
from pathlib import PurePath

import numpy as np

from companion.api import DAY, MINUTE
from companion.files.findings import TOTALS, Findings
from companion.files.formats.activity.series import add_counted, add_heart_rate
from companion.files.tables import limits
from companion.files.tables.archives import Member
from companion.files.tables.cells import Cells
from companion.files.tables.column import Column
from companion.files.tables.encodings import decode
from companion.files.tables.header import Layout, Positions, by_name
from companion.files.tables.records.json_records import Json, read_json, text_of, tidied
from companion.files.tables.table import Table

_COLUMNS = {"time": "timestamp$", "heart_rate": "beats per minute$", "steps": "steps$", "energy": "calories$"}
_BY_NAME = {"steps": "steps", "calories": "energy"}
_SAMPLE = re.compile(
    rb'\{\s*"dateTime" ?: ?"(\d\d/\d\d/\d\d \d\d:\d\d:\d\d)",\s*'
    rb'"value" ?: ?\{\s*"bpm" ?: ?(\d{1,3}),\s*"confidence" ?: ?(\d)\s*\}\s*\}'
)
_PIECE = 1 << 18


def _locate(names: Sequence[str]) -> Positions | None:
    if "timestamp" not in names or not {"beats per minute", "data source"} & set(names):
        return None
    found = by_name(names, _COLUMNS)
    return found if len(found) == 2 == len(set(names) - {"", "data source"}) else None


LAYOUT = Layout("Fitbit", "fitbit", _locate)


def read(table: Table) -> None:
    table.place_in_time(utc=True)
    if re.search("daily|resting", PurePath(table.findings.name).name):
        table.close(table["time"].filled(), TOTALS)
    _add(table)


def read_as_json(member: Member, findings: Findings, head: str) -> None:
    findings.format = LAYOUT.title
    named = re.search(r"(?<![a-z_])(steps|calories)(?![a-z])", PurePath(member.name).name.lower())
    kind = "heart_rate" if re.search(r'(?i)"\s*bpm\s*"', head) else _BY_NAME[named[1]] if named else "other"
    content = member.load()
    cells = _regular_samples(content) or read_json(member.name, _pieces(content), ("time", kind, "confidence"), _row)
    table = Table(cells, findings, LAYOUT.source)
    if kind == "other":
        table.close(table.open, "only the name tells Fitbit's files apart, and this one is not named steps or calories")
        return
    table.place_in_time(utc=kind != "energy")
    if kind == "energy":
        findings.remark("Fitbit writes calories in local time, so --timezone placed them; its other times are UTC.")
    table.close(table["confidence"].has(r"^0(\.0+)?$"), "the watch had no confidence in the sample")
    _add(table)
    table.finish()


def _pieces(content: bytes) -> Iterator[str]:
    text, _ = decode(content)
    return (text[start : start + _PIECE] for start in range(0, len(text), _PIECE))


def _regular_samples(content: bytes) -> Cells | None:
    """A day's heart rate exactly as Fitbit writes it, at several times the speed of decoding each object."""
    if len(content) > limits.ITEM_BYTES:
        return None
    parts = _SAMPLE.split(content)
    if len(parts) < 5 or (parts[0] + parts[-1]).strip() != b"[]" or set(parts[4:-1:4]) - {b","}:
        return None
    written = np.array(parts[1::4], "S17").view("S1").reshape(-1, 17)
    times = np.full((len(written), 19), b"2", "S1")  # From 05/06/25 10:00:00 to 2025/05/06 10:00:00.
    times[:, 1], times[:, 2:] = b"0", written[:, [6, 7, 2, 0, 1, 2, 3, 4, *range(8, 17)]]
    columns = {"time": Column(np.arange(len(times)), times.view("S19").ravel())}
    for name, cells in (("heart_rate", parts[2::4]), ("confidence", parts[3::4])):
        distinct, codes = np.unique(np.array(cells, "S4").view(np.uint32), return_inverse=True)
        columns[name] = Column(codes, distinct.view("S4"))
    letters = np.frombuffer(content, np.uint8)
    starts = np.flatnonzero(letters == ord("{"))[::2]
    return Cells(columns, np.searchsorted(np.flatnonzero(letters == ord("\n")), starts) + 1)


def _row(record: Json) -> tuple[str, str, str]:
    """The month comes first in every country."""
    record = tidied(record)
    time, value = text_of(record.get("datetime")), record.get("value")
    if found := re.fullmatch(r"\s*(\d\d?)/(\d\d?)/(?:20)?(\d\d)( .*)", time):
        time = f"20{found[3]}-{found[1]}-{found[2]}{found[4]}"
    sample = tidied(value) if isinstance(value, dict) else {"bpm": value}
    return time, text_of(sample.get("bpm")), text_of(sample.get("confidence"))


def _add(table: Table) -> None:
    add_heart_rate(table, table.numbers("heart_rate"))
    times = table.times.utc
    steps = np.diff(np.unique(times[np.isfinite(times)]))
    if len(steps) and steps.min() >= DAY - 60 * MINUTE:
        table.close(table["steps"].filled() | table["energy"].filled(), TOTALS)
    for kind in _BY_NAME.values():
        if table[kind].filled().any():
            add_counted(table, kind, np.full(len(times), MINUTE))
