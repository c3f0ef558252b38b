"""Entering or correcting a fingerstick, a meal, a dose, exercise, a note or a sensor change."""

from contextlib import suppress
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QComboBox, QCompleter, QDialog, QFormLayout, QLineEdit, QPushButton, QWidget

from companion.analysis.logbook import Entry, meal_entry, name_key, own_meals
from companion.api import Event, meal_size
from companion.errors import UserError
from companion.kinds import LONG_ACTING, MANUAL, MEAL_NAMES, NOTE, NUTRIENTS, SENSOR_STOP
from companion.live.entries import parse_amount, parse_glucose, parse_time
from companion.ui.context import Context
from companion.ui.controls.widgets import button, clear, column, label, row
from companion.units import Unit

TITLES = {
    "fingerstick": "Fingerstick",
    "meal": "Meal",
    "insulin": "Insulin",
    "medication": "Medication",
    "exercise": "Exercise",
    NOTE: "Note",
    "sensor_start": "New sensor",
    SENSOR_STOP: "Sensor taken off",
}
_AMOUNTS = {"insulin": "&Units", "exercise": "&Minutes"} | dict.fromkeys(NUTRIENTS, "&Grams")
_NAMED = ("meal", "medication", "exercise")
_RECORD_ONLY = "A record of what you took. The app gives no dosing advice."


class EntryDialog(QDialog):
    """It is not modal, so an alarm can be snoozed while it is open. With `old`, it corrects that entry."""

    def __init__(self, context: Context, kind: str, parent: QWidget, old: Entry | None = None) -> None:
        super().__init__(parent)
        self._context, self._kind, self._old, self._unit = context, kind, old, context.unit
        self.setWindowTitle(f"{'Correct: ' if old else ''}{TITLES.get(kind, kind.title())}")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.value, self.meal, self.note, self.time = QLineEdit(), QComboBox(), QLineEdit(), QLineEdit()
        self.grams = {nutrient: QLineEdit(placeholderText="optional") for nutrient in NUTRIENTS}
        self.long_acting = QCheckBox("&Long-acting")
        self.meal.addItems([name.title() for name in MEAL_NAMES.values()])
        self.meal.setCurrentIndex(1)
        self.time.setPlaceholderText("now, or 14:30, or 20m ago")
        self.value.setPlaceholderText("a number, or HI or LO" if kind == "fingerstick" else "")
        self.grams["carbs"].textChanged.connect(self._size_by_carbs)
        if old:
            self._fill_in(old)
        if kind in _NAMED:
            self._offer_names()
        self._as_opened = self._typed()
        self.message, self.answers = label(role="error", wrap=True), row()
        self.save = button("Save", self._save, "primary")
        self.save.setDefault(True)
        remark = [label(_RECORD_ONLY, "muted", wrap=True)] if kind in ("insulin", "medication") else []
        buttons = row(None, button("Cancel", self.reject), self.save)
        self.setLayout(column(self._form(), *remark, self.message, self.answers, buttons))
        self.setMinimumWidth(380)
        for field in (self.value, self.time, self.note, *self.grams.values()):
            field.textEdited.connect(lambda: self._say(""))
        self._say("")

    def _form(self) -> QFormLayout:
        kind, form = self._kind, QFormLayout()
        amount = f"&Glucose, {self._unit}" if kind == "fingerstick" else _AMOUNTS.get(kind)
        time = ("&Started" if kind == "exercise" else "&Time", self.time)
        note = ("&Name" if kind in _NAMED else "&Note", self.note)
        fields: list[tuple[str, QWidget]] = [(amount, self.value)] if amount else []
        if kind == "meal":
            grams = [(f"{name.title()}, g", self.grams[nutrient]) for nutrient, name in NUTRIENTS.items()]
            fields += [note, grams[0], ("&Size", self.meal), *grams[1:], time]
        elif kind == "insulin":
            fields += [("", self.long_acting), time]
        else:
            fields += [note, time] if kind in (NOTE, *_NAMED) else [time, note]
        for name, field in fields:
            field.setAccessibleName(name.replace("&", "") or "Long-acting")
            field.setParent(self)
            form.addRow(name, field)
        fields[0][1].setFocus()
        return form

    def _fill_in(self, old: Entry) -> None:
        event = old.event
        glucose = {"above": "HI", "below": "LO"}.get(event.flag) or self._unit.number(event.value)
        self.value.setText(glucose if event.kind == "fingerstick" else f"{event.value:g}")
        self.time.setText(self._context.when(event.time, "%Y-%m-%d %H:%M"))
        self.note.setText(event.note)
        self.long_acting.setChecked(event.note == LONG_ACTING)
        if old.is_meal:
            self._fill_in_meal(old)

    def _fill_in_meal(self, meal: Entry) -> None:
        for nutrient, field in self.grams.items():
            field.setText(f"{meal.grams[nutrient]:g}" if nutrient in meal.grams else "")
        self.meal.setCurrentIndex(meal.size - 1)

    def _offer_names(self) -> None:
        """Completes names from the log. One of the user's own meals brings its grams, unless some are there."""
        events = self._context.feed.streams.entries
        meals = own_meals(events) if self._kind == "meal" else {}
        used = (its.event for its in meals.values()) if meals else (its for its in events if its.kind == self._kind)
        completer = QCompleter(list(dict.fromkeys(its.note for its in used if its.note)), self)
        completer.setCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
        self.note.setCompleter(completer)

        def recall() -> None:
            known, empty = meals.get(name_key(self.note.text())), not any(its.text() for its in self.grams.values())
            if known and empty and self.note.text() != self._as_opened["note"]:
                self._fill_in_meal(known)

        self.note.editingFinished.connect(recall)
        completer.activated.connect(lambda: recall())

    def _size_by_carbs(self, text: str) -> None:
        self.meal.setEnabled(not text.strip())
        with suppress(UserError):
            self.meal.setCurrentIndex(meal_size(parse_amount(text, "carbs")) - 1)

    def _typed(self) -> dict[str, str]:
        fields = {"value": self.value, "time": self.time, "note": self.note, **self.grams}
        return {name: field.text() for name, field in fields.items()} | {"size": self.meal.currentText()}

    def _kept(self, *fields: str) -> bool:
        """Whether these are as they were in the entry that is being corrected."""
        return self._old is not None and all(self._typed()[name] == self._as_opened[name] for name in fields)

    def _say(self, text: str) -> None:
        self.message.setText(text)
        self.message.setVisible(bool(text))
        clear(self.answers)

    def _save(self) -> None:
        """What was not edited stays exactly as it was."""
        kind, context = self._kind, self._context
        event = (self._old.event if self._old else Event(0.0, kind, 1.0, MANUAL))._replace(note=self._note())
        try:
            if not self._kept("time"):
                event = event._replace(time=parse_time(self.time.text(), context.feed.clock(), context.zone))
            if kind in (NOTE, "medication") and not event.note:
                raise UserError("Type the note." if kind == NOTE else "Type the medication's name.")
            if self._old and self._kept("value", "size", *NUTRIENTS):
                self._finish(self._old._replace(event=event).at(event.time))
            elif kind == "meal":
                typed = {nutrient: field.text() for nutrient, field in self.grams.items() if field.text().strip()}
                grams = {nutrient: parse_amount(text, nutrient) for nutrient, text in typed.items()}
                self._finish(meal_entry(event._replace(value=self.meal.currentIndex() + 1), grams))
            elif kind == "fingerstick":
                self._take_glucose(event)
            else:
                event = event._replace(value=parse_amount(self.value.text(), kind)) if kind in _AMOUNTS else event
                self._finish(Entry(event, self._old.nutrients if self._old else ()).at(event.time))
        except UserError as error:
            self._say(str(error))
            self._make_room()

    def _make_room(self) -> None:
        """Or a message that wraps would squeeze the fields."""
        for part in self.findChildren(QPushButton):
            part.show()
        self.resize(self.width(), self.heightForWidth(self.width()))

    def _note(self) -> str:
        note = self.note.text().strip()
        if self._kind == "insulin":  # An imported dose may have a note of its own.
            return LONG_ACTING if self.long_acting.isChecked() else "" if note == LONG_ACTING else note
        return note

    def _take_glucose(self, event: Event) -> None:
        """A queried value is taken only by its own button: pressing Enter again does not."""
        choices, query, _, flag = parse_glucose(self.value.text(), self._unit)
        entries = {unit: Entry(event._replace(value=glucose, flag=flag)) for unit, glucose in choices.items()}
        if not query:
            self._finish(next(iter(entries.values())))
            return
        self._say(f"{query} Correct it, or confirm what the meter shows:")
        for unit, glucose in choices.items():
            converted = "" if unit is self._unit else f" ({self._unit.text(glucose)})"
            text = f"It is {glucose / Unit(unit).factor:g} {unit}{converted}"
            self.answers.addWidget(button(text, partial(self._finish, entries[unit])))
        self.value.selectAll()
        self._make_room()

    def _finish(self, entry: Entry) -> None:
        self._context.change_entry(self._old, entry)
        self.accept()
