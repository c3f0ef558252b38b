"""Apple Health's export.xml, read as a stream: it can be far larger than memory."""

import codecs
import re
import zlib
from collections.abc import Iterator
from itertools import chain
from xml.parsers import expat

import numpy as np

from companion.api import ARMBAND_KINDS, MINUTE
from companion.errors import UserError
from companion.files.findings import Findings
from companion.files.formats.activity.sensewear import KJ_PER_KCAL
from companion.files.tables import limits
from companion.files.tables.archives import Member
from companion.files.tables.cells import Cells
from companion.files.tables.column import Column
from companion.files.tables.encodings import plain, unicode_encoding
from companion.files.tables.glucose import METER_RANGE, SENSOR_RANGE, is_continuous, read_glucose
from companion.files.tables.table import Table

TITLE = "Apple Health"
_KINDS = {
    f"HKQuantityTypeIdentifier{name}": kind
    for name, kind in {
        "BloodGlucose": "glucose",
        "HeartRate": "heart_rate",
        "ActiveEnergyBurned": "energy",
        "StepCount": "steps",
        "DietaryCarbohydrates": "carbs",
        "InsulinDelivery": "insulin",
    }.items()
}
_UNITS = {
    "heart_rate": {"count/min": 1.0, "count/s": 60.0},
    "energy": {"kcal": 1.0, "Cal": 1.0, "kJ": 1 / KJ_PER_KCAL},
    "steps": {"count": 1.0},
    "carbs": {"g": 1.0, "mg": 0.001},
    "insulin": {"IU": 1.0},
}
_SENSOR_APPS = "dexcom|stelo|libre|lingo|eversense|guardian|xdrip|spike"
_METER_APPS = "contour|one ?touch|accu.?chek|dario|one drop"
_KNOWN_SOURCES = re.compile(f"{_SENSOR_APPS}|{_METER_APPS}|watch|iphone|mysugr|fitbit|garmin|oura|polar|^health$")
_COLUMNS = ("start", "end", "value", "unit", "source", "metadata")
_BATCH = 50_000
# Some versions of iOS write control characters, and workout statistics with one attribute twice.
_MALFORMED = re.compile(r"<WorkoutStatistics [^<>\n]*/>")
_CONTROLS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


def recognises(head: str) -> bool:
    return bool(re.match(r"\s*<", head) and re.search(r"<(!DOCTYPE\s+)?HealthData\b", head))


def read(member: Member, findings: Findings) -> None:
    export = _Export(findings)
    try:
        for text in _document(member):
            piece = _MALFORMED.sub("", _CONTROLS.sub("", text)).encode()
            export.pending += len(piece)
            export.parser.Parse(piece, False)
            limits.check_size(member.name, export.pending, limits.ITEM_BYTES, "one XML tag")
        export.parser.Parse(b"", True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise UserError(f"{member.name}, line {error.lineno}: the XML is damaged or incomplete ({cause}).") from error
    export.finish()


def _document(member: Member) -> Iterator[str]:
    """The text in whole lines, with its DTD blanked: no entity can then expand, and Apple's faulty DTDs do no harm."""
    encoding = unicode_encoding(member.head)
    if re.match(rb"<\?xml[^>]*encoding=.(windows-1252|iso-8859-1)\b", member.head, re.IGNORECASE):
        encoding = "cp1252"
    texts = codecs.iterdecode(member.chunks(), encoding, "replace")
    prolog, root, rest = next(texts).partition("<HealthData")
    if "<!ENTITY" in prolog or not root:
        raise UserError(f"{member.name}: its DTD declares entities or does not end, unlike any Apple Health export.")
    held = "\n" * prolog.count("\n")
    for text in chain([root + rest], texts):
        cut = text.rfind("\n") + 1 or len(text)
        yield held + text[:cut]
        held = text[cut:]
    yield held


class _Export:
    def __init__(self, findings: Findings) -> None:
        self.parser = expat.ParserCreate("utf-8")
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._start, self._end
        self.pending = 0
        """Bytes since a tag last began."""
        self._findings, self._depth = findings, 0
        self._rows: dict[str, list[list[str]]] = {kind: [] for kind in _KINDS.values()}
        self._lines: dict[str, list[int]] = {kind: [] for kind in _KINDS.values()}
        self._glucose: list[Cells] = []
        self._record: list[str] | None = None
        self._other_records = 0

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self.pending, self._depth = 0, self._depth + 1
        if self._depth > limits.DEPTH:
            where = f"{self._findings.name}, line {self.parser.CurrentLineNumber}"
            raise UserError(f"{where}: the XML is nested over the limit of {limits.DEPTH}.")
        get = attributes.get
        if tag == "Record":
            if (kind := _KINDS.get(get("type", "").strip())) is None:
                self._other_records += 1
                return
            if len(self._rows[kind]) >= _BATCH:
                self._flush(kind)
            start = get("startDate", "?")
            self._record = [start, get("endDate", start), get("value", ""), get("unit", ""), get("sourceName", ""), ""]
            self._rows[kind].append(self._record)
            self._lines[kind].append(self.parser.CurrentLineNumber)
        elif tag == "MetadataEntry" and self._record and get("key") in ("HKWasUserEntered", "HKInsulinDeliveryReason"):
            self._record[-1] += f"{get('key')}={get('value')} "

    def _end(self, tag: str) -> None:
        self._depth -= 1
        if tag == "Record":
            self._record = None

    def _flush(self, kind: str) -> None:
        rows, lines = self._rows[kind], self._lines[kind]
        if not rows:
            return
        columns = dict(zip(_COLUMNS, map(Column.of, zip(*rows, strict=True)), strict=True))
        columns["time"] = columns["end" if kind in ARMBAND_KINDS else "start"]
        cells = Cells(columns, np.array(lines))
        self._rows[kind], self._lines[kind] = [], []
        if kind == "glucose":  # Only all of a source's readings tell whether it is a sensor.
            self._glucose.append(cells)
        else:
            _add_quantity(self._table(cells), kind)

    def _table(self, cells: Cells) -> Table:
        table = Table(cells, self._findings, cells.columns["source"].map(_source))
        table.place_in_time()
        return table

    def finish(self) -> None:
        for kind in self._rows:
            self._flush(kind)
        if self._glucose:
            _add_glucose(self._table(Cells.joined(self._glucose)))
        if self._other_records:
            self._findings.remark(f"Records of other types were left out: {self._other_records:,}.")


def _source(name: str) -> str:
    """A device's name often holds its owner's, so only a known word of it is kept, or else a short checksum."""
    known = _KNOWN_SOURCES.search(plain(name))
    return f"apple-health:{known[0] if known else f'{zlib.crc32(plain(name).encode()) & 0xFFFF:04x}'}"


def _add_quantity(table: Table, kind: str) -> None:
    factors = table["unit"].map(lambda unit: _UNITS[kind].get(unit.strip(), np.nan), float)
    table.close(np.isnan(factors), f"the unit of {kind} is not known")
    values = table.numbers("value") * factors
    if kind == "energy":
        seconds = table.times.utc - table.times_in("start")
        values /= np.where(seconds > 0, seconds / MINUTE, 1.0)
    if kind in ARMBAND_KINDS:
        table.add(kind, values)
    else:
        table.close(table["metadata"].has("deliveryreason=1"), "basal insulin")
        table.add_amounts(kind, values)
    table.finish()


def _add_glucose(table: Table) -> None:
    typed = table["metadata"].has("userentered=1")
    sources = table["source"].map(_source)
    sensor = np.zeros(len(sources), bool)
    for source in set(sources.tolist()):
        rows = (sources == source) & ~typed
        continuous = is_continuous(table.times.utc[rows], fewest=4) and not re.search(_METER_APPS, source)
        sensor[rows] = continuous or bool(re.search(_SENSOR_APPS, source))
    read_glucose(table, "value", SENSOR_RANGE, sensor).add_to(table, "glucose")
    read_glucose(table, "value", METER_RANGE, ~sensor).add_to(table, "fingerstick")
    table.finish()
