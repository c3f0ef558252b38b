"""The events of several files, merged."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from companion.api import ARMBAND_KINDS, Event
from companion.files.findings import Findings, Labels
from companion.files.tables.column import Floats, Mask, Texts
from companion.files.tables.encodings import printable
from companion.kinds import WITHDRAWN
from companion.readings.records import Record
from companion.readings.stretch import Samples, Stretch

_NAMES_SHOWN = 10
_make_event: Callable[[Iterable[object]], Event] = partial(tuple.__new__, Event)
"""`Event._make` at half the cost."""


@dataclass(frozen=True)
class Recording:
    table: pd.DataFrame
    """The columns of `Event`, in order of time. It includes entries that were taken back."""
    files: Sequence[Findings] = ()
    duplicates: int = 0
    records: Sequence[Record] = ()
    """The rows of an export that say how they arrived. Misdated ones are only here, not in the table."""
    invalid: Sequence[Event] = ()
    """What a site marks as deleted, under a prefixed kind. Importing these withdraws it from the log."""

    @staticmethod
    def merged(files: Sequence[Findings]) -> "Recording":
        batches = [batch for findings in files for batch in findings.batches]
        records = list(dict.fromkeys(record for findings in files for record in findings.records))
        for findings in files:
            findings.batches, findings.records = [], []
        sizes = [len(batch.time) for batch in batches]
        time = np.concatenate([np.empty(0), *(batch.time for batch in batches)])
        time.round(3, out=time)
        order = slice(None) if (time[1:] >= time[:-1]).all() else np.argsort(time, kind="stable")
        time, value = time[order], _rounded(np.concatenate([np.empty(0), *(batch.value for batch in batches)]))[order]
        kind, source, flag, note = (
            _texts([getattr(batch, name) for batch in batches], sizes)[order]
            for name in ("kind", "source", "flag", "note")
        )
        repeats = _repeats(time, value, kind, source, flag, note)
        new = ~repeats if repeats.any() else slice(None)
        columns = zip(Event._fields, (time, kind, value, source, flag, note), strict=True)
        table = pd.DataFrame(
            {name: pd.Series(cells[new], dtype=cells.dtype, copy=False) for name, cells in columns}, copy=False
        )
        return Recording(table, files, int(repeats.sum()), records)

    @property
    def local_times(self) -> bool:
        """Some times carried no zone, and were placed by the user's."""
        return any(findings.local_times for findings in self.files)

    def events(self) -> list[Event]:
        """The events that count: neither misdated nor taken back."""
        return _counting(self.table)

    def stretch(self) -> Stretch:
        """The same, in the form that is quickest to replay."""
        time, kind, value, source, flag, note = (self.table[name].to_numpy() for name in Event._fields)
        (kind_codes, kinds), (source_codes, sources) = pd.factorize(kind), pd.factorize(source)
        sampled = np.isin(kinds, ARMBAND_KINDS)[kind_codes] & ~(flag.astype(bool) | note.astype(bool))
        series = np.where(sampled, kind_codes * len(sources) + source_codes, -1)
        samples = []
        for code in pd.unique(series[sampled]):
            rows = np.flatnonzero(series == code)
            samples.append(Samples(kind[rows[0]], source[rows[0]], time[rows].tolist(), value[rows].tolist()))
        return Stretch(_counting(self.table[~sampled]), samples)

    def rows(self) -> Sequence[Event | Record]:
        """Everything, to import or write out. Entries that were taken back have their prefixed kind."""
        if not self.records:
            return _events(self.table)
        counting = {record.event: record for record in self.records if not record.misdated}
        rows = [counting.get(event, event) for event in _events(self.table)]
        rows += [record for record in self.records if record.misdated]
        return sorted(rows, key=lambda row: row.event.time if isinstance(row, Record) else row.time)

    def summary(self) -> str:
        """What was read, what was skipped and what was assumed, in lines of plain text."""
        lines = []
        for title in dict.fromkeys(findings.format for findings in self.files if findings.format):
            files = [findings for findings in self.files if findings.format == title]
            many = len(files) > _NAMES_SHOWN
            lines += Findings.summary_of_many(files) if many else [line for each in files for line in each.summary()]
        unknown = [findings.name for findings in self.files if not findings.format]
        if unknown:
            more = f" and {len(unknown) - _NAMES_SHOWN:,} more" if len(unknown) > _NAMES_SHOWN else ""
            lines.append(f"Not read, being in no known format: {', '.join(unknown[:_NAMES_SHOWN])}{more}")
        if self.duplicates:
            lines.append(f"Exact duplicates dropped: {self.duplicates:,}")
        return "\n".join(map(printable, lines))


def _events(table: pd.DataFrame) -> list[Event]:
    return list(map(_make_event, zip(*(table[name].tolist() for name in Event._fields), strict=True)))


def _counting(table: pd.DataFrame) -> list[Event]:
    events = _events(table)
    taken_back = {kind for kind in set(table["kind"].tolist()) if kind.startswith(WITHDRAWN)}
    return [event for event in events if event.kind not in taken_back] if taken_back else events


def _rounded(values: Floats) -> Floats:
    """To 12 significant digits, as the log keeps them."""
    codes, distinct = pd.factorize(values, size_hint=1024)
    return np.array([float(f"{value:.12g}") + 0.0 for value in distinct.tolist()])[codes]


def _texts(labels: list[Labels], sizes: list[int]) -> Texts:
    parts = [
        np.array([each], object).repeat(size) if isinstance(each, str) else each
        for each, size in zip(labels, sizes, strict=True)
    ]
    return parts[0] if len(parts) == 1 else np.concatenate([np.empty(0, object), *parts])


def _repeats(time: Floats, value: Floats, *labels: Texts) -> Mask:
    """The events that equal an earlier one. Only those that share their time and value are compared in full."""
    repeats = np.zeros(len(time), bool)
    tied = time[1:] == time[:-1]
    rows = np.flatnonzero(np.r_[tied, False] | np.r_[False, tied])
    rows = rows[pd.DataFrame({"time": time[rows], "value": value[rows]}).duplicated(keep=False).to_numpy()]
    columns = [time[rows], value[rows], *(pd.factorize(cells[rows])[0] for cells in labels)]
    repeats[rows] = pd.DataFrame(dict(enumerate(columns))).duplicated()
    return repeats
