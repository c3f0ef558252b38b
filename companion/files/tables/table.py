"""The table reader that the formats share. It accounts for every row: each gives an event or a reason."""

from collections.abc import Callable, Mapping

import numpy as np

from companion.errors import UserError
from companion.files.findings import NOTHING, Findings, Labels
from companion.files.options import Progress
from companion.files.tables import limits
from companion.files.tables.archives import part_of
from companion.files.tables.cells import ANYTHING, SURPLUS, Cells, split
from companion.files.tables.column import Column, Floats, Mask, Texts
from companion.files.tables.dates.date_order import Habit
from companion.files.tables.dates.row_times import read_times
from companion.files.tables.encodings import plain
from companion.files.tables.header import Header, section_headers
from companion.files.tables.numbers import read_numbers
from companion.kinds import NOTE

_AMOUNTS = dict.fromkeys(("carbs", "protein", "fat", "fibre"), (r"g|gr|gram.*", 1000))
_AMOUNTS |= {"insulin": (r"u|iu|ie|units?", 500), "basal_rate": (r"u/hr?", 100)}
"""What may follow the number, and the most that is plausible."""
_PLAUSIBLE_TIMES = (315532800, 4102444800)
"""1980 to 2100. A device whose clock was never set often says 1970."""


class Table:
    def __init__(
        self,
        cells: Cells,
        findings: Findings,
        source: Labels,
        headings: Mapping[str, str] | None = None,
        *,
        strict: bool = False,
    ) -> None:
        self.findings, self.source, self.lines = findings, source, cells.lines
        self.headings = dict(headings or {})
        """The header's `plain` text for each column that it has."""
        self.preamble = ""
        self.open = np.ones(len(cells.lines), bool)
        """The rows that may still give events."""
        self._cells, self._strict = cells, strict
        self._accounted = np.zeros(len(cells.lines), bool)

    @classmethod
    def under(cls, header: Header, text: str, findings: Findings, progress: Progress) -> "Table":
        if len(text) > limits.EVENTS:
            limits.check_count(findings.name, text.count("\n"), "rows")
        headers = section_headers(text, header)
        ends = [*(following.start for following in headers[1:]), len(text)]
        splitting = part_of(progress, 0.1, 0.6)
        blocks = [
            block
            for section, end in zip(headers, ends, strict=True)
            for block in split(findings.name, text, section, end, splitting)
        ]
        headings = {name: plain(each.cells[place]) for each in headers[::-1] for name, place in each.positions.items()}
        empty = Cells(dict.fromkeys(headings, Column.blank(0)), np.empty(0, np.int64))
        table = cls(
            Cells.joined(blocks or [empty]), findings, header.layout.source, headings, strict=header.layout.strict
        )
        table.preamble = text[: header.end]
        if header.layout.exported and _is_cut_off(text, header.delimiter):
            table.close(table.lines == table.lines.max(initial=0), "the last row is cut off")
        return table

    def __getitem__(self, name: str) -> Column:
        """The column; a blank one if the file has none of that name."""
        return self._cells.columns.get(name) or Column.blank(len(self.lines))

    def __setitem__(self, name: str, column: Column) -> None:
        """For a reader that has to respell a column, or place another one in time."""
        self._cells.columns[name] = column

    def __delitem__(self, name: str) -> None:
        del self.headings[name], self._cells.columns[name]

    def place_in_time(self, *, habit: Habit = None, utc: bool = False) -> None:
        """Reads the `date` and `time` columns; to be called before events are added.

        With `utc`, times that name no zone are in UTC, whatever the user's zone is.
        """
        headings = "utc" if utc else " ".join(self.headings.get(name, "") for name in ("date", "time"))
        self.times = read_times(self._cells, headings, self.preamble, self.findings, habit)
        self.close_stray_rows()

    def close_stray_rows(self) -> None:
        """Comments, the header where it is repeated, and rows that are too wide. It needs the rows' times."""
        undated, name = np.isnan(self.times.utc), "date" if "date" in self.headings else "time"
        if self.headings:
            heading = self.headings[name]
            stray = self.where(undated, name, lambda cell: cell.startswith("#") or plain(cell) == heading != "")
            self.close(stray, NOTHING)
        self.close(self[SURPLUS].filled(), "the row has more cells than the header (is a comma not in quotes?)")

    def times_in(self, name: str, *, utc: bool = False) -> Floats:
        """The times in a further column, on the dates of the `date` column if there is one."""
        cells = Cells(
            {"time": self[name]} | ({"date": self["date"]} if "date" in self._cells.columns else {}), self.lines
        )
        return read_times(cells, "utc" * utc, "", self.findings).utc

    def skip(self, rows: Mask, reason: str, column: str | None = None) -> None:
        """Reports the rows, or in a strict format refuses the first, quoting its cell in `column`."""
        rows = rows & self.open
        if not rows.any():
            return
        if self._strict and reason != NOTHING:
            row = int(np.argmax(rows))
            cell = f": {self[column][row][:60]!r}" if column else ""
            raise UserError(f"{self.findings.name}, line {self.lines[row]}: {reason}{cell}")
        self.findings.skip(self.lines[rows], reason)
        self._accounted |= rows

    def close(self, rows: Mask, reason: str, column: str | None = None) -> None:
        """Skips the rows, and takes nothing else from them."""
        self.skip(rows, reason, column)
        self.open &= ~rows

    def numbers(self, name: str, unit: str = "", rows: Mask | None = None) -> Floats:
        values, bad = read_numbers(self[name], unit)
        if rows is not None:
            values, bad = np.where(rows, values, np.nan), bad & rows
        self.skip(bad, f"{name} is not a number", name)
        return values

    def dated(self, rows: Mask) -> Mask:
        """Those of the rows that have a time. The others are reported."""
        self.close(rows & np.isnan(self.times.utc), "the date or time is missing or cannot be read", "time")
        if not self._strict:
            first, last = _PLAUSIBLE_TIMES
            self.close(rows & ((self.times.utc < first) | (self.times.utc > last)), "the date is implausible")
        return rows & self.open

    def add(
        self,
        kind: Labels,
        values: Floats,
        *,
        source: Labels | None = None,
        flag: Labels = "",
        note: Labels = "",
        after: Floats | None = None,
    ) -> None:
        """Makes an event of each row whose value is not NaN, at the row's time or some seconds `after` it."""
        present = np.isfinite(values)
        if not present.any():
            return
        rows = np.flatnonzero(self.dated(present))
        self._accounted[rows] = True
        if isinstance(kind, str):
            times = self.times.of_series(rows, values[rows])
        else:
            times = self.times.utc[rows]
            for each in set(kind[rows].tolist()) if self.times.repeated else ():
                series = kind[rows] == each
                times[series] = self.times.of_series(rows[series], values[rows[series]])

        if after is not None:
            times = times + after[rows]

        def of_rows(labels: Labels) -> Labels:
            return labels if isinstance(labels, str) or len(rows) == len(values) else labels[rows]

        source = self.source if source is None else source
        self.findings.add(times, of_rows(kind), values[rows], of_rows(source), of_rows(flag), of_rows(note))

    def add_amounts(self, kind: str, values: Floats, note: Labels = "") -> None:
        """Adds a nutrient, `insulin` or `basal_rate`. An amount of zero is no event, but a rate of zero is."""
        if not np.isnan(values).all():
            values = self.plausible(kind, values)
            self.add(kind, np.where((values > 0) | (kind == "basal_rate"), values, np.nan), note=note)

    def plausible(self, kind: str, values: Floats) -> Floats:
        """The amounts without those that nobody takes, which are reported."""
        implausible = (values < 0) | (values > _AMOUNTS[kind][1])
        self.skip(implausible, f"the amount of {kind} is implausible")
        return np.where(implausible, np.nan, values)

    def summed(self, values: Floats) -> Floats:
        """The sum for each time, in its first row. Two equal amounts at one time would pass for one, written twice."""
        rows = np.flatnonzero(self.dated(np.isfinite(values)))
        self._accounted[rows] = True
        _, first, moments = np.unique(self.times.utc[rows], return_index=True, return_inverse=True)
        sums = np.full(len(values), np.nan)
        sums[rows[first]] = np.bincount(moments, values[rows])
        return sums

    def amounts(self, kind: str, name: str | None = None, rows: Mask | None = None) -> Floats:
        """A column of a nutrient, `insulin` or `basal_rate`, or some rows of it."""
        return self.numbers(name or kind, _AMOUNTS[kind][0], rows)

    def add_marks(self, kind: str, rows: Mask, value: float = 1.0, note: Labels = "") -> None:
        if rows.any():
            self.add(kind, np.where(rows, value, np.nan), note=note)

    def add_unsized_meals(self, rows: Mask, note: Labels = "") -> None:
        self.add_marks("meal", rows, 2, note)
        if (rows & self.open).any():
            self.findings.remark("Food logged with neither size nor grams was read as a medium meal.")

    def add_notes(self, notes: Texts) -> None:
        self.add_marks(NOTE, notes != "", note=notes)

    def account_for(self, rows: Mask) -> None:
        """They gave something other than events."""
        self._accounted |= rows

    def finish(self) -> None:
        """Reports the rows that gave neither an event nor a reason."""
        empty = ~self[ANYTHING].filled() if ANYTHING in self._cells.columns else False
        self.skip(~(self._accounted | empty), NOTHING)

    def where(self, rows: Mask, name: str, test: Callable[[str], object]) -> Mask:
        """Those of a few rows whose cell passes the test."""
        passed = np.zeros(len(rows), bool)
        passed[rows] = self[name].only(rows).map(test, bool)
        return passed


def _is_cut_off(text: str, delimiter: str) -> bool:
    """The last line has no end, and fewer cells than any just before it."""
    counts = [line.count(delimiter) for line in text[-20_000:].rsplit("\n", 21)[1:]]
    return not text.endswith("\n") and len(counts) > 3 and counts[-1] < min(counts[:-1])
