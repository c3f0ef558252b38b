"""A small window that stays on top."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence, QMouseEvent, QShortcut
from PySide6.QtWidgets import QWidget

from companion.alarms.kinds import KINDS
from companion.ui.context import Context
from companion.ui.controls.widgets import button, column, label
from companion.ui.frame.value_view import ValueView


class SmallView(QWidget):
    def __init__(self, context: Context, mark: str, open_window: Callable[[], None]) -> None:
        """`mark` says that it is a demo or a replay."""
        super().__init__(None, Qt.WindowType.Window | Qt.WindowType.WindowStaysOnTopHint)
        self._context, self._open_window = context, open_window
        self.setWindowTitle("Glucose")
        self.value = ValueView(context, 30)
        self.value.source.hide()
        self.snooze = button("", context.snooze_sounding, "primary", "Snooze the alarm")
        layout = column(*([label(mark, "heading")] if mark else []), self.value, self.snooze)
        layout.setContentsMargins(4, 4, 4, 4)
        self.setLayout(layout)
        self.resize(360, 80)
        for keys, action in (("Ctrl+M", self.close), ("Return", open_window), ("Ctrl+Space", context.snooze_sounding)):
            QShortcut(QKeySequence(keys), self, action)
        context.changed.connect(self._refresh)
        context.refresh()

    def _refresh(self) -> None:
        sounding = self._context.state.sounding
        self.snooze.setVisible(sounding is not None)
        if sounding:
            self.snooze.setText(f"⚠ {KINDS[sounding.alarm].title}: snooze")

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self._open_window()
