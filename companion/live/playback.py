"""A recording behind the window: computed once in a child process, then shown at any position."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from operator import attrgetter

from companion.alarms.alarms import AlarmChange, Alarms, Snooze
from companion.alarms.kinds import KINDS
from companion.alarms.replay import run_alarms
from companion.alarms.settings import AlarmSettings
from companion.api import MINUTE, Calibration, Event
from companion.clock import Clock, SetClock
from companion.estimation.choice import plugins_of
from companion.estimation.history import ListHistory
from companion.estimation.outputs import Results
from companion.estimation.plugins.guard import PATIENCE
from companion.estimation.setup import Setup
from companion.live.display.feed import State
from companion.live.display.streams import Streams
from companion.live.display.timeline import Timeline
from companion.live.estimation import replaying
from companion.live.estimation.plugin_list import PluginList
from companion.live.estimation.plugin_process import PluginPlaces, PluginProcess, SetAside
from companion.live.preferences import Preferences
from companion.live.worker import Worker


@dataclass
class _Computed:
    setup: Setup | None = None
    results: Results = field(default_factory=Results)
    timeline: Timeline = field(default_factory=Timeline)
    notice: str = ""
    settings: AlarmSettings | None = None
    states: list[State] = field(default_factory=list)
    """One for each moment at which anything changed."""
    alarms: list[AlarmChange] = field(default_factory=list)


class Playback:
    """A `Feed`. It opens at the recording's last row."""

    def __init__(self, events: Iterable[Event], preferences: Preferences, places: PluginPlaces) -> None:
        self.preferences, self.history = preferences, ListHistory(events)
        self.first, self.last = self.history.span() or (0.0, 0.0)
        self._position = SetClock(self.last)
        self.clock: Clock = self._position
        self.listeners: list[Callable[[], None]] = []
        self.streams, self.plugins = Streams(self.history, self._notify), PluginList(places, self._notify)
        self.calibrations: dict[str, Calibration] = {}
        self._worker, self._process = Worker("replay", self._work, self._notify), PluginProcess(places, PATIENCE)
        self._computed = _Computed()
        self._snoozes: dict[str, Snooze] = {}
        self._progress: float | None = 0.0
        self._describing = False
        self.moved = False
        """Whether the user has chosen a position."""

    @property
    def timeline(self) -> Timeline:
        return self._computed.timeline

    @property
    def busy(self) -> bool:
        return not (self._worker.idle and self.streams.worker.idle and self.plugins.worker.idle)

    def start(self) -> None:
        for worker in (self._worker, self.streams.worker):
            worker.nudge()
            worker.start()
        self.plugins.start()

    def stop(self) -> None:
        self._process.close()
        for part in (self._worker, self.streams.worker, self.plugins):
            part.stop()

    def seek(self, time: float) -> None:
        self._position.now, self.moved = min(max(time, self.first), self.last), True
        if self._describing:
            self._worker.nudge()
        self._notify()

    def state(self) -> State:
        now, computed = self.clock(), self._computed
        states = computed.states
        reached = bisect_right(states, now, key=attrgetter("now"))
        state = states[reached - 1] if reached else State(now)
        snoozes = {kind: snooze for kind, snooze in self._snoozes.items() if snooze.since <= now < snooze.until}
        faults = list(({its.plugin: its for its in computed.results.faults} | self._process.faults).values())
        notices = [computed.notice, self._worker.problem, *self.plugins.problems, *map(str, faults)]
        return replace(
            state,
            now=now,
            alarms=[
                its._replace(snoozed_until=snoozes[its.alarm].until, sounds=False) if its.alarm in snoozes else its
                for its in state.alarms
            ],
            snoozes=list(snoozes.values()),
            notices=list(filter(None, notices)),
            faults=faults,
            progress=None if self._worker.problem else self._progress,
        )

    def alarm_history(self) -> Sequence[AlarmChange]:
        return self._computed.alarms

    def describe(self, wanted: bool) -> None:
        self._describing = wanted
        self._worker.nudge()

    def prefer(self, preferences: Preferences) -> None:
        self.preferences = preferences
        self._worker.nudge()
        self._notify()

    def snooze(self, kind: str, minutes: float | None = None) -> None:
        now = self.clock()
        until = now + (minutes or KINDS[kind].snooze_minutes) * MINUTE
        self._snoozes = self._snoozes | {kind: Snooze(kind, now, until)}
        self._notify()

    def unsnooze(self, kind: str) -> None:
        self._snoozes = {other: snooze for other, snooze in self._snoozes.items() if other != kind}
        self._notify()

    def _work(self) -> None:
        while not self._worker.stopping:
            setup, settings = self.preferences.setup(), self.preferences.alarms
            with suppress(SetAside):
                if setup != self._computed.setup or not self._process.running:
                    self._compute(setup)
                    continue
                if settings != self._computed.settings:
                    self._judge(setup, settings)
                self._progress = None
                if self._describing:
                    self.calibrations = self._process.call(plugins_of(setup), replaying.describe, self.clock())
                return

    def _compute(self, setup: Setup) -> None:
        """Gives up when the settings change."""
        self._computed, self.calibrations, self._progress = _Computed(), {}, 0.0
        active, call = plugins_of(setup), self._process.call
        if not self._process.running:
            replaying.send(self._process, self.history.events)
        computed = _Computed(setup, notice=call(active, replaying.begin, setup))
        while step := call(active, replaying.advance):
            if self.preferences.setup() != setup:
                return
            computed.results.extend(step.results)
            computed.timeline.replace_after(step.after, step.results)
            self._progress = step.share
            self._notify()
        self._computed = computed
        if (rows := computed.results.rows) and not self.moved:
            self._position.now = next((row for row in reversed(rows) if row.status == "ok"), rows[-1]).time

    def _judge(self, setup: Setup, settings: AlarmSettings) -> None:
        computed, alarms = self._computed, Alarms(settings, setup.zone)
        states, history = [], []
        for now, changes in run_alarms(alarms, self.history.events, computed.results):
            states.append(State(now, alarms.current_value(), alarms.estimates.row, alarms=alarms.raised()))
            history += changes
        computed.states, computed.alarms, computed.settings = states, history, settings

    def _notify(self) -> None:
        for listener in self.listeners:
            listener()
