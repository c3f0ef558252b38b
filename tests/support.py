"""Made-up events and small plugins for the tests of the core."""

import math
import time
from datetime import UTC, datetime

from companion.api import Estimate, Estimator, Event
from companion.estimation.plugins.registry import Registry

T0 = datetime(2026, 3, 2, 12, tzinfo=UTC).timestamp()


def at(minutes):
    return T0 + 60 * minutes


def readings(values, every=5, start=0, kind="glucose", source="cgm"):
    return [Event(at(start + every * i), kind, float(v), source) for i, v in enumerate(values) if v is not None]


def stick(minutes, value, source="manual"):
    return Event(at(minutes), "fingerstick", float(value), source)


def meal(minutes, size=2):
    return Event(at(minutes), "meal", float(size), "manual")


def wavy_day(hours=24, kind="glucose", scale=1.0):
    """A sensor, an armband, meals and fingersticks, with a low and a high."""

    def curve(minutes):
        return 150 + 105 * math.sin(minutes / 130) + 8 * math.sin(minutes / 17)

    minutes = range(0, hours * 60, 5)
    events = readings([round(curve(m) * scale, 1) for m in minutes], kind=kind)
    events += readings([70 + m % 23 for m in minutes], start=1, kind="heart_rate", source="band")
    events += [meal(m) for m in range(47, hours * 60, 300)]
    events += [stick(m, round(curve(m) * 1.06)) for m in range(12, hours * 60, 200)]
    return sorted(events)


class Gain(Estimator):
    """The last fingerstick sets the gain."""

    name = "gain"
    signals = ("isig", "glucose")

    def start(self):
        self.gain, self.signal = 1.0, None

    def observe(self, event):
        if event.kind == "sensor_start":
            self.gain = 1.0
        else:
            self.signal = event.value

    def calibrate(self, fingerstick):
        if self.signal:
            self.gain = fingerstick.value / self.signal

    def estimate(self, time):
        return Estimate(self.gain * self.signal)


class Crashes(Gain):
    name = "crashes"

    def estimate(self, time):
        return Estimate(self.signal / (time < at(10)))


class GivesNan(Gain):
    name = "gives-nan"

    def estimate(self, time):
        return Estimate(self.signal if time < at(10) else math.nan)


class Exits(Gain):
    name = "exits"

    def estimate(self, time):
        if time >= at(10):
            raise SystemExit
        return Estimate(self.signal)


class Spins(Gain):
    name = "spins"

    def estimate(self, time):
        while time >= at(10):
            pass
        return Estimate(self.signal)


class Soothes(Gain):
    name = "soothes"

    def estimate(self, time):
        return Estimate(110.0)


def install(data_dir, plugin):
    """Puts one of the classes above into the user's plugin folder."""
    (data_dir / "plugins").mkdir(parents=True, exist_ok=True)
    text = f"from tests import support\nclass Mine(support.{plugin.__name__}):\n    name = {plugin.name!r}\n"
    (data_dir / "plugins" / f"{plugin.name}.py").write_text(text)


def unruly(data_dir, code, role="Estimator", method=None):
    """A plugin file that runs `code` in one method, or on import, and otherwise reads 1 nA as 6 mg/dL."""
    method = method or {"Estimator": "estimate", "Forecaster": "forecast"}[role]
    (data_dir / "plugins").mkdir(parents=True, exist_ok=True)
    (data_dir / "plugins/unruly.py").write_text(f"""
import ctypes, os, re, sys, threading, time
from companion.api import *
{code if method == "import" else ""}
class Unruly({role}):
    name, signals = "unruly", ("isig", "glucose")
    def observe(self, event):
        self.value = event.value * (6 if event.kind == "isig" else 1)
        {code if method == "observe" else ""}
    def estimate(self, when):
        {code if method == "estimate" else ""}
        return Estimate(self.value)
    def forecast(self, recent):
        {code if method == "forecast" else "pass"}
""")


def raw_signal(*glucose, hours=6, end=0):
    """1 nA for 6 mg/dL, calibrated at 120 mg/dL. It ends on these values, at minute `end`."""
    values = [20] * 12 * hours + [value / 6 for value in glucose]
    start = end - 5 * (len(values) - 1)
    sticks = [stick(start + 60 * hours - back, 120) for back in (198, 98)]
    return sorted([Event(at(start - 1), "sensor_start", 1, "raw"), *readings(values, 5, start, "isig", "raw"), *sticks])


def registry_with(*plugins):
    registry = Registry.discover()
    for plugin in plugins:
        registry.add(plugin)
    return registry


def wait_for(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.005)


def live(session, events):
    for event in events:
        session.clock.now = max(session.clock.now, event.time)
        session.enter(event)
        assert session.settle()


def deliver(session, events, clock_offset=0):
    return session.deliver([(event, None) for event in events], clock_offset)


def shown(session):
    """The current value, if it is a number."""
    row = session.state().current.row
    return round(row.glucose) if row and row.estimate else None


def raised(session):
    return {alarm.alarm: alarm for alarm in session.state().alarms}
