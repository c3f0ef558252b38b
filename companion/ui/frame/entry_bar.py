"""The buttons for a fingerstick and a meal, and the menu of the user's own meals and other entries."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMenu, QWidget

from companion.analysis.logbook import Entry, own_meals
from companion.api import Event
from companion.kinds import MANUAL, MEAL_NAMES
from companion.ui.context import Context
from companion.ui.controls.widgets import button, column, label, row
from companion.ui.dialogs.entry import EntryDialog
from companion.ui.keys import key_text

_CARBS = {1: "under 20 g", 2: "20 to 100 g", 3: "over 100 g"}
_OTHERS = {"meal": "&New meal…", "insulin": "&Insulin…", "medication": "Me&dication…", "exercise": "&Exercise…"}
_MOST_OFFERED = 9


def log_meal(context: Context, size: int) -> None:
    context.change_entry(None, Event(context.feed.clock(), "meal", size, MANUAL))


class EntryBar(QWidget):
    def __init__(self, context: Context, enter_fingerstick: Callable[[], object]) -> None:
        super().__init__()
        self.fingerstick = button("Fingerstick  (F)", enter_fingerstick, "primary", "Enter a fingerstick")
        self.meals = {}
        for size, name in MEAL_NAMES.items():
            self.meals[size] = button(name.title(), partial(log_meal, context, size), name=f"Log a {name} meal")
            key = key_text(f"meal {size}")
            self.meals[size].setToolTip(f"Log a meal with {_CARBS[size]} of carbohydrate, now ({key})")
        self._context, self.menu = context, QMenu(self)
        self.more = button("More  (M)", self.choose_meal, name="Your own meals, insulin, medication and exercise")
        self.more.setToolTip(self.more.accessibleName())
        layout = column(None, row(self.fingerstick, self.more), row(label("Meal", "muted"), *self.meals.values()), None)
        layout.setContentsMargins(4, 0, 0, 0)
        self.setLayout(layout)

    def choose_meal(self) -> None:
        """Opens the menu, in which a digit logs one of the user's own meals as it was last logged."""
        self.menu.clear()
        meals = list(own_meals(self._context.feed.streams.entries).values())[:_MOST_OFFERED]
        meals.sort(key=lambda meal: meal.event.note.casefold())  # So that a meal keeps its digit from day to day.
        for digit, meal in enumerate(meals, 1):
            name = self.fontMetrics().elidedText(" ".join(meal.event.note.split()), Qt.TextElideMode.ElideRight, 320)
            carbs = f", {meal.grams['carbs']:.4g} g" if "carbs" in meal.grams else ""
            self.menu.addAction(f"&{digit}  {name.replace('&', '&&')}{carbs}", partial(self._log_again, meal))
        self.menu.addSeparator()
        for kind, text in _OTHERS.items():
            self.menu.addAction(text, partial(self._enter, kind))
        self.menu.popup(self.more.mapToGlobal(self.more.rect().bottomLeft()))

    def _log_again(self, meal: Entry) -> None:
        self._context.change_entry(None, meal.at(self._context.feed.clock(), MANUAL))

    def _enter(self, kind: str) -> None:
        dialog = EntryDialog(self._context, kind, self)
        dialog.show()
        dialog.activateWindow()
