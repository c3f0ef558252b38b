"""Which readings and fingersticks count now. No plugin is involved, so none can keep a measured low from an alarm."""

import math
from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterable
from operator import attrgetter

from companion.api import DAY, HOUR, SENSOR_KINDS, Estimate, Event
from companion.kinds import SENSOR_STOP
from companion.readings import clock
from companion.readings.records import Record
from companion.readings.rows import FINGERSTICK, SENSOR, Row
from companion.readings.sensor import SensorSeries
from companion.readings.sensor_choice import SensorChoice
from companion.readings.staleness import FINGERSTICK_LASTS

JUDGED_KINDS = frozenset({*SENSOR_KINDS, FINGERSTICK, "sensor_start", SENSOR_STOP})
REMEMBERED = 2 * DAY + HOUR
"""Records older than this change no verdict, but for the last reading and the last `sensor_stop`."""

_WORN_WITHIN = HOUR
"""A reading that is logged later than this after its time does not show that a sensor is being worn."""
_TIME = attrgetter("time")
_UNCERTAIN_TIME = "Its time is uncertain: check the clocks."


class Readings:
    """Takes records in the order of the log, whatever their dates. It reads no clock.

    The same records give the same verdict, so a restart changes nothing. After a withdrawal, make a new one.
    """

    def __init__(self, records: Iterable[Record] = ()) -> None:
        self.stopped = -math.inf
        """When the user last said that the sensor is off."""
        self.started = -math.inf
        """When the last sensor was put on."""
        self.worn_since = self.last_signal = -math.inf
        """The first and the latest sign, glucose or raw, of the sensor that is being worn."""
        self._fingerstick: Record | None = None
        self._glucose: dict[str, list[Event]] = {}
        self._entries: list[Event] = []
        """Fingersticks and starts, in time order."""
        self._series: dict[str, SensorSeries] = {}
        self._rows: dict[str, Row] = {}
        self._newest: dict[tuple[str, str], Record] = {}
        self._misdated: dict[tuple[str, str, bool], Record] = {}
        self._overtaken: dict[str, Record] = {}
        for record in records:
            self.add(record)

    def add(self, record: Record) -> None:
        event = record.event
        if not clock.is_timed(event):
            return
        if record.misdated:
            self._add_misdated(record)
        elif event.kind == SENSOR_STOP:
            self.stopped = max(self.stopped, event.time)
        elif event.kind == FINGERSTICK:
            self._fingerstick = max(self._fingerstick or record, record, key=_recency)
            self._add_entry(event)
        elif event.kind == "sensor_start":
            self.started = max(self.started, event.time)
            self._add_entry(event)
        elif event.kind in SENSOR_KINDS:
            if clock.delay(record) <= _WORN_WITHIN:
                self._hear(event.time)
            if event.kind == "glucose":
                self._add_glucose(record)

    def sensors(self) -> list[Row]:
        """The newest reading of each CGM, however old. Backfill, which is older, never takes its place."""
        for source in self._glucose.keys() - self._rows.keys():
            if source not in self._series:
                self._series[source] = SensorSeries()
                for event in sorted([*self._entries_for(source), *self._glucose[source]], key=judging_order):
                    self._series[source].take(event)
            self._rows[source] = self._series[source].row()
        return [self._rows[source] for source in sorted(self._rows)]

    def followed(self) -> Row | None:
        """The newest reading of the CGM that the headline stays with."""
        rows, choice = self.sensors(), SensorChoice()
        if len(rows) < 2:
            return next(iter(rows), None)
        since = max(row.time for row in rows) - DAY / 4
        for reading in sorted(its for readings in self._glucose.values() for its in readings if its.time > since):
            choice.offer(reading.source, reading.time)
        return self._rows[choice.source]

    @property
    def last_fingerstick(self) -> float:
        return self._fingerstick.event.time if self._fingerstick else -math.inf

    def fingerstick(self) -> Row | None:
        """The last one, unless it was already too old to be current when it was logged."""
        record = self._fingerstick
        return _row(record.event, record.event.time) if record and clock.delay(record) < FINGERSTICK_LASTS else None

    def doubtful(self) -> list[Row]:
        """Values that may be the present ones though their dates say otherwise. They count only when they are low."""
        found = [(its.event, its.event.time) for its in self._overtaken.values()]
        found += [(its.event, time) for its in self._newest.values() if (time := clock.by_own_date(its))]
        for (kind, source, _), its in self._misdated.items():
            rival = self._fingerstick if kind == FINGERSTICK else self._newest.get((kind, source))
            if its.arrived is not None and not (rival and clock.supersedes(rival, its.arrived)):
                found.append((its.event, its.arrived))
        return [_row(event, time, _UNCERTAIN_TIME) for event, time in found]

    def _add_entry(self, entry: Event) -> None:
        insort(self._entries, entry)
        del self._entries[: bisect_left(self._entries, self._entries[-1].time - REMEMBERED, key=_TIME)]
        self._series.clear()
        self._rows.clear()

    def _entries_for(self, source: str) -> list[Event]:
        """A start concerns the sensor of its own source; every sensor, when it is the user's word or has none."""
        others = self._glucose.keys() - {source}
        return [its for its in self._entries if its.kind == FINGERSTICK or its.source not in others]

    def _hear(self, time: float) -> None:
        if time > self.last_signal:
            if self.stopped >= self.last_signal or time > self.last_signal + DAY:
                self.worn_since = time
            self.last_signal = time

    def _add_misdated(self, record: Record) -> None:
        kind, source = record.event.kind, record.event.source
        if record.arrived is None or not clock.may_be_present(record):
            return
        if kind in SENSOR_KINDS:
            self._hear(record.arrived)
        if kind in ("glucose", FINGERSTICK):
            # Of a series that runs through the present, either the last or the one dated now may be the present one.
            place = kind, source, record.misdated == "ahead" and clock.delay(record) >= -clock.AHEAD
            self._misdated[place] = max(self._misdated.get(place, record), record, key=_latest_arrival)

    def _add_glucose(self, record: Record) -> None:
        reading, source = record.event, record.event.source
        if source not in self._glucose or (self._entries and self._entries[-1].time > reading.time):
            self._series.clear()
            self._rows.clear()
        readings = self._glucose.setdefault(source, [])
        place = bisect_right(readings, reading)
        readings.insert(place, reading)
        self._rows.pop(source, None)
        if source in self._overtaken and self._overtaken[source].event.time < reading.time:
            del self._overtaken[source]
        if place == len(readings) - 1:
            self._newest["glucose", source] = record
            del readings[: bisect_left(readings, reading.time - REMEMBERED, key=_TIME)]
            if source in self._series:
                self._series[source].take(reading)
        else:
            self._series.pop(source, None)
            if clock.still_ahead(readings[place + 1], record):
                self._overtaken.setdefault(source, record)


def judging_order(event: Event) -> tuple[float, bool, bool, Event]:
    """At one moment a sensor starts, then a fingerstick is taken, and then the sensor, which may know of it, reads."""
    return event.time, event.kind != "sensor_start", event.kind != FINGERSTICK, event


def _latest_arrival(record: Record) -> tuple[float | None, float]:
    """Of those that came together the last counts; of those carried over a step of the clock, the lowest."""
    return record.arrived, -record.event.value if record.misdated == "set_back" else record.event.time


def _recency(fingerstick: Record) -> tuple[float, float]:
    """Of two for one moment, the lower counts."""
    return clock.taken_by(fingerstick), -fingerstick.event.value


def _row(event: Event, read_at: float, doubt: str = "") -> Row:
    estimate = Estimate(event.value, status="unreliable" if doubt else "ok", reason=doubt)
    estimator = FINGERSTICK if event.kind == FINGERSTICK else SENSOR
    return Row(read_at, estimator, estimate, event.kind, event.source, read_at, flag=event.flag)
