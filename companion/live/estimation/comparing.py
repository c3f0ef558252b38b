"""Trying every plugin on the same events, in a child process."""

from collections.abc import Callable, Sequence

from companion.analysis.accuracy.trials import Outcome, entrants, run_trials
from companion.api import Event
from companion.estimation.plugins.guard import PATIENCE
from companion.estimation.setup import Setup
from companion.live.child import Parent
from companion.live.estimation import replaying
from companion.live.estimation.plugin_process import PluginPlaces, PluginProcess, SetAside


def compare(events: Sequence[Event], setup: Setup, places: PluginPlaces, progress: Callable[[float], None]) -> Outcome:
    """It starts again without each plugin that crashes or hangs, and says why that one is left out."""
    with PluginProcess(places, PATIENCE) as process:
        while True:
            try:
                replaying.send(process, events)
                outcome: Outcome = process.call((), _run_trials, setup, progress=progress)
            except SetAside:
                continue
            outcome.left_out |= {name: f"was set aside: {fault.reason}" for name, fault in process.faults.items()}
            return outcome


def _run_trials(parent: Parent, places: PluginPlaces, setup: Setup) -> Outcome:
    registry = places.load(parent.pulse)
    return run_trials("", parent.kept.history.events, setup, registry, entrants(registry), parent.progress)
