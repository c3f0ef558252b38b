"""A made-up person with type 2 diabetes and no sensor, who names meals. Like `Person`, they prove no accuracy."""

from datetime import date, tzinfo
from statistics import fmean
from typing import NamedTuple

from companion.api import DAY, MINUTE, Event, meal_size
from companion.kinds import MANUAL, NUTRIENTS
from companion.simulation.person import DayPlan, Person

_WORN = ("heart_rate", "steps", "energy", "skin_temp")
_REPORTS_EVERY = 5


class _Dish(NamedTuple):
    name: str
    grams: tuple[int, int, int, int]
    """Of each of `NUTRIENTS`."""
    rise: float
    """In mg/dL. It follows the carbohydrate only loosely, which is what there is to learn."""


_MENU = {
    7.5: (_Dish("Porridge", (45, 11, 7, 6), 50), _Dish("Cornflakes", (50, 9, 4, 1), 95)),
    12.7: (_Dish("Lentil soup", (40, 18, 6, 12), 28), _Dish("Cheese sandwich", (52, 18, 20, 3), 65)),
    19.0: (_Dish("Curry and rice", (105, 28, 22, 5), 115), _Dish("Fish and salad", (12, 35, 18, 5), 15)),
}
"""What may be eaten at each hour of the day."""


class Diarist(Person):
    """Takes a tablet each morning, walks after some meals, tests after others, and slowly gets better.

    What they type has the source `manual`. Their armband reports every five minutes.
    """

    def __init__(self, start: float, seed: int, zone: tzinfo) -> None:
        super().__init__(start, seed, zone)
        self._began = start
        self._dishes: dict[int, _Dish] = {}
        self._unreported: list[Event] = []

    def _plan_day(self, day: date) -> DayPlan:
        random = self._random
        self._dishes = {round(hour * 60 + random.uniform(-25, 25)): random.choice(its) for hour, its in _MENU.items()}
        awake = range(min(self._dishes) - 35, 23 * 60)
        tests = {awake.start + 10, *(minute + random.randint(50, 100) for minute in self._dishes)}
        walks = [(range(minute + 20, minute + 50), 0.45) for minute in self._dishes if random.random() < 0.45]
        return DayPlan(day, awake, {minute: dish.grams[0] for minute, dish in self._dishes.items()}, tests, walks)

    def _happenings(self, plan: DayPlan, minute: int) -> list[Event]:
        self._fasting = max(105, 160 - 2.5 * (self.time - self._began) / DAY)
        events = []
        if dish := self._dishes.get(minute):
            self._food.add(dish.rise * self._random.lognormvariate(0, 0.1))
            events += [Event(self.time, kind, grams, MANUAL) for kind, grams in zip(NUTRIENTS, dish.grams, strict=True)]
            events.append(Event(self.time, "meal", meal_size(dish.grams[0]), MANUAL, note=dish.name))
        if minute == min(plan.meals) - 10:
            events.append(Event(self.time, "medication", 1, MANUAL, note="Metformin"))
        for walk, _ in plan.exercise:
            if minute == walk.start:
                events.append(Event(self.time, "exercise", len(walk), MANUAL, note="Walk"))
        return events

    def _glucose(self, minute: int) -> float:
        self._wander *= 0.97  # Their own insulin steadies them.
        self._exertion.add(2 * max(self._effort - 0.15, 0))
        return super()._glucose(minute)

    def _armband(self, awake: bool) -> list[Event]:
        self._unreported += super()._armband(awake)
        if self.time % (_REPORTS_EVERY * MINUTE):
            return []
        minutes, self._unreported = self._unreported, []
        series = ([event for event in minutes if event.kind == kind] for kind in _WORN)
        return [
            its[-1]._replace(value=round((sum if its[0].kind == "steps" else fmean)([one.value for one in its]), 2))
            for its in series
        ]
