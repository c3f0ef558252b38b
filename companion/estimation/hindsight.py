"""Rows that use the whole recording, later events too. Nothing that alarms may take them.

The recording goes through the pipeline once, to learn which rows there are and what each estimator is given. A new
instance of each estimator that has `hindsight` then gets those events, and its estimates replace the live ones.
"""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any, cast

from companion.api import Estimate, Estimator, Event, Verdict
from companion.estimation.outputs import Fault, Results
from companion.estimation.plugins.guard import PATIENCE, Hang, Pulse, checked_estimate, run_watched
from companion.estimation.plugins.plugin_instances import Slot
from companion.estimation.plugins.registry import Registry
from companion.estimation.replay import replay
from companion.estimation.setup import Setup
from companion.readings.rows import Row

Progress = Callable[[float], None]
_Instance = tuple[str, str, str]
"""An estimator's name, and the kind and source of the series that it reads, as its rows state them."""

_PIPELINE_SHARE = 0.5


def hindsight_rows(
    events: Iterable[Event], setup: Setup, registry: Registry, progress: Progress | None = None
) -> list[Row]:
    """The rows of a plain replay, without forecasts. `progress` is given the share done, and may raise to cancel."""
    return hindsight(events, setup, registry, progress).rows


def hindsight(events: Iterable[Event], setup: Setup, registry: Registry, progress: Progress | None = None) -> Results:
    """The rows and the faults. An estimator without `hindsight`, or whose `hindsight` fails, keeps its live rows."""
    events, setup = list(events), replace(setup, forecaster=None, overlays=())
    tell = progress or (lambda share: None)
    failed: dict[str, Fault] = {}
    while True:
        recording = _RecordingRegistry(registry, failed)
        live = replay(events, setup, recording, lambda share: tell(share * _PIPELINE_SHARE))
        revised = _revised(live.rows, recording.given, setup, registry)
        if isinstance(revised, list):
            tell(1.0)
            return Results(revised, faults=list((failed | {fault.plugin: fault for fault in live.faults}).values()))
        failed[revised.plugin] = revised._replace(reason=f"in hindsight, {revised.reason}. Its rows are the live ones.")


def _revised(
    rows: list[Row], given: dict[_Instance, list[Event]], setup: Setup, registry: Registry
) -> list[Row] | Fault:
    places: defaultdict[_Instance, list[int]] = defaultdict(list)
    for index, row in enumerate(rows):
        if (instance := (row.estimator, row.signal, row.source)) in given:
            places[instance].append(index)
    for instance, indices in places.items():
        times = [rows[index].time for index in indices]
        estimates = _ask(registry.estimator(instance[0]), given[instance], times, setup, registry.pulse)
        if isinstance(estimates, Fault):
            return estimates
        for index, estimate in zip(indices, estimates, strict=True):
            rows[index] = rows[index]._replace(estimate=estimate, trend=None)
    return rows


def _ask(
    plugin: type[Estimator], events: list[Event], times: Sequence[float], setup: Setup, watched: Pulse | None
) -> list[Estimate | None] | Fault:
    """The pulse beats with each event taken and each estimate given, so a long recording is not taken for a hang."""
    pulse = watched or Pulse()
    faults: dict[str, Fault] = {}

    def taken() -> Iterator[Event]:
        for event in events:
            pulse.time = event.time
            yield event

    def collect() -> list[Estimate | None]:
        answers = plugin(setup.values.get(plugin.name), setup.zone).hindsight(taken(), times)
        estimates = []
        for estimate in islice(answers, len(times) + 1):
            estimates.append(checked_estimate(estimate))
            pulse.time = times[min(len(estimates), len(times)) - 1]
        if len(estimates) != len(times):
            raise ValueError("it did not give one estimate for each time")
        return estimates

    def call() -> list[Estimate | None] | Fault:
        return Slot(plugin, setup, pulse, faults).call(collect) or faults[plugin.name]

    try:
        return call() if watched else run_watched(call, pulse, PATIENCE)
    except Hang as hang:
        return hang.fault


class _RecordingRegistry(Registry):
    """Hands the pipeline a recorder in the place of each estimator that has `hindsight`."""

    def __init__(self, registry: Registry, failed: Container[str]) -> None:
        super().__init__(registry.pulse)
        self.given: dict[_Instance, list[Event]] = {}
        self._registry, self._failed = registry, failed

    def estimator(self, name: str) -> type[Estimator]:
        plugin = self._registry.estimator(name)
        if plugin.hindsight is Estimator.hindsight or name in self._failed:
            return plugin
        stated: dict[str, Any] = {key: getattr(plugin, key) for key in ("name", "needs", "uses", "signals", "settings")}
        return cast(type[Estimator], type(name, (_Recorder,), stated | {"plugin": plugin, "given": self.given}))


class _Recorder(Estimator):
    """Keeps what an estimator is given. Only one that reads a sensor also runs live: it may teach a virtual sensor."""

    plugin: type[Estimator]
    given: dict[_Instance, list[Event]]

    def start(self) -> None:
        self._events: list[Event] = []
        self._live = self.plugin(self.values, self.zone) if self.signals else None
        if not self.signals:
            self.given[self.name, "", ""] = self._events

    def observe(self, event: Event) -> None:
        self._events.append(event)
        if self._live:
            self._live.observe(event)
            if event.kind in self.signals:
                self.given[self.name, event.kind, event.source] = self._events

    def calibrate(self, fingerstick: Event) -> Verdict | None:
        self._events.append(fingerstick)
        return self._live.calibrate(fingerstick) if self._live else None

    def estimate(self, time: float) -> Estimate | None:
        return self._live.estimate(time) if self._live else None
