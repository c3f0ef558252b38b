"""Understanding what the user types: a glucose value, an amount, a meal's size, a time."""

import re
from datetime import datetime, timedelta, tzinfo
from typing import NamedTuple

from companion.api import HOUR, MINUTE
from companion.errors import UserError
from companion.kinds import MEAL_NAMES, NUTRIENTS
from companion.units import Unit

_POSSIBLE = (10.0, 700.0)
_PLAUSIBLE = (40.0, 400.0)
_PAST_RANGE = {"lo": (20.0, "below"), "low": (20.0, "below"), "hi": (600.0, "above"), "high": (600.0, "above")}
"""What a meter shows past its range, and the end of the usual range."""
_AMOUNTS = {kind: (f"grams of {name}", "g|grams?", 1000) for kind, name in NUTRIENTS.items()} | {
    "insulin": ("units", "i?u|units?", 300),
    "exercise": ("minutes", "m|mins?|minutes?", 1440),
}
"""What is counted, how that may be written, and the most that is believed."""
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
    flag: str = ""
    """`above` for a meter's HI, and `below` for its LO."""


def parse_glucose(text: str, unit: Unit) -> Typed:
    if past := _PAST_RANGE.get(text.strip().lower()):
        return Typed({unit: past[0]}, flag=past[1])
    match = _GLUCOSE.fullmatch(text.strip())
    if not match:
        raise UserError(
            f"{text.strip()!r} is not a glucose value. Type a number such as {unit.number(104)}, or HI or LO."
        )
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


def parse_amount(text: str, kind: str) -> float:
    """Grams of a nutrient, units of insulin or minutes of exercise. The unit may be written after the number."""
    name, written, most = _AMOUNTS[kind]
    match = re.fullmatch(rf"(\d+(?:[.,]\d*)?|[.,]\d+)\s*(?:{written})?", text.strip(), re.IGNORECASE)
    amount = float(match[1].replace(",", ".")) if match else -1.0
    if not (0 if kind in NUTRIENTS else 0.001) <= amount <= most:
        least = "from 0" if kind in NUTRIENTS else "above 0"
        raise UserError(f"{text.strip()!r} is not a number of {name}: type one {least} and up to {most}.")
    return amount


def parse_size(text: str) -> int | None:
    """Nothing if the text is not a meal's size."""
    return next((size for size, name in MEAL_NAMES.items() if text.strip().lower() in (name, name[0], str(size))), None)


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
