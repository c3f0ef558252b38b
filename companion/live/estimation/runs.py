"""The estimation process's side: the present comes first, and the past is recomputed beside it, a slice at a time.

One run speaks for the present. When an old event changes, it goes on while a copy recomputes from before the change,
and takes its place on catching up. With no run to go on, as after an update, short runs over the last hours and the
last two weeks come before the whole one.
"""

import math
import time

from companion.api import DAY, HOUR, MINUTE, Calibration
from companion.estimation.checkpoints import Checkpoints
from companion.estimation.choice import plugins_of
from companion.estimation.outputs import Results
from companion.estimation.pipeline_run import PipelineRun
from companion.estimation.plugins.registry import Registry
from companion.estimation.setup import Setup
from companion.live.child import Parent
from companion.live.display.timeline import Timeline
from companion.live.estimation.cache import Cached, fingerprint, load_cache, save_cache
from companion.live.estimation.messages import Request, Update
from companion.live.estimation.plugin_process import PluginPlaces
from companion.readings.rows import FINGERSTICK, Row
from companion.readings.staleness import is_stale
from companion.store.reader import LogReader
from companion.store.unsaved import Unsaved

_QUICK = 12 * HOUR
_SHORTEST, _LONGEST = 6 * HOUR, 14 * DAY
_ENOUGH_FINGERSTICKS = 16
_LEAST_STEP = 10 * MINUTE
_SLICE = 0.05
"""Seconds of recomputing after which the present gets its turn."""


def step(parent: Parent, places: PluginPlaces, request: Request) -> Update:
    runs: Runs = parent.kept or Runs(parent, request)
    parent.kept = runs
    return runs.step(places, request)


def describe(parent: Parent, _: PluginPlaces) -> dict[str, Calibration]:
    return parent.kept.describe() if parent.kept else {}


def save(parent: Parent, _: PluginPlaces) -> None:
    if parent.kept:
        parent.kept.save()


class _Run:
    """A pipeline run with what it has given out."""

    def __init__(self, setup: Setup, pipeline: PipelineRun, timeline: Timeline) -> None:
        self.setup, self.pipeline, self.timeline = setup, pipeline, timeline
        self.unsent_after = math.inf
        self._step = _LEAST_STEP

    def advance(self, until: float, seconds: float = math.inf) -> bool:
        """Returns whether it got there in that time."""
        pipeline, deadline = self.pipeline, time.monotonic() + seconds
        self._replace_after(pipeline.time, Results())
        while pipeline.time < until and (began := time.monotonic()) < deadline:
            self._replace_after(*next(pipeline.advance(until, self._step)))
            self._step = (
                min(DAY, self._step * 2) if time.monotonic() - began < _SLICE else max(_LEAST_STEP, self._step / 2)
            )
        return pipeline.time >= until

    def has_number(self, now: float) -> bool:
        row = next((its for its in reversed(self.pipeline.latest) if isinstance(its, Row) and its.followed), None)
        return row is not None and row.status == "ok" and not is_stale(row, now)

    def _replace_after(self, after: float, results: Results) -> None:
        self.timeline.replace_after(after, results)
        self.unsent_after = min(self.unsent_after, after)


class Runs:
    def __init__(self, parent: Parent, request: Request) -> None:
        self._pulse, self._log, self._request = parent.pulse, LogReader(request.folder), request
        self._setup: Setup | None = None
        self._registry, self._made_by = Registry(), ""
        self._present: _Run | None = None
        self._sound = False
        """Whether the present run has today's settings and all recent events."""
        self._behind: list[_Run] = []
        """Those that are catching up, the shortest first and the whole one last."""

    def step(self, places: PluginPlaces, request: Request) -> Update:
        """What is new is answered at once. Only a request with no news is spent on the past."""
        news = request.until != self._request.until or request.changed < math.inf
        self._request, self._log.unsaved = request, request.unsaved
        if request.setup != self._setup:
            self._begin(places, request.setup)
        # After the clock was set back, the runs are ahead of `until`.
        end = math.nextafter(request.until, math.inf)
        self._go_back(min(request.changed, end), min(request.changed_lately, end))
        if self._present:
            self._present.advance(request.until)
        if self._behind and not (news and self._present):
            self._catch_up()
        return self._update()

    def describe(self) -> dict[str, Calibration]:
        return self._present.pipeline.describe() if self._present else {}

    def save(self) -> None:
        """A run in which a plugin failed is not saved, so that the next launch tries that plugin again."""
        request = self._request
        run = self._behind[-1] if self._behind else self._present
        if run and run.pipeline.checkpoints and request.unsaved == Unsaved() and not run.pipeline.faults:
            cached = Cached(request.mark, run.pipeline.checkpoints.saved, run.timeline)
            save_cache(request.folder, self._log, self._made_by, cached)

    def _begin(self, places: PluginPlaces, setup: Setup) -> None:
        self._registry = places.load(self._pulse, plugins_of(setup))
        self._made_by = fingerprint(setup, self._registry)
        cached = load_cache(self._request.folder, self._log, self._made_by)
        checkpoints = Checkpoints(cached.checkpoints if cached else ())
        if cached:
            checkpoints.drop_from(self._log.changes(cached.mark).earliest)
        whole = _Run(setup, self._pipeline(setup, checkpoints), cached.timeline if cached else Timeline())
        whole.unsent_after = -math.inf
        self._queue(whole)
        self._setup, self._sound = setup, False

    def _pipeline(self, setup: Setup, checkpoints: Checkpoints, start: float = -math.inf) -> PipelineRun:
        return PipelineRun(setup, self._registry, self._log, checkpoints, start=start)

    def _queue(self, whole: _Run) -> None:
        """A short run goes first only if the whole one has much further to go."""
        until, log = self._request.until, self._log
        sticks = log.between(until - _LONGEST, until, [FINGERSTICK])[-_ENOUGH_FINGERSTICKS:]
        shortest = max(until - _LONGEST, min([until - _SHORTEST, *(stick.time - HOUR for stick in sticks)]))
        first = log.first_after(whole.pipeline.time) or until
        starts = [start for start in sorted({shortest, until - _LONGEST}) if until - first > 2 * (until - start)]
        pipelines = (self._pipeline(whole.setup, Checkpoints(), start) for start in reversed(starts))
        self._behind = [*(_Run(whole.setup, pipeline, Timeline()) for pipeline in pipelines), whole]

    def _go_back(self, changed: float, recent: float) -> None:
        present, until = self._present, self._request.until
        for run in self._behind:
            run.pipeline.changed(changed)
        if present is None or changed > present.pipeline.time:
            return
        quick = recent > present.pipeline.time or self._is_quick(present.pipeline, recent)
        if changed < recent or not quick:
            self._recompute(present, changed)
        if quick:
            present.pipeline.changed(recent)
        else:
            self._sound = False
            self._present = present if present.pipeline.time <= until else None

    def _is_quick(self, pipeline: PipelineRun, changed: float) -> bool:
        checkpoint = pipeline.checkpoints.before(changed) if pipeline.checkpoints else None
        first = self._log.first_after(checkpoint.time if checkpoint else pipeline.start)
        return first is None or first > changed - _QUICK

    def _recompute(self, present: _Run, changed: float) -> None:
        if not self._behind:
            assert present.pipeline.checkpoints
            checkpoints = Checkpoints(present.pipeline.checkpoints.saved)
            checkpoints.drop_from(changed)
            self._queue(_Run(present.setup, self._pipeline(present.setup, checkpoints), present.timeline))
            present.timeline = Timeline()
        elif len(self._behind) == 1:
            self._queue(self._behind[0])

    def _catch_up(self) -> None:
        present, until = self._present, self._request.until
        if present and self._sound and present.has_number(until):
            *short, whole = self._behind
            self._behind = [*(run for run in short if run.pipeline.start < present.pipeline.start), whole]
        run = self._behind[0]
        if not run.advance(until, _SLICE):
            return
        del self._behind[0]
        # Without a number, the shortest may only have seen too little.
        if len(self._behind) < 2 or run.has_number(until):
            self._present, self._sound = run, True

    def _update(self) -> Update:
        present, runs = self._present, [*filter(None, [self._present]), *self._behind]
        after, timeline = math.inf, Timeline()
        if present:
            after, present.unsent_after = present.unsent_after, math.inf
            timeline = present.timeline.part_after(after)
        faults = [fault for run in runs for fault in run.pipeline.faults]
        unpicklable = next(filter(None, (run.pipeline.unsaved for run in runs)), "")
        return Update(
            present.pipeline.latest if present else None, after, timeline, faults, self._progress(), unpicklable
        )

    def _progress(self) -> float | None:
        if not self._behind:
            return None
        until, first = self._request.until, self._log.first_after(-math.inf)
        if first is None or first >= until:
            return 0.0
        return min(1.0, max(0.0, (self._behind[-1].pipeline.time - first) / (until - first)))
