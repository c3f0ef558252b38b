"""Nightscout's entries and treatments, as JSON. What each means is said in `readings.nightscout`."""

import re
import sys
from collections import defaultdict
from collections.abc import Sequence
from itertools import compress, islice
from typing import Any

import numpy as np

from companion.api import Event
from companion.files.findings import REPEAT, Findings
from companion.files.formats.bursts import bursts
from companion.files.options import Ambiguous, Progress
from companion.files.tables import limits
from companion.files.tables.cells import Cells
from companion.files.tables.column import Column, Floats
from companion.files.tables.numbers import read_numbers
from companion.files.tables.records.json_records import objects
from companion.files.tables.table import Table
from companion.kinds import INVALID
from companion.readings.nightscout.copies import LONGEST_REPEAT, counting, marked_invalid
from companion.readings.nightscout.mapping import (
    NO_UNIT,
    SOURCE,
    TIMES,
    Upload,
    date_of,
    fields_of,
    is_valid,
    uploads_of,
)
from companion.readings.nightscout.sgv import LOW
from companion.readings.nightscout.uploaders import Uploaders

TITLE = "Nightscout"
_LEAST_COUNTS = 2000
_KEPT = {"sgv", "mbg", "unfiltered", "noise", "device", "isvalid", "sessionstartdate"}
_KEPT |= {"eventtype", "glucose", "glucosetype", "units", "carbs", "insulin", "notes"}


def recognises(head: str) -> bool:
    return bool(re.match(r"\s*[\[{]", head) and re.search(r'"(sgv|mbg|eventType|created_at)"\s*:', head, re.IGNORECASE))


def read(text: str, findings: Findings, progress: Progress) -> None:
    """Leaves its events in `findings.uploads`, for `settle`."""
    records, dates, lines = [], [], list[int]()
    most = text.count("{") + 1
    # In one piece, since a year inside one wrapping object is longer than a streamed record may be.
    for line, record in objects(findings.name, iter([text]), TIMES.__contains__):
        if len(lines) % 5000 == 0:
            limits.check_count(findings.name, len(lines), "records")
            progress(0.1 + 0.7 * min(len(lines) / most, 1.0))
        fields = fields_of(record)
        records.append({sys.intern(name): fields[name] for name in fields if name in _KEPT})
        dates.append(str(date_of(fields) or "?"))
        lines.append(line)
    columns = {
        name: Column.of([str(fields.get(name, "")) for fields in records])
        for name in ("sgv", "unfiltered", "device", "sessionstartdate")
    }
    table = Table(Cells(columns | {"time": Column.of(dates)}, np.array(lines, np.int64)), findings, SOURCE)
    table.place_in_time()
    _add_uploads(table, records)
    table.finish()


def settle(files: Sequence[Findings]) -> list[Event]:
    """Gives the files their events, and returns those that they mark invalid, with that prefix to their kind.

    One site's devices, repeats and deletions may be spread over several downloads, so all are looked at together.
    """
    uploads = [upload for findings in files for _, upload in findings.uploads]
    invalid = [event for findings in files for event in marked_invalid([upload for _, upload in findings.uploads])]
    verdicts = zip(Uploaders().named(uploads), counting(uploads, invalid), strict=True)
    for findings in files:
        events, repeats = [], []
        for (line, upload), (event, counted) in zip(
            findings.uploads, islice(verdicts, len(findings.uploads)), strict=True
        ):
            if counted:
                events.append(event)
            elif upload.valid:
                repeats.append(line)
        findings.skip(np.array(repeats, np.int64), REPEAT)
        findings.total -= len(findings.uploads)
        findings.uploads = []
        if events:
            time, kind, value, *labels = (np.array(cells, object) for cells in zip(*events, strict=True))
            findings.add(time.astype(float), kind, value.astype(float), *labels)
    return [event._replace(kind=INVALID + event.kind) for event in invalid]


def _add_uploads(table: Table, records: list[dict[str, Any]]) -> None:
    findings, sgv = table.findings, read_numbers(table["sgv"])[0]
    times, readings = table.times.utc.copy(), np.flatnonzero(np.isfinite(sgv) & np.isfinite(table.times.utc))
    times[readings] = table.times.of_series(readings, sgv[readings])
    starts, counts = _session_starts(table), _raw_counts(table, sgv)
    found: list[list[Upload]] = []
    reasons: defaultdict[str, list[int]] = defaultdict(list)
    cells = zip(records, times.round(3).tolist(), starts.tolist(), counts.tolist(), strict=True)
    for row, (fields, time, started, raw) in enumerate(cells):
        uploads, unusable = uploads_of(fields, time, started, unit=findings.options.unit)
        if raw > 0:
            uploads.append(Upload(Event(time, "counts", raw, SOURCE), str(fields.get("device", "")), is_valid(fields)))
        found.append(uploads)
        for reason in unusable if is_valid(fields) else ["the record was deleted"]:
            reasons[reason].append(row)
    if NO_UNIT in reasons:
        where = f"{findings.name}, line {table.lines[reasons[NO_UNIT][0]]}"
        raise Ambiguous(f"{where}: {NO_UNIT}.", "unit", "Give --unit mgdl or --unit mmol.")
    for reason, rows in reasons.items():
        table.skip(np.isin(np.arange(len(records)), rows), reason)
    dated = table.dated(np.array(list(map(bool, found)), bool))
    table.account_for(dated)
    each = compress(zip(table.lines.tolist(), found, strict=True), dated)
    findings.uploads = [(line, upload) for line, uploads in each for upload in uploads]
    findings.total += len(findings.uploads)


def _session_starts(table: Table) -> Floats:
    """Some uploaders give the sensor's start with every reading, a few seconds different each time. One will do."""
    starts, first = table.times_in("sessionstartdate"), np.full(len(table.lines), np.nan)
    rows = [burst[0] for burst in bursts(np.where(starts <= table.times.utc, starts, np.nan), LONGEST_REPEAT)]
    first[rows] = starts[rows]
    return first


def _raw_counts(table: Table, sgv: Floats) -> Floats:
    """`unfiltered`, from the uploaders that put neither glucose nor a thousand times the glucose there."""
    counts = read_numbers(table["unfiltered"], large=True)[0]
    counts[counts < _LEAST_COUNTS] = np.nan
    devices = table["device"].codes
    copied = np.abs(counts / 1000 - sgv) <= 1
    for device in np.unique(devices[np.isfinite(counts)]):
        # Beside a code for LOW, an uploader may put the glucose that the code stands for.
        rows = (devices == device) & np.isfinite(counts) & ((sgv >= LOW[0]) | copied)
        if rows.any() and np.mean(copied[rows]) > 0.8:
            counts[devices == device] = np.nan
    return counts
