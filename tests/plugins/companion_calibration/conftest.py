import pytest

from companion.api import MINUTE, Event
from companion.estimation.plugins.registry import Registry

START = 1_700_006_400.0


class Wearer:
    """Drives one estimator with a signal, and keeps the events."""

    def __init__(self, estimator, kind, every):
        self.estimator, self.kind, self.every = estimator, kind, every
        self.time, self.events = START, []

    def give(self, kind, value, flag=""):
        event = Event(self.time, kind, value, flag=flag)
        self.events.append(event)
        return self.estimator.calibrate(event) if kind == "fingerstick" else self.estimator.observe(event)

    def wait(self, minutes):
        self.time += minutes * MINUTE

    def read(self, value, minutes=None, flag=""):
        for _ in range(round((minutes or self.every) / self.every)):
            self.wait(self.every)
            self.give(self.kind, value, flag)
        return self.now

    def stick(self, value, flag=""):
        return self.give("fingerstick", value, flag)

    @property
    def now(self):
        return self.estimator.estimate(self.time)

    def fact(self, label):
        return next(fact.value for fact in self.estimator.describe(self.time).facts if fact.label.startswith(label))


@pytest.fixture(scope="session")
def wear():
    registry = Registry.discover()
    return lambda name, kind="isig", every=5, **values: Wearer(registry.estimator(name)(values), kind, every)
