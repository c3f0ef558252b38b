"""Choosing a day, by typing or from a calendar."""

from collections.abc import Callable
from datetime import date

from PySide6.QtCore import QDate, QSignalBlocker, QSize, Qt
from PySide6.QtWidgets import QDateEdit

from companion.ui.controls.widgets import field


class DatePicker(QDateEdit):
    def __init__(self, name: str, picked: Callable[[date], object]) -> None:
        super().__init__()
        self.setCalendarPopup(True)
        self.setKeyboardTracking(False)
        self.setDisplayFormat("d MMM yyyy")
        self.setMinimumWidth(self.fontMetrics().horizontalAdvance("28 May 2028") + 40)
        field(self, name).setToolTip(name)
        self.setDateRange(QDate(1980, 1, 1), QDate(2100, 1, 1))
        self.calendarWidget().setAccessibleName(f"{name}: calendar")
        self.calendarWidget().setMinimumSize(QSize(20, 15) * self.fontMetrics().height())
        for weekend in (Qt.DayOfWeek.Saturday, Qt.DayOfWeek.Sunday):  # Qt's red is the colour of a low here.
            self.calendarWidget().setWeekdayTextFormat(weekend, self.calendarWidget().headerTextFormat())
        self.dateChanged.connect(lambda day: picked(day.toPython()))

    def show_day(self, day: date) -> None:
        """Picks nothing, and leaves alone what the user is typing unless the day is another."""
        if self.date() != (shown := QDate(day.year, day.month, day.day)):
            with QSignalBlocker(self):
                self.setDate(shown)
