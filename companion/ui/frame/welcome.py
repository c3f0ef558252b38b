"""The first run: which unit, whether a medicine can cause lows, and what the person has."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from PySide6.QtCore import QLocale
from PySide6.QtWidgets import QButtonGroup, QRadioButton, QWidget

from companion.live.display.notes import ASK_INSULIN
from companion.ui.context import Context
from companion.ui.controls.widgets import button, card, column, field, label, row
from companion.units import Unit

_CHOICES = {
    "cgm": ("A CGM", "A Dexcom or Libre through its own service or Nightscout, or another over Bluetooth."),
    "armband": (
        "A meter, and maybe an armband",
        "A logbook, and a curve estimated from meals and fingersticks. The curve is not for insulin users.",
    ),
    "file": ("A file", "An export from Dexcom, Libre, CareLink, Nightscout, Apple Health, or your own spreadsheet."),
    "nothing": ("Nothing yet", "Look around with a simulated person."),
}
_USING_MMOL = "GB IE CA AU NZ NL SE NO DK FI IS CH CZ SK HU HR SI EE LV LT RU UA CN HK MY SG ZA"


class Welcome(QWidget):
    def __init__(self, context: Context, chosen: Callable[[str], None]) -> None:
        super().__init__()
        self._context, self._chosen = context, chosen
        self.units = {unit: field(QRadioButton(f"{unit}, as in {unit.number(104)}"), unit) for unit in Unit}
        self.insulin = {its: field(QRadioButton(its.title()), f"{its.title()}: {ASK_INSULIN}") for its in ("yes", "no")}
        for choices in (self.units, self.insulin):
            group = QButtonGroup(self)
            for answer in choices.values():
                group.addButton(answer)
        self._unanswered = label(role="error")
        self.choices = {has: button(title, partial(self._choose, has)) for has, (title, _) in _CHOICES.items()}
        lines = []
        for has, choice in self.choices.items():
            choice.setFixedWidth(self.fontMetrics().horizontalAdvance(_CHOICES["armband"][0]) + 32)
            choice.setAccessibleDescription(_CHOICES[has][1])
            lines.append(row(choice, label(_CHOICES[has][1], "muted", wrap=True)))
        content = card(
            label("Welcome to Glucose Companion", "title"),
            label(
                "It is not a medical device and gives no dosing advice. Your data stays on this computer.", wrap=True
            ),
            label("\nWhich unit does your meter show?", "heading"),
            row(*self.units.values(), None),
            label(f"\n{ASK_INSULIN}", "heading"),
            row(*self.insulin.values(), self._unanswered, None),
            label("\nWhat do you have?", "heading"),
            *lines,
        )
        content.setFixedWidth(680)
        likely = self.units[Unit.MMOL if QLocale().name()[-2:] in _USING_MMOL.split() else context.unit]
        likely.setChecked(True)
        self.setFocusProxy(likely)
        self.setLayout(column(None, row(None, content, None), None))

    def keep_answers(self, has: str = "") -> None:
        unit = next(unit for unit, choice in self.units.items() if choice.isChecked())
        insulin = next((answer for answer, choice in self.insulin.items() if choice.isChecked()), "")
        self._context.prefer(
            has=has, takes_insulin=insulin, alarms=replace(self._context.preferences.alarms, unit=unit)
        )

    def _choose(self, has: str) -> None:
        if not any(choice.isChecked() for choice in self.insulin.values()):
            self._unanswered.setText("Please answer this first.")
            self.insulin["yes"].setFocus()
            return
        self.keep_answers(has)
        self._chosen(has)
