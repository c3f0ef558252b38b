"""`companion simulate`."""

import json
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, tzinfo
from heapq import merge
from operator import attrgetter
from pathlib import Path
from typing import Annotated

import typer

from companion.analysis.sensor_model.stretches import main_series
from companion.api import DAY, SENSOR_KINDS, Event
from companion.cli import options
from companion.cli.common import output, progress_bar, read_recording, warn
from companion.errors import UserError
from companion.files.formats.session_csv import write_events
from companion.simulation.person import Person
from companion.simulation.sensor import CALIBRATION, INTERVAL, REFERENCE, TABLE_I, Population, VirtualSensor
from companion.zones import find_zone

DAYS = 3.0
_REPLACED_KINDS = (*SENSOR_KINDS, "sensor_start", CALIBRATION, REFERENCE)


def run(
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FILE...]", help="A blood glucose curve. Without it, a person is simulated."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="PATH", help="A file, or for several people a folder. Default: standard output."),
    ] = None,
    people: Annotated[int, typer.Option("--people", min=1, max=9999, help="How many, each with a sensor.")] = 1,
    days: Annotated[
        float | None, typer.Option("--days", help=f"How long. Default: {DAYS:g}, or all of a file.")
    ] = None,
    seed: Annotated[int, typer.Option("--seed", help="The same seed gives the same data.")] = 0,
    population: Annotated[
        Path | None,
        typer.Option("--population", metavar="JSON", help="The output of `characterize`. Default: Lunn's Table I."),
    ] = None,
    timezone: options.Timezone = None,
    date_order: options.DateOrder = None,
    unit: options.FileUnit = None,
    columns: options.Columns = None,
) -> None:
    """Draw virtual sensors from Lunn's error model, over a given or simulated blood glucose curve, as session CSV."""
    zone, table = find_zone(timezone), _read_population(population) if population else TABLE_I
    if days is not None and not 0 < days <= 3660:
        raise UserError(f"--days must be above 0 and at most 3660, not {days:g}.")
    given = (
        _given_curve(read_recording(files, zone, date_order, unit, columns).events(), files[0], days) if files else None
    )
    targets = _targets(out, people)
    with progress_bar("Simulating") as progress:
        for index, target in enumerate(targets):
            own_seed = seed * 10_000 + index
            life = given or simulated_life(own_seed, days or DAYS, zone)
            with output(target, [*(files or ()), *filter(None, [population])]) as stream:
                write_events(with_sensor(life, VirtualSensor(own_seed, table)), stream)
            progress((index + 1) / people)
    if people > 1:
        warn(f"Wrote {people} people to {out}.")


def _targets(out: Path | None, people: int) -> list[Path | None]:
    if people == 1 and not (out and out.is_dir()):
        return [out]
    if out is None or (out.exists() and not out.is_dir()):
        raise UserError("Several people need a file each: name a folder with --out.")
    out.mkdir(parents=True, exist_ok=True)
    return [out / f"person-{number:0{max(len(str(people)), 2)}}.csv" for number in range(1, people + 1)]


def simulated_life(seed: int, days: float, zone: tzinfo) -> Iterator[Event]:
    start = datetime(2024, 1, 1, tzinfo=zone).timestamp()
    for minute in Person(start, seed, zone).advance(start + days * DAY):
        yield from minute.events
        if minute.time % INTERVAL == 0:
            yield Event(minute.time, REFERENCE, round(minute.glucose, 1), "simulated blood")


def _given_curve(events: Sequence[Event], file: Path, days: float | None) -> list[Event]:
    """The recording with its glucose as the reference, and without its own sensor."""
    curve = [event._replace(kind=REFERENCE) for event in main_series(events, REFERENCE, "glucose", "fingerstick")]
    if len(curve) < 2:
        raise UserError(f"{file}: there is no curve of reference, glucose or fingerstick values to simulate over.")
    end = curve[0].time + days * DAY if days else events[-1].time
    others = (event for event in events if event.kind not in _REPLACED_KINDS)
    return [event for event in merge(others, curve, key=attrgetter("time")) if event.time <= end]


def with_sensor(life: Iterable[Event], sensor: VirtualSensor) -> Iterator[Event]:
    """A reading is known only once the next reference value is, so the events between two of those wait for it."""
    waiting: list[Event] = []
    for event in life:
        waiting.append(event)
        if event.kind == REFERENCE:
            yield from merge(sensor.step(event.time, event.value), waiting, key=attrgetter("time"))
            waiting = []
    yield from waiting


def _read_population(path: Path) -> Population:
    try:
        whole = json.loads(path.read_bytes())
    except ValueError as error:
        raise UserError(f"{path} is not JSON ({error}). `companion characterize --out FILE` writes it.") from None
    values = whole.get("population", whole) if isinstance(whole, dict) else None
    if not isinstance(values, dict):
        raise UserError(f"{path} must hold an object with any of: {', '.join(Population._fields)}.")
    for name, value in values.items():
        if name not in Population._fields:
            raise UserError(f"{path}: there is no parameter {name!r}. There are: {', '.join(Population._fields)}.")
        lowest, highest = _allowed(name)
        if type(value) not in (int, float) or not lowest <= value <= highest:
            raise UserError(f"{path}: {name} must be a number from {lowest} to {highest}, not {value!r}.")
    return Population(**values)


def _allowed(name: str) -> tuple[int, int]:
    if name == "correlation":
        return -1, 1
    return (0, 1) if name.startswith("rho") else (0, 10) if name.endswith("_sd") else (-20, 20)
