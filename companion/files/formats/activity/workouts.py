"""The heart rate in a workout's TCX or FIT file. A lap's mean, maximum and totals are no samples."""

import io
from collections.abc import Iterator
from typing import Any

from companion.errors import UserError
from companion.files.findings import Findings
from companion.files.formats.activity.series import add_heart_rate
from companion.files.tables import limits
from companion.files.tables.archives import Member
from companion.files.tables.cells import Cells
from companion.files.tables.records.xml_records import read_xml
from companion.files.tables.table import Table

_TRACKPOINT = {"time": "time", "heart_rate": "heartratebpm/value"}
_FIT_EPOCH = 631065600
"""1989-12-31, from which FIT counts seconds."""
_FIRST_DATED = 0x10000000
"""A smaller count is the time since the device was switched on."""


def read_tcx(member: Member, findings: Findings) -> None:
    findings.format = "TCX"
    elements = read_xml(member, {"trackpoint": _TRACKPOINT, "course": {}})
    table = Table(elements["trackpoint"], findings, "tcx")
    if len(courses := elements["course"].lines):
        table.close(table.lines >= courses[0], "a planned course, whose times are made up")
    _add(table)


def read_fit(member: Member, findings: Findings) -> None:
    """FIT has no lines, so the summary gives the numbers of its messages."""
    findings.format = "FIT"
    rows, numbers, clock = [], [], 0
    for number, message in enumerate(_messages(member), 1):
        limits.check_count(member.name, number, "records")
        fields = {field.name: field.raw_value for field in message.fields if isinstance(field.raw_value, int)}
        clock = fields.get("timestamp", clock)
        if "timestamp_16" in fields:  # A watch's log of the day gives only the clock's last 16 bits.
            clock += (fields["timestamp_16"] - clock) & 0xFFFF
        if message.name in ("record", "monitoring"):
            rows.append((str(clock + _FIT_EPOCH) if clock >= _FIRST_DATED else "", str(fields.get("heart_rate", ""))))
            numbers.append(number)
    _add(Table(Cells.of_rows(_TRACKPOINT, rows, numbers), findings, "fit"))


def _messages(member: Member) -> Iterator[Any]:
    import fitdecode  # Its tables of messages take long to load.

    content = member.load()
    stream = io.BytesIO(content)
    checks = {"check_crc": fitdecode.CrcCheck.RAISE, "error_handling": fitdecode.ErrorHandling.IGNORE}
    frames, reported = iter(fitdecode.FitReader(stream, processor=None, **checks)), 0
    while True:
        try:
            frame = next(frames, None)
        except Exception as error:  # What the library raises for damage is of many kinds.
            raise UserError(f"{member.name}: the FIT file is damaged or incomplete. Export it again.") from error
        if frame is None:
            return
        if stream.tell() > reported + 50_000:
            reported = stream.tell()
            member.progress(0.1 + 0.9 * reported / len(content))
        if frame.frame_type == fitdecode.FIT_FRAME_DATA:
            yield frame


def _add(table: Table) -> None:
    table.place_in_time()
    table.skip(~table["heart_rate"].filled(), "no heart rate was recorded")
    add_heart_rate(table, table.numbers("heart_rate"))
    table.finish()
