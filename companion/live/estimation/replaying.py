"""A replay in a child process: `send` the events, have it `begin`, then have it `advance` to the end."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from companion.api import DAY, Calibration, Event
from companion.errors import UserError
from companion.estimation.checkpoints import Checkpoints
from companion.estimation.choice import plugins_of
from companion.estimation.history import ListHistory
from companion.estimation.outputs import Results
from companion.estimation.pipeline_run import PipelineRun
from companion.estimation.plugins.needs import why_idle
from companion.estimation.setup import Setup
from companion.live.child import Parent
from companion.live.estimation.plugin_process import PluginPlaces, PluginProcess

_EVENTS_A_CALL = 5000


class Step(NamedTuple):
    after: float
    results: Results
    share: float


@dataclass
class _Replay:
    history: ListHistory = field(default_factory=lambda: ListHistory(()))
    run: PipelineRun | None = None


def send(process: PluginProcess, events: Sequence[Event]) -> None:
    """In the app. Pickling them all at once would hold the interpreter's lock, which the alarms share."""
    for start in range(0, len(events) or 1, _EVENTS_A_CALL):
        process.call((), _take, events[start : start + _EVENTS_A_CALL])


def _take(parent: Parent, _: PluginPlaces, events: Sequence[Event]) -> None:
    parent.kept = parent.kept or _Replay()
    parent.kept.history.events += events


def begin(parent: Parent, places: PluginPlaces, setup: Setup) -> str:
    """Returns why the estimator can do nothing with these events, if so."""
    replay: _Replay = parent.kept
    registry, (first, last) = places.load(parent.pulse, plugins_of(setup)), replay.history.span() or (0.0, 0.0)
    replay.run = PipelineRun(setup, registry, replay.history, Checkpoints(widest=max(DAY, (last - first) / 100)))
    with suppress(UserError):  # The run reports a plugin that does not load.
        return why_idle(setup.estimator, registry, replay.history.events)
    return ""


def advance(parent: Parent, _: PluginPlaces) -> Step | None:
    replay: _Replay = parent.kept
    events, run = replay.history.events, replay.run
    if not (events and run) or run.time >= (last := events[-1].time):
        return None
    first = events[0].time
    return Step(*next(run.advance(last)), (run.time - first) / (last - first) if last > first else 1.0)


def describe(parent: Parent, _: PluginPlaces, time: float) -> dict[str, Calibration]:
    run: PipelineRun = parent.kept.run
    if time != run.time:
        run.seek(time)
        for _step in run.advance(time):
            pass
    return run.describe()
