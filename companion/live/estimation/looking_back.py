"""Hindsight for the window, in a child process. Nothing that alarms, and no headline, is given its result."""

from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from companion.analysis.estimated import EstimatedCurve, estimate_in_hindsight, with_lead_in
from companion.analysis.period import Period
from companion.estimation.choice import plugins_of, without
from companion.estimation.history import History
from companion.estimation.plugins.guard import PATIENCE
from companion.estimation.setup import Setup
from companion.live.child import ChildFailed, Parent
from companion.live.estimation import replaying
from companion.live.estimation.plugin_process import PluginPlaces, PluginProcess, SetAside
from companion.store.buffered_log import BufferedLog
from companion.store.reader import LogReader
from companion.store.unsaved import Unsaved


def look_back(
    history: History, setup: Setup, places: PluginPlaces, progress: Callable[[float], None], period: Period
) -> EstimatedCurve:
    """The child reads a log itself, so that an armband's weeks never pass through the alarms' process.

    A plugin that crashes or hangs is set aside and named, and the built-in one takes over.
    """
    with PluginProcess(places, PATIENCE) as process:
        while True:
            chosen = without(setup, process.faults)
            try:
                curve: EstimatedCurve
                if isinstance(history, BufferedLog):
                    log = history.log.folder, history.unsaved()
                    curve = process.call((), _from_log, chosen, period, *log, progress=progress)
                else:
                    replaying.send(process, with_lead_in(period).events(history))
                    curve = process.call((), _from_sent, chosen, period, progress=progress)
            except SetAside:
                continue
            except ChildFailed as failure:
                return EstimatedCurve(problem=f"There are no estimates. {failure}")
            return EstimatedCurve(curve.table, " ".join([*map(str, process.faults.values()), curve.problem]).strip())


def _from_log(
    parent: Parent, places: PluginPlaces, setup: Setup, period: Period, folder: Path, unsaved: Unsaved
) -> EstimatedCurve:
    with closing(LogReader(folder)) as log:
        log.unsaved = unsaved
        return estimate_in_hindsight(log, setup, places.load(parent.pulse, plugins_of(setup)), parent.progress, period)


def _from_sent(parent: Parent, places: PluginPlaces, setup: Setup, period: Period) -> EstimatedCurve:
    registry = places.load(parent.pulse, plugins_of(setup))
    return estimate_in_hindsight(parent.kept.history, setup, registry, parent.progress, period)
