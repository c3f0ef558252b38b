"""Fitbit's heart rate, steps and calories, as JSON or as Google's newer CSV."""

import re
from collections.abc import Sequence
from pathlib import PurePath

import numpy as np

from companion.api import DAY, MINUTE
from companion.files.findings import TOTALS, Findings
from companion.files.formats.activity.series import add_counted, add_heart_rate
from companion.files.tables.archives import Member
from companion.files.tables.header import Layout, Positions, by_name
from companion.files.tables.records.json_records import Json, read_json, text_of, tidied
from companion.files.tables.table import Table

_COLUMNS = {"time": "timestamp$", "heart_rate": "beats per minute$", "steps": "steps$", "energy": "calories$"}
_BY_NAME = {"steps": "steps", "calories": "energy"}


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
    table = Table(read_json(member, ("time", kind, "confidence"), _row), findings, LAYOUT.source)
    if kind == "other":
        table.close(table.open, "only the name tells Fitbit's files apart, and this one is not named steps or calories")
        return
    table.place_in_time(utc=kind != "energy")
    if kind == "energy":
        findings.remark("Fitbit writes calories in local time, so --timezone placed them; its other times are UTC.")
    table.close(table["confidence"].has(r"^0(\.0+)?$"), "the watch had no confidence in the sample")
    _add(table)
    table.finish()


def _row(record: Json) -> tuple[str, str, str]:
    """The month comes first in every country."""
    time, value = record.get("dateTime"), record.get("value")
    if type(time) is str and type(value) is dict and len(time) == 17 and time[2] == "/":  # Millions of them.
        rate, confidence = value.get("bpm"), value.get("confidence")
        if type(rate) is type(confidence) is int:
            return f"20{time[6:8]}-{time[:2]}-{time[3:5]}{time[8:]}", str(rate), str(confidence)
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
