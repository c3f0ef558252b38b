"""`companion add`."""

import time
from datetime import datetime
from typing import Annotated

import typer

from companion.api import Event
from companion.cli import options
from companion.cli.common import migrate_log, open_log, user_preferences
from companion.errors import UserError
from companion.kinds import MANUAL, NOTE, SENSOR_STOP
from companion.live.entries import describe_entry, parse_glucose, parse_meal, parse_time
from companion.readings.clock import on_arrival
from companion.units import Unit
from companion.zones import find_zone

_EXAMPLES = {"fingerstick": "5.6mmol", "meal": "medium", NOTE: "'a long walk'", "sensor_start": "", SENSOR_STOP: ""}


def run(
    kind: Annotated[str, typer.Argument(metavar="KIND", help=", ".join(_EXAMPLES) + ".")],
    value: Annotated[list[str] | None, typer.Argument(metavar="[VALUE]", help="104, 5.6mmol, medium, a text.")] = None,
    at: Annotated[str, typer.Option("--at", metavar="TIME", help="14:30, 20m (ago) or an ISO date and time.")] = "",
    yes: Annotated[bool, typer.Option("--yes", help="Take a value that is unusually low or high.")] = False,
    timezone: options.Timezone = None,
    data_dir: options.DataDir = None,
) -> None:
    """Log an entry. A running window shows it within a second."""
    preferences = user_preferences(data_dir)
    zone = find_zone(timezone) if timezone else preferences.zone()
    kind, text = kind.lower().replace("-", "_"), " ".join(value or ())
    if kind not in _EXAMPLES:
        raise UserError(f"{kind!r} cannot be added. These can: {', '.join(_EXAMPLES)}.")
    if bool(text) != bool(_EXAMPLES[kind]):
        raise UserError(f"Write it as: companion add {kind} {_EXAMPLES[kind]}".strip())
    event = Event(parse_time(at, time.time(), zone), kind, 1.0, MANUAL, note=text if kind == NOTE else "")
    if kind == "fingerstick":
        event = event._replace(value=_glucose(text, preferences.unit, confirmed=yes))
    elif kind == "meal":
        event = event._replace(value=float(parse_meal(text)))
    when = datetime.fromtimestamp(event.time, zone).strftime("%Y-%m-%d %H:%M")
    # The entry goes in before any migration, so that a running app hears of it at once.
    with open_log(data_dir, wait=False) as log:
        added = log.add_entry(on_arrival([(event, None)], time.time())[0])
        typer.echo(f"{'Logged' if added else 'Already logged'}: {describe_entry(event, preferences.unit)}, {when}")
        migrate_log(log, wait=False)


def _glucose(text: str, unit: Unit, *, confirmed: bool) -> float:
    """`--yes` confirms a value, but never picks between units."""
    choices, query, unit_in_doubt = parse_glucose(text, unit)
    likeliest, glucose = next(iter(choices.items()))
    if unit_in_doubt:
        spelled = f"{glucose / likeliest.factor:g}{'mmol' if likeliest is Unit.MMOL else 'mgdl'}"
        raise UserError(f"{query} Nothing was logged. Name the unit, as in {spelled}.")
    if query and not confirmed:
        raise UserError(f"{query} Nothing was logged. If it is right, add --yes.")
    return glucose
