"""Routes events to the active plugins and picks the estimate to show."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from companion.api import ARMBAND_KINDS, Calibration, Estimate, Event, Plugin
from companion.errors import UserError
from companion.estimation.armband import Run, Tap
from companion.estimation.choice import Candidate, candidates
from companion.estimation.outputs import Fault
from companion.estimation.plugins.guard import Pulse
from companion.estimation.plugins.plugin_instances import (
    NO_FORECAST,
    RUNS_METHOD,
    EstimatorSlot,
    ForecasterSlot,
    Promised,
    Slot,
    Stream,
    Track,
)
from companion.estimation.plugins.registry import Registry
from companion.estimation.setup import Setup
from companion.readings.sensor_choice import SensorChoice
from companion.readings.series import Series

Followed = Mapping[str, SensorChoice]
Listener = tuple[Slot[Any], Plugin]


class ActivePlugins:
    def __init__(self, setup: Setup, registry: Registry) -> None:
        self.pulse = registry.pulse or Pulse()
        self.faults: dict[str, Fault] = {}
        self.estimators: dict[str, EstimatorSlot] = {}
        self._candidates, self._overlays = candidates(setup), setup.overlays
        self._forecaster: ForecasterSlot | None = None
        self._listeners: dict[str, list[Listener]] = {}
        self._started = False
        self._speaks_on: dict[str, tuple[str, ...]] = {}
        for candidate in [*self._candidates, *map(Candidate, setup.overlays)]:
            self._add_estimator(candidate, setup, registry)
        if setup.forecaster:
            try:
                self._forecaster = ForecasterSlot(registry.forecaster(setup.forecaster), setup, self.pulse, self.faults)
            except UserError as error:
                self.faults[setup.forecaster] = Fault(setup.forecaster, -math.inf, str(error))
        self.armband_kinds = dict.fromkeys(kind for kind in ARMBAND_KINDS if kind not in self.signals)
        """Those that no plugin reads as its signal."""

    def _add_estimator(self, candidate: Candidate, setup: Setup, registry: Registry) -> None:
        name, allowed = candidate.name, candidate.signals
        try:
            plugin = registry.estimator(name)
        except UserError as error:
            self.faults[name] = Fault(name, -math.inf, str(error))
            return
        signals = tuple(kind for kind in plugin.signals if allowed is None or kind in allowed)
        self._speaks_on.setdefault(name, signals)
        self.estimators[name] = EstimatorSlot(plugin, signals, setup, self.pulse, self.faults)

    def watch(self, pulse: Pulse) -> None:
        """A copy that has been unpickled reports to the pulse that is being watched."""
        self.pulse = pulse
        for slot in self._slots:
            slot.pulse = pulse

    @property
    def _slots(self) -> list[Slot[Any]]:
        return [*self.estimators.values(), *filter(None, [self._forecaster])]

    @property
    def signals(self) -> set[str]:
        return {kind for slot in self.estimators.values() for kind in slot.signals}

    @property
    def wants_armband_events(self) -> bool:
        return any(slot.wants(kind) and not slot.takes_runs for slot in self._slots for kind in self.armband_kinds)

    def move_to(self, time: float) -> None:
        """Plugins are made at the first moment, so that a failure to start is treated like any other."""
        self.pulse.time = time
        if not self._started:
            self._started = True
            for slot in self.estimators.values():
                slot.add_track()
            if self._forecaster:
                self._forecaster.instance = self._forecaster.create()

    def read(self, reading: Event) -> None:
        for slot in self.estimators.values():
            if reading.kind in slot.signals:
                count = len(slot.tracks)
                slot.read(reading)
                if len(slot.tracks) > count:
                    self._listeners.clear()

    def tell(self, event: Event) -> None:
        """Give an event to the plugins that asked for its kind, other than as their signal."""
        listeners = self._listeners.get(event.kind)
        if listeners is None:
            listeners = self._listeners[event.kind] = self._find_listeners(event.kind)
        for slot, instance in listeners:
            slot.tell(instance, event)

    def offer_armband(self, runs: Sequence[Run], time: float) -> None:
        """The plugins draw the rest of the last offer, through `time`, and then this one as they need it."""
        self.move_to(time)
        for slot, instance in self._instances():
            if slot.takes_runs:
                slot.call(getattr(instance, RUNS_METHOD), Tap(runs, self.pulse))

    def _find_listeners(self, kind: str) -> list[Listener]:
        return [
            (slot, instance)
            for slot, instance in self._instances()
            if slot.wants(kind)
            and not (isinstance(slot, EstimatorSlot) and kind in slot.plugin.signals)
            and not (slot.takes_runs and kind in self.armband_kinds)
        ]

    def _instances(self) -> list[Listener]:
        found: list[Listener] = [(slot, track.instance) for slot in self.estimators.values() for track in slot.tracks]
        if self._forecaster and self._forecaster.instance:
            found.append((self._forecaster, self._forecaster.instance))
        return found

    def tell_forecaster(self, event: Event) -> None:
        slot = self._forecaster
        if slot and slot.instance and slot.wants(event.kind):
            slot.tell(slot.instance, event)

    def teach(self, glucose: Event) -> None:
        """A calibrated raw signal serves a virtual sensor as a CGM would."""
        for slot in self.estimators.values():
            if not slot.plugin.signals and slot.wants("glucose"):
                for track in slot.tracks:
                    slot.tell(track.instance, glucose)

    def start_sensor(self, start: Event) -> None:
        """It concerns the series of its source; every series, when it is the user's word or has no series yet."""
        tracks = [track for slot in self.estimators.values() for track in slot.tracks]
        own = {track for track in tracks if track.stream and track.stream[1] == start.source}
        for track in tracks:
            if (track in own or not own) if track.slot.signals else track.slot.wants(start.kind):
                track.restart()
                track.calibrated = False
                track.slot.tell(track.instance, start)
        self.tell_forecaster(start)

    def current(
        self, slot: EstimatorSlot, time: float, followed: Followed, signals: tuple[str, ...] | None = None
    ) -> Track | None:
        """The instance that has the best fresh signal, or a virtual sensor's only one."""
        if not slot.working:
            return None
        if not slot.plugin.signals:
            return slot.track_of(None)
        for kind in slot.signals if signals is None else signals:
            following = followed.get(kind)
            if following and following.sampling.fresh(time):
                return slot.track_of((kind, following.source))
        return None

    def speaker(self, time: float, followed: Followed, *, virtual: bool) -> Track | None:
        for name, _, standby_for in self._candidates:
            slot = self.estimators.get(name)
            if slot and (virtual or slot.plugin.signals) and not self._is_working(standby_for):
                track = self.current(slot, time, followed, self._speaks_on[name])
                if track:
                    return track
        return None

    def reader_of(self, stream: Stream) -> Track | None:
        """The instance that would speak if that series were the one followed."""
        for name, _, standby_for in self._candidates:
            if self._is_working(name) and not self._is_working(standby_for) and stream[0] in self._speaks_on[name]:
                return self.estimators[name].track_of(stream)
        return None

    def reports(self, slot: EstimatorSlot, track: Track) -> bool:
        """Whether its opinion of a fingerstick is of interest: not while it stands by, or has never had a signal."""
        standing_by = any(name == slot.name and self._is_working(other) for name, _, other in self._candidates)
        return (slot.name in self._overlays or not standing_by) and bool(track.reading or not slot.plugin.signals)

    def overlaid(self, speaker: Track, time: float, followed: Followed) -> tuple[tuple[str, Estimate], ...]:
        others = []
        for name in self._overlays:
            slot = self.estimators.get(name)
            track = self.current(slot, time, followed) if slot and slot is not speaker.slot else None
            if track and (estimate := track.estimate(time)):
                others.append((name, estimate))
        return tuple(others)

    def forecast(self, series: Series) -> Promised:
        return self._forecaster.promise(series) if self._forecaster else NO_FORECAST

    def finish_forecasts(self) -> None:
        if self._forecaster:
            self._forecaster.keep_promises()

    def describe(self, time: float, followed: Followed) -> dict[str, Calibration]:
        described: dict[str, Calibration | None] = {}
        for name, slot in self.estimators.items():
            track = self.current(slot, time, followed) or next(iter(slot.tracks), None)
            if track and self.reports(slot, track):
                described[name] = slot.describe(track.instance)
        if (forecaster := self._forecaster) and forecaster.instance:
            described[forecaster.name] = forecaster.describe(forecaster.instance)
        return {name: calibration for name, calibration in described.items() if calibration}

    def _is_working(self, name: str) -> bool:
        return name in self.estimators and self.estimators[name].working
