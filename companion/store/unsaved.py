"""What only memory holds while the disk refuses it, and the history with that merged in."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

from companion.api import Event
from companion.readings.records import Record
from companion.readings.stretch import Stretch
from companion.store.history import History, Kinds, StoredHistory


@dataclass(frozen=True)
class Unsaved:
    """A snapshot: it never changes, and can be pickled."""

    records: tuple[Record, ...] = ()
    withdrawn: frozenset[Event] = frozenset()
    """Events on disk that the user has taken back."""
    set_back: Mapping[Record, Record] = field(default_factory=dict)
    """Records as the disk has them, and as they have been marked since."""

    def adding(self, records: Sequence[Record]) -> "Unsaved":
        return replace(self, records=(*self.records, *records))

    def withdrawing(self, event: Event) -> "Unsaved":
        kept = tuple(record for record in self.records if record.event != event)
        return replace(self, records=kept, withdrawn=self.withdrawn | {event})

    def marking(self, records: Collection[Record], arrived: float | None) -> "Unsaved":
        named = set(map(_keyless, records))

        def marked(record: Record) -> Record:
            return record._replace(arrived=arrived, misdated="set_back")

        held = tuple(marked(its) if _keyless(its) in named else its for its in self.records)
        stored = {old: marked(new) if new in named else new for old, new in self.set_back.items()}
        others = named - {*map(_keyless, self.records), *self.set_back.values()}
        return replace(self, records=held, set_back=stored | {record: marked(record) for record in others})


class MergedHistory(History):
    """The snapshot is taken before the disk is read, so what is saved in between is seen twice and never missed."""

    def __init__(self, stored: StoredHistory) -> None:
        self._stored, self._unsaved = stored, Unsaved()

    def between(self, after: float, until: float, kinds: Kinds = None) -> list[Event]:
        unsaved = self._unsaved
        if any(after < time <= until for time in _amended_times(unsaved)):
            return sorted({its.event for its in self._merged_records(after, until, kinds) if not its.misdated})
        held = [its.event for its in unsaved.records if not its.misdated and is_selected(its, after, until, kinds)]
        events = self._stored.between(after, until, kinds)
        return sorted({*events, *held}) if held else events

    def stretch(self, after: float, until: float) -> Stretch:
        return self._stored.stretch(after, until) if self._unsaved == Unsaved() else super().stretch(after, until)

    def records(self, after: float, until: float, kinds: Kinds = None) -> list[Record]:
        return self._merged_records(after, until, kinds)

    def edge(self, after: float, until: float, kinds: Kinds = None, *, newest: bool = False) -> float | None:
        unsaved = self._unsaved
        times = [
            its.event.time for its in unsaved.records if not its.misdated and is_selected(its, after, until, kinds)
        ]
        amended = _amended_times(unsaved)
        while (time := self._stored.edge(after, until, kinds, newest=newest)) is not None:
            if time not in amended or self.between(_just_before(time), time, kinds):
                times.append(time)
                break
            after, until = (after, _just_before(time)) if newest else (time, until)
        return (max if newest else min)(times, default=None)

    def _merged_records(self, after: float, until: float, kinds: Kinds) -> list[Record]:
        unsaved = self._unsaved
        # The disk files a record that was marked since under another time.
        moved = [_filed_at(old) for old, new in unsaved.set_back.items() if is_selected(new, after, until, kinds)]
        start, end = min([after, *map(_just_before, moved)]), max([until, *moved])
        records = self._stored.records(start, end, kinds)
        if unsaved == Unsaved():
            return records
        records = [unsaved.set_back.get(its, its) for its in records if its.event not in unsaved.withdrawn]
        saved = set(records)
        records += [its for its in unsaved.records if _keyless(its) not in saved]
        return [its for its in records if is_selected(its, after, until, kinds)]


def is_selected(record: Record, after: float, until: float, kinds: Kinds) -> bool:
    return after < _filed_at(record) <= until and (kinds is None or record.event.kind in kinds)


def _filed_at(record: Record) -> float:
    if not record.misdated:
        return record.event.time
    return -math.inf if record.arrived is None else record.arrived


def _amended_times(unsaved: Unsaved) -> set[float]:
    return {event.time for event in unsaved.withdrawn} | {record.event.time for record in unsaved.set_back}


def _keyless(record: Record) -> Record:
    return record._replace(key=None)


def _just_before(time: float) -> float:
    return math.nextafter(time, -math.inf)
