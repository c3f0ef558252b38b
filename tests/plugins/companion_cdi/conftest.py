"""A made-up person for the virtual sensors. It shows that the code works, not how accurate it is."""

import numpy as np
import pytest

from companion.api import DAY, HOUR, MINUTE, Event


class Person:
    """Three meals a day at varying times, each a smooth bump on a steady level."""

    start = 20_000 * DAY

    def __init__(self, level=100.0, rise=60.0, peak=55 * MINUTE, days=12):
        random = np.random.default_rng(1)
        self.level, self.rise, self.peak = level, rise, peak
        self.meals = [
            Event(self.at(day, hour) + MINUTE * int(random.integers(-70, 70)), "meal", int(random.integers(1, 4)))
            for day in range(days)
            for hour in (7.5, 12.5, 18.5)
        ]
        self._meal_times, self._sizes = np.array([(meal.time, meal.value) for meal in self.meals]).T

    def at(self, day, hour):
        return self.start + day * DAY + hour * HOUR

    def glucose(self, time):
        age = np.maximum(time - self._meal_times, 0) / self.peak
        return float(self.level + self.rise * (self._sizes / 2) @ (age * np.exp(1 - age)) ** 2)

    def fingersticks(self, days):
        times = [self.at(day, hour) for day in range(days) for hour in (8, 12, 16, 20)]
        return [Event(time, "fingerstick", self.glucose(time)) for time in times]

    def cgm(self, days, gain=1.0):
        times = np.arange(self.start, self.at(days, 0), 5 * MINUTE).tolist()
        return [Event(time, "glucose", gain * self.glucose(time)) for time in times]

    def eating(self, first, last):
        return [meal for meal in self.meals if self.at(first, 0) <= meal.time < self.at(last, 0)]

    def log(self, days):
        return self.eating(0, days) + self.fingersticks(days)


@pytest.fixture
def make_person():
    return Person


@pytest.fixture
def person():
    return Person()


@pytest.fixture
def feed():
    """Gives a plugin events as the monitor would, and returns it."""

    def give(plugin, events):
        for event in sorted(events, key=lambda event: (event.time, event.kind == "fingerstick")):
            if event.kind == "fingerstick":
                plugin.calibrate(event)
            elif event.kind in plugin.needs + plugin.uses:
                plugin.observe(event)
        return plugin

    return give
