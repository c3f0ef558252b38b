"""Entering or correcting a fingerstick, a meal, a note or a sensor change."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QDialog, QFormLayout, QLineEdit, QWidget

from companion.api import Event
from companion.errors import UserError
from companion.kinds import MANUAL, MEAL_NAMES, NOTE, SENSOR_STOP
from companion.live.entries import parse_glucose, parse_time
from companion.ui.context import Context
from companion.ui.controls.widgets import button, clear, column, label, row
from companion.units import Unit

TITLES = {
    "fingerstick": "Fingerstick",
    "meal": "Meal",
    NOTE: "Note",
    "sensor_start": "New sensor",
    SENSOR_STOP: "Sensor taken off",
}
_AMOUNTS = {"carbs": "Grams", "insulin": "Units"}


class EntryDialog(QDialog):
    """It is not modal, so an alarm can be snoozed while it is open. With `old`, it corrects that entry."""

    def __init__(self, context: Context, kind: str, parent: QWidget, old: Event | None = None) -> None:
        super().__init__(parent)
        self._context, self._old, self._unit = context, old, context.unit
        self._blank = old or Event(0.0, kind, 1.0, MANUAL)
        self.setWindowTitle(f"{'Correct: ' if old else ''}{TITLES.get(kind, kind.title())}")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.value, self.meal, self.note, self.time = QLineEdit(), QComboBox(), QLineEdit(), QLineEdit()
        self.meal.addItems([name.title() for name in MEAL_NAMES.values()])
        self.meal.setCurrentIndex(min(max(round(old.value) - 1, 0), 2) if old else 1)
        self.time.setPlaceholderText("now, or 14:30, or 20m ago")
        if old:
            self.value.setText(self._unit.number(old.value) if kind == "fingerstick" else f"{old.value:g}")
            self.time.setText(context.when(old.time, "%Y-%m-%d %H:%M"))
            self.note.setText(old.note)
        self._as_opened = self.value.text(), self.time.text()
        self.message, self.answers = label(role="error", wrap=True), row()
        self.save = button("Save", self._save, "primary")
        self.save.setDefault(True)
        buttons = row(None, button("Cancel", self.reject), self.save)
        self.setLayout(column(self._form(kind), self.message, self.answers, buttons))
        self.setMinimumWidth(380)
        for field in (self.value, self.time):
            field.textEdited.connect(lambda: self._say(""))
        self._say("")

    def _form(self, kind: str) -> QFormLayout:
        amount = f"&Glucose, {self._unit}" if kind == "fingerstick" else _AMOUNTS.get(kind)
        fields: list[tuple[str, QWidget]] = [(amount, self.value)] if amount else []
        fields += [("&Size", self.meal)] if kind == "meal" else []
        timing: list[tuple[str, QWidget]] = [("&Time", self.time), ("&Note", self.note)]
        form = QFormLayout()
        fields += timing[::-1] if kind == NOTE else timing
        for name, field in fields:
            field.setAccessibleName(name.replace("&", ""))
            field.setParent(self)
            form.addRow(name, field)
        fields[0][1].setFocus()
        return form

    def _say(self, text: str) -> None:
        self.message.setText(text)
        self.message.setVisible(bool(text))
        clear(self.answers)

    def _save(self) -> None:
        """What was not edited stays exactly as it was."""
        event, context = self._blank._replace(note=self.note.text().strip()), self._context
        try:
            if not self._old or self.time.text() != self._as_opened[1]:
                event = event._replace(time=parse_time(self.time.text(), context.feed.clock(), context.zone))
            if event.kind == NOTE and not event.note:
                raise UserError("Type the note.")
            if event.kind == "meal":
                self._finish(event._replace(value=self.meal.currentIndex() + 1.0))
            elif self._old and self.value.text() == self._as_opened[0]:
                self._finish(event)
            elif event.kind == "fingerstick":
                self._take_glucose(event._replace(flag=""))
            else:
                self._finish(event._replace(value=_amount(self.value.text())) if event.kind in _AMOUNTS else event)
        except UserError as error:
            self._say(str(error))

    def _take_glucose(self, event: Event) -> None:
        """A queried value is taken only by its own button: pressing Enter again does not."""
        choices, query, _ = parse_glucose(self.value.text(), self._unit)
        if not query:
            self._finish(event._replace(value=next(iter(choices.values()))))
            return
        self._say(f"{query} Correct it, or confirm what the meter shows:")
        for unit, glucose in choices.items():
            converted = "" if unit is self._unit else f" ({self._unit.text(glucose)})"
            text = f"It is {glucose / Unit(unit).factor:g} {unit}{converted}"
            self.answers.addWidget(button(text, partial(self._finish, event._replace(value=glucose))))
        self.value.selectAll()

    def _finish(self, event: Event) -> None:
        self._context.change_entry(self._old, event)
        self.accept()


def _amount(text: str) -> float:
    try:
        amount = float(text.replace(",", "."))
    except ValueError:
        amount = 0.0
    if not 0 < amount <= 1000:
        raise UserError(f"{text!r} is not an amount between 0 and 1000.")
    return amount
