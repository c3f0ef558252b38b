"""Events in time order go through the estimators and the forecaster, and rows come out."""

import math
from collections import defaultdict
from itertools import groupby
from operator import attrgetter

from companion.api import MINUTE, SENSOR_KINDS, Calibration, Estimate, Event, Verdict
from companion.estimation.armband import Armband
from companion.estimation.meal_merging import MealMerger
from companion.estimation.outputs import Check, Fault, Results
from companion.estimation.plugins.active_plugins import ActivePlugins
from companion.estimation.plugins.guard import checked_forecast, checked_verdict
from companion.estimation.plugins.plugin_instances import Promised, Stream, Track
from companion.estimation.plugins.registry import Registry
from companion.estimation.setup import AUTO, Setup
from companion.readings.duplicates import is_doubled
from companion.readings.health import Finding, SensorHealth, doubted
from companion.readings.rows import Row
from companion.readings.sensor import sensor_row
from companion.readings.sensor_choice import SensorChoice
from companion.readings.stretch import Stretch

GRID = 5 * MINUTE
"""A virtual sensor is asked at the multiples of this."""

_ORDER = {"sensor_start": -1, "meal": 1, "carbs": 2, "fingerstick": 3}
_KIND = attrgetter("kind")
_COPY = Verdict(used=False, reason="It repeats the fingerstick just logged from another source.")


class Pipeline:
    """It only goes forward. All its state can be pickled, which is how the monitor goes back."""

    def __init__(self, setup: Setup, registry: Registry) -> None:
        self.time = -math.inf
        """Every event up to here has been taken, and every row given."""
        self.plugins = ActivePlugins(setup, registry)
        self._automatic, self._forecasting = setup.estimator == AUTO, setup.forecaster is not None
        self._signals = {*SENSOR_KINDS, *self.plugins.signals}
        self._armband = Armband(self.plugins.armband_kinds, one_by_one=self.plugins.wants_armband_events)
        self._following: defaultdict[str, SensorChoice] = defaultdict(SensorChoice)
        self._meals = MealMerger()
        self._results = Results()
        self._previous: dict[Stream, Event] = {}
        self._health: defaultdict[Stream, SensorHealth] = defaultdict(SensorHealth)
        self._promised: list[tuple[int, Promised]] = []
        """The places of the rows that wait for their forecasts."""
        self._latest: dict[tuple[str, str], Row | Check] = {}

    @property
    def latest(self) -> list[Row | Check]:
        """The few outputs so far that still bear on the alarms, in order."""
        return list(self._latest.values())

    @property
    def faults(self) -> list[Fault]:
        return [fault for fault in self.plugins.faults.values() if fault.time <= self.time]

    def run(self, stretch: Stretch, until: float) -> Results:
        """Take what comes after `self.time` and through `until`. From first to last that is a day at most."""
        events, runs, ends = self._armband.take(stretch)
        moments = {time: list(group) for time, group in groupby(events, attrgetter("time"))}
        if runs:
            self.plugins.offer_armband(runs, min(ends))
        for time in sorted(moments.keys() | ends):
            self._fill(time, inclusive=False)
            self._take(time, moments.get(time, []))
        self._fill(until, inclusive=True)
        if runs:
            self.plugins.offer_armband((), until)
        self._add_forecasts()
        self.time = until
        results, self._results = self._results, Results()
        results.faults = self.faults
        return results

    def describe(self) -> dict[str, Calibration]:
        """What each running plugin has learnt so far."""
        self.plugins.move_to(self.time)
        return self.plugins.describe(self.time, self._following)

    def _speaker(self, time: float) -> Track | None:
        virtual = time <= self._meals.virtual_until(automatic=self._automatic)
        return self.plugins.speaker(time, self._following, virtual=virtual)

    def _fill(self, end: float, *, inclusive: bool) -> None:
        """The virtual sensor's rows in a stretch without events."""
        last = min(end, self._meals.virtual_until(automatic=self._automatic))
        time = (self.time // GRID + 1) * GRID if last > self.time else math.inf
        while time <= last and (inclusive or time < end):
            self.plugins.move_to(time)
            self._add_row(time, entered=False)
            time += GRID

    def _take(self, time: float, events: list[Event]) -> None:
        self.time = self._meals.last_event = time
        self.plugins.move_to(time)
        events.sort()
        if not _ORDER.keys().isdisjoint(map(_KIND, events)):
            events.sort(key=lambda event: _ORDER.get(event.kind, 0))
            self._tell_health(events)
        entered = False
        read: list[Event] = []
        for event in events:
            kind = event.kind
            if kind in self._signals:
                if self._take_reading(event):
                    read.append(event)
            elif kind == "fingerstick":
                self._take_fingerstick(event)
                entered = True
            elif kind == "sensor_start":
                self.plugins.start_sensor(event)
                entered = True
            else:
                if kind != "meal":
                    self.plugins.tell(event)
                if kind in ("meal", "carbs") and (meal := self._meals.meal_from(event)):
                    self.plugins.tell(meal)
                    entered = True
        if read or entered or time % GRID == 0:
            self._add_row(time, entered=entered)
        if len(self._previous) > 1:
            self._add_others(read)

    def _tell_health(self, events: list[Event]) -> None:
        """Before the readings of the same moment, in `judging_order`."""
        for event in events:
            if event.kind == "sensor_start":
                own = [stream for stream in self._previous if stream[1] == event.source]
                for stream in own or list(self._health):
                    self._health[stream] = SensorHealth()
            elif event.kind == "fingerstick":
                for health in self._health.values():
                    health.check(event)

    def _finding(self, track: Track) -> Finding:
        health = self._health[track.stream] if track.stream else None
        return health.finding(calibrated=track.calibrated) if health and health.has_readings else Finding()

    def _take_reading(self, event: Event) -> bool:
        """False for one that is doubled."""
        previous = self._previous.get((event.kind, event.source))
        if previous and is_doubled(event, previous):
            return False
        self._previous[event.kind, event.source] = event
        self._health[event.kind, event.source].take(event)
        self.plugins.read(event)
        if self._following[event.kind].offer(event.source, event.time):
            self.plugins.tell(event)
        return True

    def _take_fingerstick(self, stick: Event) -> None:
        time, speaker = stick.time, self._speaker(stick.time)
        refusal = _COPY if self._meals.is_copy(stick) else None
        for slot in self.plugins.estimators.values():
            current = self.plugins.current(slot, time, self._following)
            for track in slot.tracks:
                before = track.estimate(time) if track is current else None
                verdict = refusal or slot.call(track.instance.calibrate, stick, check=checked_verdict)
                track.calibrated |= bool(verdict and verdict.used)
                after = track.estimate(time) if track is current else None
                if before and after:
                    track.shift((after.glucose - after.lead) - (before.glucose - before.lead), after.lead)
                else:
                    track.restart()
                if verdict and track is (current or slot.tracks[0]) and self.plugins.reports(slot, track):
                    check = Check(time, stick.value, slot.name, before, after, verdict, track is speaker, stick.flag)
                    self._results.checks.append(check)
                    if check.shown:
                        self._keep(("check", ""), check)
        if not refusal:
            self.plugins.tell_forecaster(stick)

    def _add_row(self, time: float, *, entered: bool) -> None:
        """A row is due at each reading or, for a virtual sensor, on the grid; an entry by the user adds one."""
        track = self._speaker(time)
        if track is None:
            return
        scheduled = track.reading.time == time if track.reading else time % GRID == 0
        if not (scheduled or entered):
            return
        estimate = track.estimate(time)
        if not track.slot.working:
            self._add_row(time, entered=entered)
            return
        reading, finding = track.reading, self._finding(track)
        estimate = estimate and doubted(estimate, finding.doubt)
        shown = estimate if estimate and estimate.status == "ok" else None
        if reading:
            row = self._sensor_row(track, reading, shown, scheduled, step=finding.step)
            self._promised.append((len(self._results.rows), track.forecast))
        else:
            row = self._virtual_row(track, time, shown)
        others = self.plugins.overlaid(track, time, self._following)
        row = row._replace(time=time, estimate=estimate, scheduled=scheduled, others=others, doubt=finding.doubt)
        self._results.rows.append(row)
        self._keep_row(row)

    def _add_forecasts(self) -> None:
        self.plugins.finish_forecasts()
        rows, whole = self._results.rows, {}
        for place, promised in self._promised:
            whole[rows[place].time] = rows[place] = rows[place]._replace(forecast=promised.get())
        self._promised = []
        for key, output in self._latest.items():
            if isinstance(output, Row) and output.followed:
                self._latest[key] = whole.get(output.time, output)

    def _add_others(self, read: list[Event]) -> None:
        """A second sensor that gives only a raw signal is calibrated too, so that its lows alarm."""
        for reading in read:
            time, source = reading.time, reading.source
            own = self._following["glucose"].samplings.get(source)
            speaker = self._speaker(time)
            if (own and own.fresh(time)) or not (speaker and speaker.stream) or speaker.stream[1] == source:
                continue
            track = self.plugins.reader_of((reading.kind, source))
            if track and (estimate := track.estimate(time)):
                interval = self._following[reading.kind].samplings[source].interval
                doubt = self._finding(track).doubt
                row = Row(
                    time, track.slot.name, doubted(estimate, doubt), reading.kind, source, time, interval, reading.flag
                )
                self._results.others.append(row := row._replace(followed=False, doubt=doubt))
                self._keep_row(row)

    def _keep_row(self, row: Row) -> None:
        """Each sensor's last row of each status, and the last on display."""
        if not row.virtual:
            self._keep((row.status, row.source), row)
        if row.followed:
            self._keep(("shown", ""), row)

    def _keep(self, place: tuple[str, str], output: Row | Check) -> None:
        self._latest.pop(place, None)
        self._latest[place] = output

    def _virtual_row(self, track: Track, time: float, shown: Estimate | None) -> Row:
        forecast = None
        if shown and self._forecasting:
            forecast = track.slot.call(track.instance.project, time, check=checked_forecast)
        return Row(time, track.slot.name, shown, read_at=time, forecast=forecast, stands_in=self._automatic)

    def _sensor_row(self, track: Track, reading: Event, shown: Estimate | None, scheduled: bool, *, step: bool) -> Row:
        time, name = reading.time, track.slot.name
        if shown is None:
            track.restart()
        elif scheduled:
            track.shift(shown.step, shown.lead)
            track.series.add(time, shown.glucose, step=step)
            track.forecast = self.plugins.forecast(track.series)
            if not self._following["glucose"].sampling.fresh(time):
                self.plugins.teach(Event(time, "glucose", shown.glucose, name))
        interval = self._following[reading.kind].sampling.interval
        return sensor_row(name, shown, reading, interval, track.series)
