"""A made-up person with type 1 diabetes. The numbers look plausible; they model nobody and prove no accuracy."""

import math
from collections.abc import Iterator
from datetime import UTC, date, datetime, tzinfo
from random import Random
from typing import NamedTuple

from companion.api import MINUTE, Event, meal_size

METER = "simulated meter"
ARMBAND = "simulated armband"
METER_ERROR = 0.05

# Hour of the day, typical grams of carbohydrate, and the chance of eating it.
_MEALS = ((7.5, 50, 1.0), (10.3, 15, 0.4), (12.7, 65, 1.0), (15.8, 17, 0.5), (19.0, 90, 1.0))


class Minute(NamedTuple):
    """The person at the end of one minute."""

    time: float
    glucose: float
    """True blood glucose, mg/dL."""
    events: list[Event]
    """Every armband kind, and any `meal` and `fingerstick`."""


class _Response:
    """Three equal lags in series. After `add(x)` the level rises smoothly to x at `peak` minutes, then fades."""

    def __init__(self, peak: float) -> None:
        self._rate = 2 / peak
        self._pending = self._passing = self._level = 0.0

    def add(self, height: float) -> None:
        self._pending += height * math.e**2 / 2

    def step(self) -> float:
        rate, fade = self._rate, math.exp(-self._rate)
        self._level = (self._level + rate * self._passing + rate**2 / 2 * self._pending) * fade
        self._passing = (self._passing + rate * self._pending) * fade
        self._pending *= fade
        return self._level


class DayPlan(NamedTuple):
    """A day's plan, in minutes after local midnight."""

    day: date
    awake: range
    meals: dict[int, float]
    fingersticks: set[int]
    exercise: list[tuple[range, float]]


class Person:
    """Lives minute by minute from `start`, without end. The seed alone decides what happens."""

    def __init__(self, start: float, seed: int = 0, zone: tzinfo = UTC) -> None:
        self.time = start // MINUTE * MINUTE
        """The end of the last minute lived."""
        self._zone = zone
        self._random = random = Random(f"person {seed}")
        self._fasting = random.uniform(112, 128)
        self._rise_per_gram = random.uniform(1.0, 1.3)
        self._resting_pulse = random.uniform(56, 68)
        self._food = _Response(random.uniform(55, 70))
        self._sugar, self._insulin, self._exertion = _Response(35), _Response(150), _Response(45)
        self._wander = self._wander_rate = self._effort = self._warmth = 0.0
        self._minutes_low = 0
        self._plan: DayPlan | None = None

    def advance(self, until: float) -> Iterator[Minute]:
        """Lives each whole minute that ends by `until`, as the result is iterated."""
        while self.time + MINUTE <= until:
            self.time += MINUTE
            yield self._live()

    def _live(self) -> Minute:
        local = datetime.fromtimestamp(self.time, self._zone)
        minute = local.hour * 60 + local.minute
        if self._plan is None or self._plan.day != local.date():
            self._plan = self._plan_day(local.date())
        plan, awake = self._plan, minute in self._plan.awake
        self._move(plan, minute, awake)
        glucose = self._glucose(minute)
        events = self._armband(awake)
        events += self._happenings(plan, minute)
        self._minutes_low = self._minutes_low + 1 if glucose < 66 else 0
        treats_low = self._minutes_low % 40 == 20
        if treats_low:
            self._sugar.add(45)
            events.append(Event(self.time, "meal", 1, ARMBAND))
        if treats_low or minute in plan.fingersticks:
            measured = round(glucose * math.exp(self._random.gauss(0, METER_ERROR)))
            events.append(Event(self.time, "fingerstick", measured, METER))
        return Minute(self.time, glucose, events)

    def _plan_day(self, day: date) -> DayPlan:
        random = self._random

        def near(hour: float, minutes: float = 25) -> int:
            return round(hour * 60 + random.uniform(-minutes, minutes))

        meals = {
            near(hour): grams * random.lognormvariate(0, 0.25)
            for hour, grams, chance in _MEALS
            if random.random() < chance
        }
        before_meals = {minute - 5 for minute in sorted(meals, key=meals.__getitem__)[-3:]}
        fingersticks = {*before_meals, near(random.choice((9.0, 14.2, 20.5))), near(22.3)}
        exercise = [
            (range(start := near(hour, 40), start + random.randint(*length)), effort)
            for hour, length, effort, chance in (
                (8.7, (10, 25), 0.35, 0.8),
                (14, (10, 20), 0.3, 0.5),
                (17.3, (25, 50), 0.8, 0.5),
            )
            if random.random() < chance
        ]
        return DayPlan(day, range(near(6.6), near(23.2)), meals, fingersticks, exercise)

    def _happenings(self, plan: DayPlan, minute: int) -> list[Event]:
        return [self._eat(plan.meals[minute])] if minute in plan.meals else []

    def _eat(self, grams: float) -> Event:
        self._food.add(grams * self._rise_per_gram)
        misjudged = self._random.random() if grams > 30 else 0.5
        surplus = 80 if misjudged < 0.11 else -85 if misjudged > 0.89 else self._random.gauss(0, 10)
        self._insulin.add(surplus)
        return Event(self.time, "meal", meal_size(grams), ARMBAND)

    def _move(self, plan: DayPlan, minute: int, awake: bool) -> None:
        pottering = 0.03 + 0.3 * (self._random.random() < 0.1) if awake else 0.0
        aim = max((effort for during, effort in plan.exercise if minute in during), default=pottering)
        self._effort += 0.35 * (aim - self._effort)
        self._warmth += 0.07 * (self._effort - self._warmth)
        self._exertion.add(0.8 * self._effort)

    def _glucose(self, minute: int) -> float:
        self._wander_rate += -0.05 * self._wander_rate + self._random.gauss(0, 0.05)
        self._wander += self._wander_rate - 0.006 * self._wander
        dawn = 10 * math.cos((minute - 7 * 60) / 1440 * math.tau)
        level = self._fasting + dawn + self._wander + self._food.step() + self._sugar.step()
        level -= self._insulin.step() + self._exertion.step()
        # The body fights a low, so the curve flattens towards 40 mg/dL.
        return 40 + 10 * math.log1p(math.exp((level - 40) / 10))

    def _armband(self, awake: bool) -> list[Event]:
        effort, warmth, noise = self._effort, self._warmth, self._random.gauss
        values = {
            "heart_rate": round(self._resting_pulse + 9 * awake + 95 * effort + noise(0, 2)),
            "energy": round(1.1 + 0.3 * awake + 9 * effort * (1 + noise(0, 0.08)), 2),
            "steps": max(round(175 * math.sqrt(effort) - 35 + noise(0, 3)), 0),
            "accel_peaks": max(round(220 * effort + noise(0, 2)), 0),
            "accel_long": round((0.85 if awake else 0.1) + noise(0, 0.04), 3),
            "accel_mad": round(0.005 + 0.45 * effort * (1 + noise(0, 0.1)), 3),
            "heat_flux": round(45 + 20 * awake + 130 * warmth + noise(0, 3), 1),
            "skin_temp": round(34.2 - 1.2 * awake + 1.5 * warmth + noise(0, 0.05), 2),
            "gsr": round((0.15 + 2.5 * warmth) * (1 + noise(0, 0.04)), 3),
        }
        return [Event(self.time, kind, value, ARMBAND) for kind, value in values.items()]
