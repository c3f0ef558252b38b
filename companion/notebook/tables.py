"""Between pandas tables and what the commands work on. Both ways lead through their CSV, so the numbers are theirs."""

import io
import os
import tempfile
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, TextIO

import pandas as pd

from companion.api import Event
from companion.cli.common import output
from companion.errors import UserError
from companion.files.reading import ReadOptions, Recording, read_files

PathLike = str | os.PathLike[str]
Events = pd.DataFrame | PathLike | Iterable[PathLike]
"""A table as `read` gives it, or the files of one person."""

_TEXTS = ("kind", "source", "flag", "note", "estimator", "status", "alarm", "state")


def paths_of(paths: PathLike | Iterable[PathLike] | None) -> list[Path]:
    return [Path(path).expanduser() for path in ([paths] if isinstance(paths, str | os.PathLike) else paths or ())]


def path_of(path: PathLike | None) -> Path | None:
    return None if path is None else Path(path).expanduser()


def recording_of(events: Events, options: ReadOptions) -> Recording:
    if not isinstance(events, pd.DataFrame):
        if not (paths := paths_of(events)):
            raise UserError("Name at least one file.")
        return read_files(paths, options)
    table = events.reset_index() if events.index.name == "time" and "time" not in events else events
    if missing := [name for name in Event._fields[:3] if name not in table]:
        raise UserError(f"A table of events needs the columns time, kind and value. It lacks {', '.join(missing)}.")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "events.csv")
        table[[name for name in Event._fields if name in table]].to_csv(path, index=False)
        try:
            return read_files([path], options)
        except UserError as error:
            raise UserError(str(error).replace(str(path), "The table, written as CSV")) from None


def events_table(events: Sequence[Event]) -> pd.DataFrame:
    table = pd.DataFrame(events, columns=list(Event._fields)).astype({"time": float, "value": float})
    times = pd.to_datetime((table["time"] * 1000).round().astype("int64"), unit="ms", utc=True)
    return table.assign(time=times.dt.as_unit("ns"))


def as_written(write: Callable[[TextIO], None], path: Path | None) -> pd.DataFrame:
    """What a command would write, as a table; with a `path` it is written there too."""
    write(stream := io.StringIO(newline=""))
    if path is not None:
        with output(path) as file:
            file.write(stream.getvalue())
    stream.seek(0)
    table = pd.read_csv(stream, dtype=str, keep_default_na=False)
    numbers = {name: pd.to_numeric(table[name]).astype(float) for name in table.columns[1:] if name not in _TEXTS}
    return table.assign(time=pd.to_datetime(table["time"], utc=True, format="ISO8601").dt.as_unit("ns"), **numbers)


def scores_table(evaluation: dict[str, Any]) -> pd.DataFrame:
    """From the command's JSON: a row for each plugin of each comparison, then one for each of its recordings."""
    rows = []
    for comparison in (*evaluation["estimators"], *evaluation["forecasters"]):
        for name, score in comparison["scores"].items():
            where = {"plugin": name, "against": comparison["against"], "minutes_ahead": comparison["minutes_ahead"]}
            pooled = {measure: value for measure, value in score.items() if not isinstance(value, dict | list)}
            for measure, ends in score["intervals"].items():
                pooled[f"{measure}_low"], pooled[f"{measure}_high"] = ends or (None, None)
            pooled.pop("behind_best", None)
            rows.append(where | {"recording": "all"} | pooled | {"in_band": score["band"]["coverage"]})
            rows += [where | each for each in score["recordings"] if len(score["recordings"]) > 1]
    table = pd.DataFrame(rows)
    table.attrs = {"not_run": evaluation["not_run"], "methods": [its["method"] for its in evaluation["estimators"]]}
    return table
