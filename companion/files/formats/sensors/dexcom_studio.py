"""Dexcom Studio, as text or XML. The receiver's internal clock is hours off, so the times are those that it showed."""

import re

import numpy as np

from companion.files.findings import Findings
from companion.files.tables.archives import Member
from companion.files.tables.glucose import METER_RANGE, SENSOR_RANGE, read_glucose
from companion.files.tables.header import Layout, requiring
from companion.files.tables.records.xml_records import read_xml
from companion.files.tables.table import Table

_COLUMNS = {
    "time": "glucose ?display ?time",
    "glucose": "glucose ?value",
    "meter time": "meter ?display ?time",
    "meter": "meter ?value",
    "event time": "event ?time",
    "event": "event ?description",
}
_ELEMENTS = {
    "glucose": {"time": "displaytime", "glucose": "value"},
    "meter": {"meter time": "displaytime", "meter": "value"},
    "event": {"event time": "eventtime", "event": "decription"},  # Spelt so in the files.
}
_AMOUNT = r"(?i)\s*(carbs|insulin) ([\d.,]+) (grams|units)\s*"

LAYOUT = Layout("Dexcom Studio", "dexcom-studio", requiring(_COLUMNS, "time", "glucose"), exported=False)


def read(table: Table) -> None:
    """Three lists stand side by side, each with its own times."""
    if table["glucose"].filled().any():
        table.place_in_time()
        read_glucose(table, "glucose", SENSOR_RANGE).add_to(table, "glucose")
    if _turn_to(table, "meter"):
        read_glucose(table, "meter", METER_RANGE).add_to(table, "fingerstick")
    if _turn_to(table, "event"):
        events = table["event"]
        table["amount"] = events.edited(lambda cell: found[2] if (found := re.fullmatch(_AMOUNT, cell)) else "")
        for kind in ("carbs", "insulin"):
            table.add_amounts(kind, table.amounts(kind, "amount", events.has(f"^{kind}")))
        table.add_notes(np.where(table["amount"].filled(), "", events.stripped()))


def _turn_to(table: Table, name: str) -> bool:
    if filled := bool(table[name].filled().any()):
        table["time"] = table[f"{name} time"]
        table.place_in_time()
    return filled


def read_as_xml(member: Member, findings: Findings) -> None:
    findings.format = LAYOUT.title
    for cells in read_xml(member, _ELEMENTS).values():
        table = Table(cells, findings, LAYOUT.source)
        read(table)
        table.finish()
