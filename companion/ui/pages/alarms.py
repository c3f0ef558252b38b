"""The Alarms page: snoozes, settings and history."""

from functools import partial

from PySide6.QtWidgets import QWidget

from companion.alarms.alarms import AlarmChange
from companion.alarms.kinds import KINDS
from companion.alarms.review import review
from companion.alarms.settings import AlarmSettings
from companion.live.display.notes import NO_SENSOR
from companion.ui.context import Context
from companion.ui.controls.widgets import TableView, button, card, clear, column, label, page, row, scrolling
from companion.ui.pages.alarm_settings import AlarmForm
from companion.ui.pages.warning_choice import WarningChoice

_MOST_LISTED = 300
_PHONE = "Alarms can also ring a phone."
_WITHOUT_A_SENSOR = {
    "urgent_low": "a fingerstick that you take is very low",
    "low": "one is low",
    "high": "one is high",
    "device": "a device or the log has a problem",
    "calibration_due": "the virtual sensor wants a fingerstick",
}


class AlarmsPage(QWidget):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context, self._snoozes = context, column()
        self._drawn: tuple[object, object] = None, None
        self.form, self.review = AlarmForm(context), label(wrap=True)
        self.history = TableView("Alarm history, the newest first", ("Time", "Alarm", "What happened", "Message"))
        self.history.setMinimumHeight(240)
        self.no_sensor = label(wrap=True)
        self._no_sensor_card = card(label(NO_SENSOR, "error", wrap=True), self.no_sensor)
        self._snooze_card = card(label("Snoozed", "heading"), self._snoozes)
        title = "History" if context.session else "With these settings, this recording would have given"
        history = card(label(title, "heading"), self.review, self.history)
        settings = card(label("Limits and sounds", "heading"), self.form)
        warnings = card(label("Warnings of a low", "heading"), WarningChoice(context))
        cards = (settings, warnings, history) if context.session else (history, warnings, settings)
        offers = [card(row(label(_PHONE), None, button("Phone…", self.open_phone)))] if context.folder else []
        self.setLayout(page(scrolling(page(self._no_sensor_card, self._snooze_card, *offers, *cards, None), "Alarms")))

    def open_phone(self) -> None:
        from companion.ui.dialogs.phone import PhoneDialog

        if session := self._context.session:
            dialog = self.findChild(PhoneDialog) or PhoneDialog(self._context, session, self)
            dialog.show()
            dialog.raise_()

    def refresh(self) -> None:
        context, changes = self._context, self._context.feed.alarm_history()
        waiting = context.session is None and context.state.progress is not None
        snoozes, history = list(context.state.snoozes), (len(changes), changes[-1:], context.preferences, waiting)
        self._no_sensor_card.setVisible(context.session is not None and not context.state.current.has_sensor)
        self.no_sensor.setText(_without_a_sensor(context.preferences.alarms))
        if snoozes != self._drawn[0]:
            clear(self._snoozes)
            for snooze in snoozes:
                title = KINDS[snooze.alarm].title
                end = button("End snooze", partial(context.feed.unsnooze, snooze.alarm), name=f"End snooze of {title}")
                self._snoozes.addLayout(row(label(f"{title}, until {context.when(snooze.until)}"), None, end))
            self._snooze_card.setVisible(bool(snoozes))
        if history != self._drawn[1]:
            listed = [change for change in changes if context.session or change.state != "repeated"]
            self.history.show_rows(map(self._cells, listed[: -_MOST_LISTED - 1 : -1]))
            self.history.setVisible(bool(changes))
            span = (changes[0].time, context.state.now) if changes and context.session else None
            first, last = span or (None if context.session else context.history.span()) or (0.0, 0.0)
            quiet = "No alarm has been raised yet. Press a Test button to hear one."
            told = "\n".join(review(changes, last - first)) if changes or not context.session else quiet
            self.review.setText("Calculating…" if waiting else told)
        self._drawn = snoozes, history

    def _cells(self, change: AlarmChange) -> list[str]:
        silent = change.state == "raised" and not change.loudness
        what = "raised without sound" if silent else change.state
        return [self._context.when(change.time), KINDS[change.alarm].title, what, change.message]


def _without_a_sensor(settings: AlarmSettings) -> str:
    periods = [limits for limits in (settings.day, settings.night) if limits]
    able = [kind for kind in _WITHOUT_A_SENSOR if settings.audible(kind) and any(its.enabled(kind) for its in periods)]
    listed = "; ".join(f"{KINDS[kind].title}, when {_WITHOUT_A_SENSOR[kind]}" for kind in able)
    return f"The virtual sensor's estimate cannot see them either. These alarms can still sound: {listed}."
