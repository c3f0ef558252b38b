"""A live session under readings in any order, two sensors, clock jumps, withdrawals, restarts and failing plugins."""

import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from companion.api import Event
from companion.clock import SetClock
from companion.estimation.plugins.guard import Pulse
from companion.live.child import Parent
from companion.live.display.headline import make_headline
from companion.live.preferences import Preferences
from companion.live.session import Session
from companion.store.imports import import_events, undo_import
from companion.store.log import Log
from tests import support

SOURCES, VALUES = st.sampled_from(["cgm", "nightscout"]), st.sampled_from([42, 53, 66, 72, 80, 120, 200, 300])
PLUGINS = (support.Crashes, support.Soothes, support.GivesNan, support.Gain)


class SameProcess:
    """In the place of a child, so that hundreds of restarts are quick."""

    def __init__(self, _):
        self._parent = Parent(None, Pulse())

    def call(self, function, *arguments, **_):
        return function(self._parent, *arguments)

    def ailment(self):
        return ""

    def kill(self):
        if self._parent.kept and hasattr(self._parent.kept, "_log"):
            self._parent.kept._log.close()


class LiveSession(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder, self.clock = Path(tempfile.mkdtemp()), SetClock(support.at(60))
        self.preferences = Preferences(timezone="UTC", forecaster="hold")
        self.sticks, self.lows, self.session = [], {}, None
        for plugin in PLUGINS:
            support.install(self.folder, plugin)

    @initialize()
    def start(self):
        self.session = Session(Log.open(self.folder), self.preferences, self.clock, tick=3600)
        self.session.start()
        assert self.session.settle()

    def stop(self):
        self.session.stop()
        self.session.history.log.close()

    def teardown(self):
        if self.session:
            self.stop()
        shutil.rmtree(self.folder)

    @rule(source=SOURCES, value=VALUES, seconds=st.sampled_from([50, 300]), offset=st.sampled_from([0, 0, 210, -7200]))
    def read(self, source, value, seconds, offset):
        """A fresh reading. If it is low, it must alarm at once, with no wait for any plugin."""
        self.clock.now += seconds
        support.deliver(self.session, [Event(self.clock.now + offset - 1, "glucose", value, source)], offset)
        self.lows[source] = (self.clock.now, value)
        self.a_fresh_measured_low_alarms()

    @rule(source=SOURCES, value=VALUES, minutes=st.sampled_from([-600, -45, -22, 30, 61, 5000]), by_file=st.booleans())
    def read_out_of_order(self, source, value, minutes, by_file):
        event = Event(self.clock.now + 60 * minutes, "glucose", value, source)
        if by_file:
            import_events(self.session.history.log, [event], now=self.clock.now)
        else:
            support.deliver(self.session, [event])

    @rule(source=SOURCES)
    def import_in_the_wrong_zone(self, source):
        events = [Event(self.clock.now + 60 * minutes, "glucose", 120, source) for minutes in range(-54, 60, 5)]
        import_events(self.session.history.log, events, now=self.clock.now)

    @rule()
    def undo_an_import(self):
        undo_import(self.session.history.log)

    @rule(value=VALUES, minutes_ago=st.sampled_from([0, 0, 20, 400]))
    def prick(self, value, minutes_ago):
        self.clock.now += 2
        self.sticks.append(Event(self.clock.now - 60 * minutes_ago, "fingerstick", value, "manual"))
        self.session.enter(self.sticks[-1])
        if not minutes_ago:
            self.lows["manual"] = (self.clock.now, value)

    @precondition(lambda self: self.sticks)
    @rule(data=st.data())
    def withdraw(self, data):
        stick = self.sticks.pop(data.draw(st.integers(0, len(self.sticks) - 1)))
        self.session.withdraw(stick)
        if self.lows.get("manual") == (stick.time, stick.value):
            del self.lows["manual"]

    @rule(minutes=st.sampled_from([-100_000, -59.4, -12, -3, 3, 12, 40, 2000]))
    def jump(self, minutes):
        """After a step back the old values count as having just come; after a small one they keep their dates."""
        fresh = {source: low for source, low in self.lows.items() if 0 <= self.clock.now - low[0] < 600}
        self.clock.now += 60 * minutes
        if minutes < -5:
            self.lows = {source: (self.clock.now, value) for source, (_, value) in fresh.items()}

    @rule(estimator=st.sampled_from(["auto", "missing", *(plugin.name for plugin in PLUGINS)]))
    def choose(self, estimator):
        self.preferences = replace(self.preferences, estimator=estimator)
        self.session.prefer(self.preferences)

    @rule()
    def restart(self):
        """Only the margin by which a raised alarm clears, and an estimate from before the clock went back, may go."""
        before = self.session.state().current
        self.stop()
        self.start()
        after = self.session.state().current
        if before.low and (before.row.glucose >= 70 or before.row.estimator not in ("sensor", "fingerstick")):
            return
        assert (after.row and after.row.glucose, after.stale, after.low) == (
            before.row and before.row.glucose,
            before.stale,
            before.low,
        )

    @invariant()
    def all_is_well(self):
        assert self.session.settle()
        self.a_fresh_measured_low_alarms()
        state = self.session.state()
        headline = make_headline(state, self.session.timeline, self.preferences, self.preferences.zone())
        low = next((alarm for alarm in state.alarms if alarm.alarm in ("urgent_low", "low")), None)
        assert (headline.tone == "low") == (low is not None)
        assert low is None or f" {headline.number}" in low.message

    def a_fresh_measured_low_alarms(self):
        lowest = min((value for time, value in self.lows.values() if 0 <= self.clock.now - time < 600), default=100)
        alarms = support.raised(self.session).keys()
        assert lowest >= 54 or "urgent_low" in alarms
        assert lowest >= 70 or {"urgent_low", "low"} & alarms


def test_a_fresh_low_alarms_the_headline_agrees_and_a_restart_changes_neither(monkeypatch):
    monkeypatch.setattr("companion.live.estimation.plugin_process.Child", SameProcess)
    monkeypatch.setattr("companion.live.estimation.plugin_list.PluginList.start", lambda _: None)
    monkeypatch.setattr("companion.live.estimation.runs.fingerprint", lambda setup, _: repr(setup))  # No code changes.
    run_state_machine_as_test(LiveSession, settings=settings(max_examples=40, stateful_step_count=30))
