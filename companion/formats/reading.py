"""Reading any supported files into one recording."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from companion.api import Event
from companion.errors import UserError
from companion.formats.options import Ambiguous, Progress, ReadOptions
from companion.kinds import WITHDRAWN

__all__ = ["Ambiguous", "ReadOptions", "Recording", "read_files"]


@dataclass(frozen=True)
class Recording:
    table: pd.DataFrame

    def events(self, *, withdrawn: bool = False) -> list[Event]:
        table = self.table if withdrawn else self.table[~self.table["kind"].str.startswith(WITHDRAWN)]
        return list(map(Event, *(table[name].tolist() for name in Event._fields)))

    def summary(self) -> str:
        return f"Read {len(self.table)} events."


def read_files(paths: Iterable[Path], options: ReadOptions, progress: Progress | None = None) -> Recording:
    tables = []
    for path in paths:
        try:
            table = pd.read_csv(path, dtype=str, na_filter=False).reindex(columns=Event._fields, fill_value="")
            times = pd.to_datetime(table["time"], utc=True, format="ISO8601")
            table["time"] = (times - pd.Timestamp(0, tz="UTC")).dt.total_seconds()
            tables.append(table.astype({"value": float}))
        except ValueError as error:
            raise UserError(f"{path}: not a session CSV") from error
    if progress:
        progress(1.0)
    return Recording(pd.concat(tables).drop_duplicates().sort_values("time", kind="stable", ignore_index=True))
