"""One person's files or log, as `report` and `meals` take them."""

import time
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import typer

from companion.analysis.estimated import EstimatedCurve, estimate_in_hindsight
from companion.analysis.period import Period, latest_period
from companion.analysis.tables import counted
from companion.api import Event
from companion.cli.common import open_log, progress_bar, read_recording, user_preferences, warn
from companion.cli.plugin_options import load_registry
from companion.errors import UserError
from companion.estimation.history import History, ListHistory
from companion.estimation.setup import Setup
from companion.readings.clock import dated_ahead
from companion.units import Unit
from companion.zones import find_zone

OwnFiles = Annotated[
    list[Path] | None, typer.Argument(metavar="[FILE...]", help="One person's files. Without any, your log.")
]


@dataclass(frozen=True)
class PersonData:
    history: History
    setup: Setup
    unit: Unit
    """The user's setting."""
    data_dir: Path | None

    def period(self, kinds: Collection[str], days: int | None) -> Period:
        if days is not None and days < 1:
            raise UserError(f"--days is 1 or more, not {days}.")
        return latest_period(self.history, kinds, self.setup.zone, days)

    def look_back(self, period: Period) -> EstimatedCurve:
        registry = load_registry(self.data_dir, None)
        with progress_bar("Estimating") as progress:
            return estimate_in_hindsight(self.history, self.setup, registry, progress, period)


def without_the_future(events: Sequence[Event]) -> tuple[ListHistory, str]:
    """What files date in the future is left out, as it would be once imported. Also returns a sentence that says so."""
    if not (ahead := dated_ahead(events, time.time())):
        return ListHistory(events), ""
    history = ListHistory(event for event in events if event not in ahead)
    return history, f"Left out {counted(len(ahead), 'event')} dated in the future."


@contextmanager
def person_data(
    files: list[Path] | None,
    timezone: str | None,
    date_order: str | None,
    unit: str | None,
    columns: str | None,
    data_dir: Path | None,
) -> Iterator[PersonData]:
    preferences = user_preferences(data_dir)
    zone = find_zone(timezone) if files or timezone else preferences.zone()
    if files:
        history, left_out = without_the_future(read_recording(files, zone, date_order, unit, columns).events())
        if left_out:
            warn(f"{left_out} Check --timezone and the device's clock.")
        yield PersonData(history, Setup(zone=zone), preferences.unit, data_dir)
    else:
        with open_log(data_dir) as log:
            yield PersonData(log, replace(preferences.setup(), zone=zone), preferences.unit, data_dir)
