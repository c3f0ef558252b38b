"""`companion add`."""

import math
import re
import time
from datetime import datetime
from typing import Annotated

import typer

from companion.analysis.logbook import MEAL_KINDS, Entry, apart_from_other_meals, meal_entry, name_key, own_meals
from companion.api import Event
from companion.cli import options
from companion.cli.common import migrate_log, open_log, user_preferences
from companion.errors import UserError
from companion.estimation.history import History
from companion.kinds import LONG_ACTING, MANUAL, NOTE, SENSOR_STOP
from companion.live.entries import parse_amount, parse_glucose, parse_size, parse_time
from companion.readings.clock import on_arrival
from companion.store.errors import LogError
from companion.store.tables.rows import as_stored
from companion.units import Unit
from companion.zones import find_zone

_EXAMPLES = {
    "fingerstick": "5.6mmol",
    "meal": "medium",
    "insulin": "4",
    "medication": "metformin",
    "exercise": "30",
    NOTE: "'a long walk'",
    "sensor_start": "",
    SENSOR_STOP: "",
}
_VALUES = "104, 5.6mmol, HI or LO; medium, 45g or one of your own meals; units; minutes; a name or a text."
_Grams = Annotated[str, typer.Option(metavar="G", help="Grams of it in a meal.")]


def run(
    kind: Annotated[str, typer.Argument(metavar="KIND", help=", ".join(_EXAMPLES) + ".")],
    value: Annotated[list[str] | None, typer.Argument(metavar="[VALUE]", help=_VALUES)] = None,
    at: Annotated[str, typer.Option("--at", metavar="TIME", help="14:30, 20m (ago) or an ISO date and time.")] = "",
    name: Annotated[str, typer.Option("--name", metavar="TEXT", help="Names a meal or exercise.")] = "",
    protein: _Grams = "",
    fat: _Grams = "",
    fibre: _Grams = "",
    long_acting: Annotated[bool, typer.Option("--long-acting", help="The insulin is long-acting.")] = False,
    yes: Annotated[bool, typer.Option("--yes", help="Take a value that is unusually low or high.")] = False,
    timezone: options.Timezone = None,
    data_dir: options.DataDir = None,
) -> None:
    """Log an entry. A running window shows it within a second. Doses are a record only: no advice is given."""
    preferences = user_preferences(data_dir)
    zone = find_zone(timezone) if timezone else preferences.zone()
    kind, text = kind.lower().replace("-", "_"), " ".join(value or ()).strip()
    typed_grams = {nutrient: its for nutrient, its in {"protein": protein, "fat": fat, "fibre": fibre}.items() if its}
    if kind not in _EXAMPLES:
        raise UserError(f"{kind!r} cannot be added. These can: {', '.join(_EXAMPLES)}.")
    if bool(text or (kind == "meal" and name.strip())) != bool(_EXAMPLES[kind]):
        raise UserError(f"Write it as: companion add {kind} {_EXAMPLES[kind]}".strip())
    for option, given, kinds in (
        ("--name", name, ("meal", "exercise")),
        ("--long-acting", long_acting, ("insulin",)),
        *((f"--{nutrient}", True, ("meal",)) for nutrient in typed_grams),
    ):
        if given and kind not in kinds:
            raise UserError(f"{option} goes with {' or '.join(kinds)}, not with {kind}. Nothing was logged.")
    note = text if kind in (NOTE, "medication") else LONG_ACTING if long_acting else name.strip()
    event = Event(parse_time(at, time.time(), zone), kind, 1.0, MANUAL, note=note)
    grams = {nutrient: parse_amount(its, nutrient) for nutrient, its in typed_grams.items()}
    if kind == "fingerstick":
        event = _fingerstick(event, text, preferences.unit, confirmed=yes)
    elif kind in ("insulin", "exercise"):
        event = event._replace(value=parse_amount(text, kind))
    when = datetime.fromtimestamp(event.time, zone).strftime("%Y-%m-%d %H:%M")
    # The entry goes in before any migration, so that a running app hears of it at once.
    with open_log(data_dir, wait=False) as log:
        entry = _meal(as_stored(event), text, grams, log) if kind == "meal" else Entry(event)
        try:
            added = log.add_entry(*on_arrival([(its, None) for its in entry.events], time.time()))
        except LogError as error:
            raise UserError(f"Nothing was saved. {error}") from None
        typer.echo(f"{'Logged' if added else 'Already logged'}: {entry.describe(preferences.unit)}, {when}")
        migrate_log(log, wait=False)


def _meal(event: Event, text: str, grams: dict[str, float], log: History) -> Entry:
    """`text` is a size, grams of carbohydrate, or the name of a meal that is to be logged as it was last."""
    if size := parse_size(text):
        event = event._replace(value=size)
    elif re.fullmatch(r"[\d.,]+\s*g(rams?)?", text, re.IGNORECASE):
        grams = grams | {"carbs": parse_amount(text, "carbs")}
    else:
        known = own_meals(log.between(-math.inf, math.inf, MEAL_KINDS))
        if not (last := known.get(name_key(text or event.note))):
            yours = ", ".join(repr(its.event.note) for its in list(known.values())[:5])
            raise UserError(
                f"A meal is small, medium or large, grams as in 45g, or one of your own{yours and f' ({yours})'}, "
                f"not {text or event.note!r}. Name a new one so: companion add meal 45g --name porridge"
            )
        note = event.note if text and event.note else last.event.note
        event, grams = event._replace(value=last.size, note=note), last.grams | grams
    return apart_from_other_meals(meal_entry(event, grams), log)


def _fingerstick(event: Event, text: str, unit: Unit, *, confirmed: bool) -> Event:
    """`--yes` confirms a value, but never picks between units."""
    choices, query, unit_in_doubt, flag = parse_glucose(text, unit)
    likeliest, glucose = next(iter(choices.items()))
    if unit_in_doubt:
        spelled = f"{glucose / likeliest.factor:g}{'mmol' if likeliest is Unit.MMOL else 'mgdl'}"
        raise UserError(f"{query} Nothing was logged. Name the unit, as in {spelled}.")
    if query and not confirmed:
        raise UserError(f"{query} Nothing was logged. If it is right, add --yes.")
    return event._replace(value=glucose, flag=flag)
