"""Understanding what the user types: a glucose value, a meal's size, a time."""

import re
from datetime import datetime, timedelta, tzinfo
from typing import NamedTuple

from companion.api import HOUR, MINUTE, Event
from companion.errors import UserError
from companion.kinds import MEAL_NAMES, NOTE, SENSOR_STOP
from companion.units import Unit

_POSSIBLE = (10.0, 700.0)
_PLAUSIBLE = (40.0, 400.0)
_GLUCOSE = re.compile(r"(\d+(?:[.,]\d*)?)\s*(mg(?:/?dl)?|mmol(?:/?l)?)?", re.IGNORECASE)
_AGO = re.compile(r"-?\s*(\d{1,4}(?:[.,]\d+)?)\s*(?:(h)(?:ours?)?|m(?:in(?:utes?)?)?)(?:\s+ago)?|-\s*(\d{1,4})")
_CLOCK = re.compile(r"(yesterday\s+)?(\d{1,2})(?:[:.](\d\d)|(?=\s*[ap]m))\s*([ap]m)?")


class Typed(NamedTuple):
    """A typed glucose value."""

    choices: dict[Unit, float]
    """In mg/dL, by the unit that it may be in, the likeliest first."""
    query: str = ""
    """What to ask before taking any of them."""
    unit_in_doubt: bool = False


def parse_glucose(text: str, unit: Unit) -> Typed:
    match = _GLUCOSE.fullmatch(text.strip())
    if not match:
        raise UserError(f"{text.strip()!r} is not a glucose value. Type a number such as {unit.number(104)}.")
    number, named = float(match[1].replace(",", ".")), match[2]
    if named:
        unit = Unit.MMOL if named.lower().startswith("mmol") else Unit.MGDL
    own, other = number * unit.factor, number * unit.other.factor
    if _PLAUSIBLE[0] <= own <= _PLAUSIBLE[1]:
        return Typed({unit: own})
    choices = {unit: own} if _POSSIBLE[0] <= own <= _POSSIBLE[1] else {}
    if _POSSIBLE[0] <= other <= _POSSIBLE[1] and not (named and choices):
        choices = (
            {unit.other: other} | choices if _PLAUSIBLE[0] <= other <= _PLAUSIBLE[1] else choices | {unit.other: other}
        )
    if not choices:
        least, most = (unit.number(end) for end in _POSSIBLE)
        raise UserError(f"{number:g} {unit} is not a value that a meter gives: those lie between {least} and {most}.")
    if next(iter(choices)) is not unit:
        return Typed(choices, f"{number:g} looks like {unit.other}, not {unit}.", unit_in_doubt=True)
    return Typed(
        choices, f"{number:g} {unit} is unusually {'low' if own < _PLAUSIBLE[0] else 'high'}.", len(choices) > 1
    )


def parse_meal(text: str) -> int:
    for size, name in MEAL_NAMES.items():
        if text.strip().lower() in (name, name[0], str(size)):
            return size
    raise UserError(f"A meal is small, medium or large, not {text!r}.")


def parse_time(text: str, now: float, zone: tzinfo) -> float:
    """Empty or `now`; `20m` or `2h` ago; the latest `14:30` or `2:30pm`; or an ISO date and time. Never the future."""
    words = text.strip().lower()
    if words in ("", "now"):
        return now
    if ago := _AGO.fullmatch(words):
        return now - float((ago[1] or ago[3]).replace(",", ".")) * (HOUR if ago[2] else MINUTE)
    try:
        clock = _CLOCK.fullmatch(words)
        if not clock and ":" not in words:
            raise ValueError(words)
        moments = _days_with(clock, now, zone) if clock else [datetime.fromisoformat(words.upper())]
        times = [
            moment.replace(tzinfo=moment.tzinfo or zone, fold=fold).timestamp() for moment in moments for fold in (0, 1)
        ]
    except (ValueError, OverflowError):
        raise UserError(f"{text.strip()!r} is not a time. Use 14:30, 20m (ago) or 2026-03-01 14:30.") from None
    past = [time for time in times if time <= now + MINUTE]
    if not past:
        raise UserError(f"{text.strip()} lies in the future.")
    if max(past) <= 0:
        raise UserError(f"{text.strip()} lies too far back.")
    return min(max(past), now)


def _days_with(clock: re.Match[str], now: float, zone: tzinfo) -> list[datetime]:
    hour, minute, half = int(clock[2]), int(clock[3] or 0), clock[4]
    if half and not 1 <= hour <= 12:
        raise ValueError(hour)
    hour = hour % 12 + 12 * (half == "pm") if half else hour
    today = datetime.fromtimestamp(now, zone).replace(hour=hour, minute=minute, second=0, microsecond=0)
    return [today - timedelta(days=back) for back in ((1,) if clock[1] else (0, 1))]


def describe_entry(event: Event, unit: Unit) -> str:
    glucose = {"below": "LOW", "above": "HIGH"}.get(event.flag) or unit.text(event.value)
    text = {
        "fingerstick": f"Fingerstick {glucose}",
        "meal": f"{MEAL_NAMES.get(round(event.value), 'a').title()} meal",
        "carbs": f"{event.value:g} g of carbohydrate",
        "insulin": f"{event.value:g} units of insulin",
        "sensor_start": "New sensor",
        SENSOR_STOP: "Sensor taken off",
        NOTE: "Note",
    }.get(event.kind, f"{event.kind} {event.value:g}")
    return f"{text}: {event.note}" if event.note else text
