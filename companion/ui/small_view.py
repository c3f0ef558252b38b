"""A small window that stays on top."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence, QMouseEvent, QShortcut
from PySide6.QtWidgets import QFrame, QWidget

from companion.alarms.alarms import Raised
from companion.alarms.kinds import KINDS
from companion.ui.context import Context
from companion.ui.controls.widgets import button, column, label, row
from companion.ui.frame.value_view import ValueView
from companion.ui.keys import sequence
from companion.ui.theme import alarm_colours


class SmallView(QWidget):
    def __init__(self, context: Context, mark: str, open_window: Callable[[], None]) -> None:
        """`mark` says that it is a demo or a replay."""
        super().__init__(None, Qt.WindowType.Window | Qt.WindowType.WindowStaysOnTopHint)
        self._context, self._open_window = context, open_window
        self.setWindowTitle("Glucose")
        self._shown: Raised | None = None
        self.value = ValueView(context, 30)
        self.value.source.hide()
        self.alarm, self.snooze = label(role="heading"), button("Snooze", self._snooze, name="Snooze the alarm")
        self._bar = QFrame()
        self._bar.setObjectName("alarm")
        self._bar.setLayout(line := row(self.alarm, None, self.snooze))
        line.setContentsMargins(12, 3, 4, 3)
        self._bar.setFixedHeight(self._bar.sizeHint().height())
        layout = column(*([label(mark, "heading")] if mark else []), self.value, self._bar)
        layout.setContentsMargins(4, 4, 4, 4)
        self.setLayout(layout)
        self.resize(360, 80)
        for name, action in (("small view", self.close), ("snooze", context.snooze_sounding)):
            QShortcut(sequence(name), self, action)
        QShortcut(QKeySequence("Return"), self, open_window)
        context.changed.connect(self._refresh)
        context.refresh()

    def _refresh(self) -> None:
        """The alarm's line keeps its height without one, so that the window never changes size."""
        state, theme = self._context.state, self._context.theme
        self._shown = alarm = state.sounding or next(iter(state.alarms), None)
        heeded = alarm is None or alarm.snoozed_until is not None
        ink, paper = alarm_colours(theme, alarm.alarm) if alarm and not heeded else (theme.muted, theme.window)
        style = f"#alarm {{ background: {paper}; border-radius: 8px; }} QLabel {{ color: {ink}; }}"
        if style != self._bar.styleSheet():
            self._bar.setStyleSheet(style)
        self.alarm.setText(f"⚠ {KINDS[alarm.alarm].title}{', snoozed' * heeded}" if alarm else "No alarms")
        self.snooze.setVisible(not heeded)

    def _snooze(self) -> None:
        if self._shown:
            self._context.snooze(self._shown.alarm)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self._open_window()
