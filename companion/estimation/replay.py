"""A whole recording through the estimators."""

from collections.abc import Callable, Iterable

from companion.api import Event
from companion.estimation.history import ListHistory
from companion.estimation.outputs import Results
from companion.estimation.pipeline_run import PipelineRun
from companion.estimation.plugins.registry import Registry
from companion.estimation.setup import Setup
from companion.readings.stretch import Stretch


def replay(
    events: Iterable[Event] | Stretch, setup: Setup, registry: Registry, progress: Callable[[float], None] | None = None
) -> Results:
    """`progress` is given the share that is done, and may raise to cancel."""
    history = ListHistory(*events) if isinstance(events, Stretch) else ListHistory(events)
    return run_through(PipelineRun(setup, registry, history), history, progress)


def run_through(monitor: PipelineRun, history: ListHistory, progress: Callable[[float], None] | None = None) -> Results:
    whole = Results()
    if span := history.span():
        first, last = span
        for _, results in monitor.advance(last):
            whole.extend(results)
            if progress:
                progress((monitor.time - first) / (last - first) if last > first else 1.0)
    return whole
