"""What a reader found in one file: its events, the lines it skipped and what it had to assume."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from companion.files.options import ReadOptions, TableSample
from companion.files.tables import limits
from companion.files.tables.column import Floats, Integers, Texts
from companion.readings.nightscout.mapping import Upload
from companion.readings.records import Record

NOTHING = "nothing that is imported"
"""The reason for a row that is in order but of no use here: a name, a setting, an alert."""
REPEAT = "a repeat of another row"
TOTALS = "totals for a day or a workout, which do not say when anything happened"
_ROUTINE = (NOTHING, REPEAT)

Labels = str | Texts
"""One text for all events, or one for each."""


class EventColumns(NamedTuple):
    """The fields of `Event`, for many events."""

    time: Floats
    kind: Labels
    value: Floats
    source: Labels
    flag: Labels
    note: Labels


class Findings:
    def __init__(self, name: str, options: ReadOptions) -> None:
        self.name, self.options = name, options
        self.format = ""
        """Empty for a file that was not recognised."""
        self.batches: list[EventColumns] = []
        self.records: list[Record] = []
        """The rows of an export that say how they arrived. Those that are not misdated are in `batches` too."""
        self.uploads: list[tuple[int, Upload]] = []
        """A Nightscout file's events with their lines, until all files have been read."""
        self.total = 0
        self.local_times = False
        """Some times carried no zone, and were placed by the user's."""
        self.sample: TableSample | None = None
        """The start of a person's own table, and how its columns were taken."""
        self._counts: Counter[str] = Counter()
        self._skipped: defaultdict[str, list[Integers]] = defaultdict(list)
        self._remarks: list[str] = []

    def add(
        self, time: Floats, kind: Labels, value: Floats, source: Labels, flag: Labels = "", note: Labels = ""
    ) -> None:
        self.total += len(time)
        limits.check_count(self.name, self.total, "events")
        if len(time):
            self.batches.append(EventColumns(time, kind, value, source, flag, note))
            self._counts.update({kind: len(time)} if isinstance(kind, str) else kind.tolist())

    def add_records(self, records: list[Record]) -> None:
        self.records += records
        if misdated := sum(bool(record.misdated) for record in records):
            self.total += misdated
            self._counts["misdated"] += misdated

    def skip(self, lines: Integers, reason: str) -> None:
        """A reason quotes no cell, which might hold a name."""
        if len(lines):
            self._skipped[reason].append(lines)

    def remark(self, sentence: str) -> None:
        if sentence not in self._remarks:
            self._remarks.append(sentence)

    def skipped(self) -> dict[str, Integers]:
        """The lines skipped for each reason, faults first."""
        reasons = sorted(self._skipped, key=lambda reason: reason in _ROUTINE)
        return {reason: np.sort(np.concatenate(self._skipped[reason])) for reason in reasons}

    def summary(self) -> list[str]:
        lines = [f"{self.name} ({self.format}): {_counted(self._counts)}"]
        for reason, skipped in self.skipped().items():
            rows = _rows(len(skipped))
            lines.append(f"  Skipped in {rows}: {reason} ({_ranges(skipped, 5 if reason in _ROUTINE else 50)})")
        return lines + [f"  {remark}" for remark in self._remarks]

    @staticmethod
    def summary_of_many(files: Sequence["Findings"]) -> list[str]:
        """For a format that comes as a file a day. Each reason names only the first place."""
        counts = sum((findings._counts for findings in files), Counter[str]())
        lines = [f"{files[0].name} and {len(files) - 1:,} more files ({files[0].format}): {_counted(counts)}"]
        rows, places = Counter[str](), dict[str, str]()
        for findings in files:
            for reason, skipped in findings.skipped().items():
                rows[reason] += len(skipped)
                places.setdefault(reason, f"{findings.name}, line {skipped[0]}")
        lines += [f"  Skipped in {_rows(rows[reason])}: {reason} (first in {at})" for reason, at in places.items()]
        return lines + list(dict.fromkeys(f"  {remark}" for findings in files for remark in findings._remarks))


def _counted(counts: Counter[str]) -> str:
    return ", ".join(f"{count:,} {kind}" for kind, count in counts.most_common()) or "nothing"


def _rows(count: int) -> str:
    return f"{count:,} row{'s' * (count > 1)}"


def _ranges(lines: Integers, most: int) -> str:
    lines = lines[np.r_[True, np.diff(lines) > 0]]  # A line of JSON may hold many records.
    breaks = np.flatnonzero(np.diff(lines) > 1)
    firsts, lasts = lines[np.r_[0, breaks + 1]][:most], lines[np.r_[breaks, -1]][:most]
    shown = ", ".join(
        str(first) if first == last else f"{first}-{last}" for first, last in zip(firsts, lasts, strict=True)
    )
    more = int((lines > lasts[-1]).sum())
    return f"line{'s' * (len(lines) > 1)} {shown}" + (f" and {more:,} more" if more else "")
