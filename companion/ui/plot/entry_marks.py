"""The user's entries as marks along the foot of the plot."""

from collections.abc import Iterable

import numpy as np

from companion.api import MINUTE, Event, meal_size
from companion.kinds import NOTE, NUTRIENTS
from companion.live.display.timeline import Points
from companion.ui.plot.items import Group
from companion.ui.theme import Theme

_MARKED = ("fingerstick", "meal", "insulin", "medication", "exercise", NOTE)


def entry_tables(entries: Iterable[Event]) -> dict[str, Points]:
    """Time and value, by the kind of mark. A meal has one mark, however many nutrients describe it."""
    points: dict[str, list[tuple[float, float]]] = {kind: [] for kind in _MARKED}
    meals: dict[float, float] = {}
    for time, kind, value, *_ in entries:
        if kind == "meal":
            meals[time] = min(value, 3)
        elif kind == "carbs":
            meals.setdefault(time, meal_size(value))
        elif kind not in NUTRIENTS:
            points.get(kind, points[NOTE]).append((time, value))
    points["meal"] = list(meals.items())
    return {kind: np.array(its).reshape(-1, 2).T for kind, its in points.items()}


def entry_groups(
    tables: dict[str, Points], start: float, end: float, bottom: float, pixel: float, theme: Theme
) -> dict[tuple[str, str], Group]:
    """By their sign and meaning in the key. `pixel` is the glucose that one pixel of height stands for."""

    def group(kind: str, symbol: str, colour: str, height: int) -> Group:
        times, values = tables[kind]
        lengths = values * MINUTE if kind == "exercise" else 0.0
        seen = (times + lengths >= start) & (times <= end)
        sizes = {"meal": 0.5 + values[seen] / 3, "exercise": values[seen] * MINUTE}.get(kind)
        return Group(symbol, colour, times[seen], np.full(seen.sum(), bottom + height * pixel), sizes)

    return {
        ("▬", "exercise"): group("exercise", "span", theme.in_range, 3),
        ("▲", "meal"): group("meal", "up", theme.high, 10),
        ("▮", "insulin"): group("insulin", "bar", theme.accent, 23),
        ("+", "medication"): group("medication", "cross", theme.text, 23),
        ("■", "note"): group(NOTE, "square", theme.muted, 23),
    }
