"""The buttons for a fingerstick and a meal."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QWidget

from companion.api import Event
from companion.kinds import MANUAL, MEAL_NAMES
from companion.ui.context import Context
from companion.ui.controls.widgets import button, column, label, row

_CARBS = {1: "under 20 g", 2: "20 to 100 g", 3: "over 100 g"}


def log_meal(context: Context, size: int) -> None:
    context.change_entry(None, Event(context.feed.clock(), "meal", size, MANUAL))


class EntryBar(QWidget):
    def __init__(self, context: Context, enter_fingerstick: Callable[[], object]) -> None:
        super().__init__()
        self.fingerstick = button("Fingerstick  (F)", enter_fingerstick, "primary", "Enter a fingerstick")
        self.meals = {}
        for size, name in MEAL_NAMES.items():
            self.meals[size] = button(name.title(), partial(log_meal, context, size), name=f"Log a {name} meal")
            self.meals[size].setToolTip(f"Log a meal with {_CARBS[size]} of carbohydrate, now (Ctrl+{size})")
        layout = column(None, self.fingerstick, row(label("Meal", "muted"), *self.meals.values()), None)
        layout.setContentsMargins(4, 0, 0, 0)
        self.setLayout(layout)
