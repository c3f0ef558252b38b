"""The two tables that a replay writes."""

import csv
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import TextIO

from companion.alarms.alarms import AlarmChange
from companion.estimation.outputs import forecast_at
from companion.readings.rows import Row

_HORIZONS = (30, 60)
_NOTHING = (None, None, None)


def _time(time: float) -> str:
    moment = datetime.fromtimestamp(time, UTC)
    return moment.isoformat(timespec="milliseconds" if moment.microsecond else "seconds").replace("+00:00", "Z")


def write_rows(rows: Iterable[Row], stream: TextIO) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    forecasts = [f"forecast_{minutes}{part}" for minutes in _HORIZONS for part in ("", "_low", "_high")]
    writer.writerow(["time", "estimator", "status", "glucose", "low", "high", *forecasts, "flag"])
    for row in rows:
        if row.scheduled:
            numbers: list[float | None] = list(row.estimate[:3] if row.estimate else _NOTHING)
            for minutes in _HORIZONS:
                numbers += (row.forecast and forecast_at(row.forecast, minutes)) or _NOTHING
            cells = ["" if number is None else f"{number:.2f}" for number in numbers]
            writer.writerow([_time(row.time), row.estimator, row.status, *cells, row.flag])


def write_alarms(changes: Iterable[AlarmChange], stream: TextIO) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(["time", "alarm", "state"])
    writer.writerows((_time(change.time), change.alarm, change.state) for change in changes)
