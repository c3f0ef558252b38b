"""Tidying what the user logs before plugins see it, and knowing whether they log at all."""

import math

from companion.api import DAY, MINUTE, Event, meal_size
from companion.readings.duplicates import is_same_test

_SAME_MEAL = 15 * MINUTE
_LAPSE = 14 * DAY


class MealMerger:
    def __init__(self) -> None:
        self.last_event = -math.inf
        self._meal: Event | None = None
        self._fingerstick: Event | None = None

    def meal_from(self, event: Event) -> Event | None:
        """The meal that a `meal` or `carbs` event stands for, unless it describes the one just logged another way.

        If it then gives that meal its first name, the result is a `meal_name` event."""
        last = self._meal
        other_way = last is not None and (last.kind, last.source) != (event.kind, event.source)
        if event.value <= 0:
            return None
        if last and other_way and event.time - last.time <= _SAME_MEAL:
            if last.note or not event.note or event.source == last.source:
                return None
            self._meal = last._replace(note=event.note)
            return event._replace(kind="meal_name", value=1.0)
        self._meal = event
        return event if event.kind == "meal" else event._replace(kind="meal", value=float(meal_size(event.value)))

    def is_copy(self, fingerstick: Event) -> bool:
        """Whether it is the last one again, from another source."""
        if self._fingerstick and is_same_test(fingerstick, self._fingerstick):
            return True
        self._fingerstick = fingerstick
        return False

    def virtual_until(self, *, automatic: bool) -> float:
        """Until when a virtual sensor speaks. `auto` gives one only to someone who logs meals and fingersticks."""
        if not automatic:
            return self.last_event + _LAPSE
        if self._meal is None or self._fingerstick is None:
            return -math.inf
        return min(self._meal.time, self._fingerstick.time) + _LAPSE
