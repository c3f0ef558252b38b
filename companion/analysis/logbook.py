"""Entries as their user thinks of them: a meal and its grams are several events, but one entry."""

from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from companion.api import MINUTE, Event, meal_size
from companion.estimation.history import History
from companion.kinds import LONG_ACTING, MEAL_NAMES, NOTE, NUTRIENTS, SENSOR_STOP
from companion.units import Unit

MEAL_KINDS = ("meal", *NUTRIENTS)


class Entry(NamedTuple):
    event: Event
    nutrients: tuple[Event, ...] = ()
    """A meal's grams, at the same time and from the same source."""

    @property
    def events(self) -> tuple[Event, ...]:
        return self.event, *self.nutrients

    @property
    def is_meal(self) -> bool:
        """A pump or a diary may give `carbs` alone."""
        return self.event.kind in ("meal", "carbs")

    @property
    def grams(self) -> dict[str, float]:
        given = {event.kind: event.value for event in self.events}
        return {kind: given[kind] for kind in NUTRIENTS if kind in given}

    @property
    def size(self) -> int:
        """A meal's."""
        event = self.event
        return min(max(round(event.value), 1), 3) if event.kind == "meal" else meal_size(event.value)

    def at(self, time: float, source: str | None = None) -> "Entry":
        """The same entry at another time, and perhaps from another source."""
        event, *nutrients = (its._replace(time=time, source=source or its.source) for its in self.events)
        return Entry(event, tuple(nutrients))

    def describe(self, unit: Unit) -> str:
        event, note = self.event, " ".join(self.event.note.split())
        grams = ", ".join(f"{amount:.4g} g {NUTRIENTS[kind]}" for kind, amount in self.grams.items())
        if event.kind == "meal":
            size = f"{MEAL_NAMES[self.size].title()} meal"
            return ", ".join(filter(None, (f"{size}: {note}" if note else size, grams)))
        if event.kind == "insulin" and note == LONG_ACTING:
            return f"{_units(event.value)} of long-acting insulin"
        glucose = {"below": "LOW", "above": "HIGH"}.get(event.flag) or unit.text(event.value)
        text = grams or {
            "fingerstick": f"Fingerstick {glucose}",
            "insulin": f"{_units(event.value)} of insulin",
            "exercise": f"{event.value:.4g} min of exercise",
            "medication": "Medication",
            "sensor_start": "New sensor",
            SENSOR_STOP: "Sensor taken off",
            NOTE: "Note",
        }.get(event.kind, f"{event.kind} {event.value:g}")
        return f"{text}: {note}" if note else text


def _units(amount: float) -> str:
    return f"{amount:g} unit{'' if amount == 1 else 's'}"


def meal_entry(meal: Event, grams: Mapping[str, float]) -> Entry:
    """Where the carbohydrate is known, it decides the size."""
    nutrients = tuple(Event(meal.time, kind, grams[kind], meal.source) for kind in NUTRIENTS if kind in grams)
    size = meal_size(grams["carbs"]) if "carbs" in grams else meal.value
    return Entry(meal._replace(kind="meal", value=float(size)), nutrients)


def as_entries(events: Iterable[Event]) -> list[Entry]:
    """From events in time order. A meal takes one of each nutrient that its source gave at its time."""
    entries = []
    for _, moment in groupby(events, attrgetter("time")):
        rest = sorted(moment, key=lambda its: MEAL_KINDS.index(its.kind) if its.kind in MEAL_KINDS else -1)
        while rest:
            event, nutrients = rest.pop(0), dict[str, Event]()
            for other in list(rest) if event.kind in MEAL_KINDS else ():
                if other.source == event.source and other.kind not in ("meal", event.kind, *nutrients):
                    nutrients[other.kind] = other
                    rest.remove(other)
            entries.append(Entry(event, tuple(nutrients.values())))
    return entries


def apart_from_other_meals(entry: Entry, history: History, replacing: Entry | None = None) -> Entry:
    """Moves a meal on by a second while a different one has its time, or their grams could not be told apart."""
    if entry.is_meal:
        near = as_entries(history.between(entry.event.time - 1, entry.event.time + MINUTE, MEAL_KINDS))
        taken = {its.event.time: its for its in near if its != replacing and its.event.source == entry.event.source}
        while taken.get(entry.event.time, entry) != entry:
            entry = entry.at(entry.event.time + 1)
    return entry


def name_key(name: str) -> str:
    """Names that differ only in case or spacing are one meal's."""
    return " ".join(name.casefold().split())


def own_meals(events: Iterable[Event]) -> dict[str, Entry]:
    """Each named meal as it was last logged, by its `name_key`. The commonest come first, then the latest."""
    named = [its for its in as_entries(events) if its.is_meal and its.event.note.strip()]
    latest = {name_key(its.event.note): its for its in named}
    counts = Counter(name_key(its.event.note) for its in named)
    ranked = sorted(latest, key=lambda name: (-counts[name], -latest[name].event.time))
    return {name: latest[name] for name in ranked}
