"""Runs the pipeline over a history, and goes back when that history changes."""

import math
import pickle
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TypeVar

from companion.api import DAY, Calibration
from companion.estimation.checkpoints import SPACING, Checkpoint, Checkpoints
from companion.estimation.history import History
from companion.estimation.outputs import Check, Fault, Results
from companion.estimation.pipeline import Pipeline
from companion.estimation.plugins.guard import PATIENCE, Hang, Pulse, explain, run_watched
from companion.estimation.plugins.registry import Registry
from companion.estimation.setup import Setup
from companion.readings.rows import Row

_T = TypeVar("_T")


class PipelineRun:
    """It reads no clock: the same history gives the same rows, however it is advanced and whatever came late.

    Without `checkpoints` it saves no state, and can only go back to the very start. Events up to `start` are
    left out. Unless another process watches the registry's pulse, a thread gives up a plugin after `patience` seconds.
    """

    def __init__(
        self,
        setup: Setup,
        registry: Registry,
        history: History,
        checkpoints: Checkpoints | None = None,
        patience: float = PATIENCE,
        start: float = -math.inf,
    ) -> None:
        self.checkpoints, self.start = checkpoints, start
        self.unsaved = ""
        """Why no checkpoint can be made, if so."""
        self._setup, self._registry, self._history, self._patience = setup, registry, history, patience
        self._hangs: dict[str, Fault] = {}
        self._pipeline = self._restored(math.inf)

    @property
    def time(self) -> float:
        return self._pipeline.time

    @property
    def latest(self) -> list[Row | Check]:
        return self._pipeline.latest

    @property
    def faults(self) -> list[Fault]:
        return self._pipeline.faults

    def changed(self, time: float) -> None:
        """An event at `time` has been added or withdrawn. The next advance gives the rows from there on again."""
        if self.checkpoints:
            self.checkpoints.drop_from(time)
        if time <= self.time and self.time > self.start:
            self._pipeline = self._restored(time)

    def seek(self, time: float) -> None:
        """Go to the nearest saved state before `time`, in a history that has not changed."""
        nearest = self.checkpoints.before(time) if self.checkpoints else None
        if time <= self.time or (nearest and nearest.time > self.time):
            self._pipeline = self._restored(time)

    def advance(self, until: float, step: float = DAY) -> Iterator[tuple[float, Results]]:
        """Go forward, `step` seconds of events at a time, up to a day. Its results replace all after its time."""
        while self.time < until:
            after = self.time
            results = self._watched(self._stepper(self._next_stop(until, step)))
            self._save(until)
            yield after, results

    def describe(self) -> dict[str, Calibration]:
        return self._watched(Pipeline.describe) if math.isfinite(self.time) else {}

    def _next_stop(self, until: float, step: float) -> float:
        first = self._history.first_after(self.time)
        if first is None or first >= until:
            return until
        left = until - first
        # Halving the way to the present leaves checkpoints where late events are likeliest.
        halve = self.checkpoints is not None and left > 2 * SPACING
        return min(until, first + min(step, left / 2 if halve else step))

    def _stepper(self, stop: float) -> Callable[[Pipeline], Results]:
        stretch = self._history.stretch(self.time, stop)
        return lambda pipeline: pipeline.run(stretch, stop)

    def _watched(self, work: Callable[[Pipeline], _T]) -> _T:
        """After a hang the pipeline belongs to the lost thread; a new one catches up and sets that plugin aside."""
        if self._registry.pulse:
            return work(self._pipeline)
        start = self.time
        while True:
            pipeline = self._pipeline
            try:
                return run_watched(lambda: work(pipeline), pipeline.plugins.pulse, self._patience)  # noqa: B023
            except Hang as hang:
                self._hangs[hang.fault.plugin] = hang.fault
                self._pipeline = self._restored(math.nextafter(start, math.inf))
                while self.time < start:
                    self._watched(self._stepper(self._next_stop(start, DAY)))

    def _save(self, until: float) -> None:
        if self.checkpoints and self.checkpoints.due(self.time, until):
            try:
                self.checkpoints.add(Checkpoint(self.time, pickle.dumps(self._pipeline, pickle.HIGHEST_PROTOCOL)))
                self.unsaved = ""
            except Exception as error:
                self.unsaved = explain(error)

    def _restored(self, before: float) -> Pipeline:
        pipeline = None
        if self.checkpoints and (checkpoint := self.checkpoints.before(before)):
            with suppress(Exception):  # A state that a plugin cannot load again is recomputed.
                pipeline = pickle.loads(checkpoint.state)
        if pipeline is None:
            pipeline = Pipeline(self._setup, self._registry)
            pipeline.time = self.start
        pipeline.plugins.watch(self._registry.pulse or Pulse())
        pipeline.plugins.faults.update(self._hangs)
        return pipeline
