"""Trying each choice of warnings on the user's own last two weeks, in a child process."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from companion.alarms.early_warnings import CHOICES
from companion.alarms.replay import replay_alarms
from companion.alarms.review import Warned, warned
from companion.alarms.settings import AlarmSettings
from companion.api import DAY, SENSOR_KINDS, Event
from companion.estimation.choice import plugins_of
from companion.estimation.history import History
from companion.estimation.plugins.guard import PATIENCE
from companion.estimation.plugins.registry import Registry
from companion.estimation.replay import replay
from companion.estimation.setup import Setup
from companion.live.child import Parent
from companion.live.estimation import replaying
from companion.live.estimation.plugin_process import PluginPlaces, PluginProcess, SetAside

_TRIED = 14 * DAY
_LEAD_IN = 3 * DAY
"""Run before the days that count, so that a raw signal is calibrated and the forecaster has learnt something."""


class WarningTrials(NamedTuple):
    days: float = 0.0
    """For how long there was a forecast from a sensor, which is when a warning could have come."""
    start: float = 0.0
    end: float = 0.0
    by_choice: dict[str, Warned] = {}  # noqa: RUF012 - it is never changed.
    faults: tuple[str, ...] = ()


def settings_to_try(settings: AlarmSettings) -> AlarmSettings:
    """Only what bears on the trials, with every alarm on: the lows are counted by their alarm."""
    night = settings.night and replace(settings.night, off=())
    return replace(settings, day=replace(settings.day, off=()), night=night, sounds={}, warnings=AlarmSettings.warnings)


def try_warnings(
    history: History, setup: Setup, settings: AlarmSettings, places: PluginPlaces, progress: Callable[[float], None]
) -> WarningTrials:
    """The two weeks end with the last reading of any sensor."""
    span = history.span(SENSOR_KINDS)
    if span is None:
        return WarningTrials()
    events, setup = history.between(span[1] - _TRIED - _LEAD_IN, span[1]), replace(setup, overlays=())
    with PluginProcess(places, PATIENCE) as process:
        while True:
            try:
                replaying.send(process, events)
                trials: WarningTrials = process.call((), _in_child, setup, settings, progress=progress)
            except SetAside:
                continue
            return trials


def _in_child(parent: Parent, places: PluginPlaces, setup: Setup, settings: AlarmSettings) -> WarningTrials:
    return trials_on(parent.kept.history.events, setup, settings, places.load(parent.pulse, plugins_of(setup)))


def trials_on(events: Sequence[Event], setup: Setup, settings: AlarmSettings, registry: Registry) -> WarningTrials:
    results = replay(events, setup, registry)
    faults = tuple(map(str, results.faults))
    rows = [row for row in results.rows if row.forecast and not row.virtual and row.time > events[-1].time - _TRIED]
    if not rows:
        return WarningTrials(faults=faults)
    by_choice = {}
    for choice in CHOICES:
        changes = replay_alarms(events, results, replace(settings_to_try(settings), warnings=choice), setup.zone)
        by_choice[choice] = warned([change for change in changes if change.time >= rows[0].time], "low")
    covered = sum(min(later.time - row.time, 1.5 * row.interval) for row, later in pairwise(rows))
    return WarningTrials(covered / DAY, rows[0].time, rows[-1].time, by_choice, faults)
