"""Giving each value its own time, where a row holds several: one entry of a diary is one slot of a row."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from companion.files.formats.spreadsheet.headings import GLUCOSE_WORDS
from companion.files.formats.spreadsheet.occasions import AFTER, BEFORE, usual_time, wait_after
from companion.files.options import OF_THE_ROW, SKIP
from companion.files.tables.column import Column

GLUCOSE_ROLES = ("fingerstick", "cgm", "glucose")
_FOOD_ROLES = ("meal", "meal-size", "carbs", "protein", "fat", "fibre")
_MARKS = {
    "before": BEFORE,
    "after": AFTER,
    "glucose": f"{GLUCOSE_WORDS}|reading|test|sugar",
    "food": "meal|food|carb|eat|mahlzeit",
    "insulin": "insulin|bolus|dose|inject",
    "long": "long|basal",
}


@dataclass
class Slot:
    date: int | None
    time: int | None
    """The places of its columns."""
    usual: float | None = None
    """The time of day that is assumed, where no column gives one."""
    later: float = 0.0
    """How long after the time in its column it is assumed to be."""
    places: list[int] = field(default_factory=list)


def find_slots(names: Sequence[str], roles: Sequence[str], columns: Mapping[int, Column], *, grid: bool) -> list[Slot]:
    """In the order of their columns. A `grid` has no clock times, but may name an occasion in each heading."""
    dates, times = ([place for place, its in enumerate(roles) if its == role] for role in ("date", "time"))
    values = [place for place, role in enumerate(roles) if role not in (SKIP, "date", "time", *OF_THE_ROW)]
    slots: dict[tuple[int | None, int | None, float | None, float], Slot] = {}
    for place in values:
        date, time = (_partner(place, among, names, roles) for among in (dates, times))
        usual = _occasion_of(place, names, roles) if grid else None
        later = wait_after(names[place]) if _shares_a_time(place, times, names, roles, columns) and not grid else 0.0
        key = (date, time, usual, later)
        slots.setdefault(key, Slot(*key)).places.append(place)
    for slot in slots.values():
        for role in OF_THE_ROW:
            among = [place for place, its in enumerate(roles) if its == role]
            start = slot.time if role == "am-pm" and slot.time is not None else slot.places[0]
            slot.places += [next((place for place in among if place > start), among[0])] if among else []
    if len(times) == 2:  # After follows before, whichever stands to the left.
        times.sort(key=lambda place: bool(re.search(AFTER, names[place])))
    return sorted(slots.values(), key=lambda slot: 0 if slot.time is None else times.index(slot.time))


def _marks(name: str, role: str) -> set[object]:
    """What a heading has that may tie a time to a value: `time after` to `glucose after`, `time 2` to `BG 2`."""
    marks: set[object] = {mark for mark, pattern in _MARKS.items() if re.search(pattern, name)}
    marks |= {"glucose"} if role in GLUCOSE_ROLES else {"food"} if role in _FOOD_ROLES else set()
    marks |= {"insulin": {"insulin"}, "long-acting": {"insulin", "long"}}.get(role, set())
    return marks | set(re.findall(r"\b\d\b(?! ?h)", name)) | ({usual_time(re.sub(AFTER, "", name))} - {None})


def _partner(place: int, among: list[int], names: Sequence[str], roles: Sequence[str]) -> int | None:
    """Which of several dates or times belongs to a value."""
    if len(among) < 2:
        return among[0] if among else None
    own, marks = _marks(names[place], roles[place]), {each: _marks(names[each], "") for each in among}
    fitting = [each for each in among if marks[each] and marks[each] <= own]
    if fitting:
        most = max(len(marks[each]) for each in fitting)
        among = [each for each in fitting if len(marks[each]) == most]
    stems = {re.sub(r"[\W\d]", "", names[each]) for each in among}
    repeated = sum(name == names[place] and role == roles[place] for name, role in zip(names, roles, strict=True)) > 1
    if len(stems) == 1 or repeated:
        readings = [each for each, role in enumerate(roles) if role in GLUCOSE_ROLES]
        if place in readings and len(readings) == len(among):
            return among[readings.index(place)]
        if among[1:2] == [among[0] + 1]:
            return among[0]
        return next((each for each in reversed(among) if each < place), among[0])
    return min(among, key=lambda each: _rank(names[each], marks[each]))


def _rank(name: str, marks: set[object]) -> tuple[bool, ...]:
    """Low for the column that is most likely the time of the row as a whole."""
    return (
        bool(re.search(r"creat|updat|modif|upload|sync|export|internal|system|\bend|stop|^day$", name)),
        "after" in marks,
        not re.search(r"display|local|^(time|timestamp|zeit|uhrzeit|date|datum)($| ?[(\[])", name),
        bool(marks),
    )


def _occasion_of(place: int, names: Sequence[str], roles: Sequence[str]) -> float | None:
    """A column such as Insulin that is repeated after each reading has that reading's occasion."""
    if (own := usual_time(names[place])) is not None or names.count(names[place]) < 2:
        return own
    readings = (each for each in range(place - 1, -1, -1) if roles[each] in GLUCOSE_ROLES)
    return next((usual_time(names[each]) for each in readings), None)


def _shares_a_time(
    place: int, times: list[int], names: Sequence[str], roles: Sequence[str], columns: Mapping[int, Column]
) -> bool:
    """A reading after a meal, in a row whose only time is that of a reading before it."""
    if roles[place] not in GLUCOSE_ROLES or not re.search(AFTER, names[place]):
        return False
    time, own = _partner(place, times, names, roles), columns[place].has(r"\d")
    return any(
        role == roles[place]
        and not re.search(AFTER, names[other])
        and _partner(other, times, names, roles) == time
        and (columns[other].has(r"\d") & own).any()
        for other, role in enumerate(roles)
    )
