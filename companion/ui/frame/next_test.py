"""When a fingerstick would teach the estimator most."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel

from companion.api import MINUTE
from companion.readings.rows import SENSOR
from companion.ui.context import Context

_ASK_EVERY = 30 * MINUTE


def next_test_text(context: Context, due: float) -> str:
    if due <= context.state.now:
        return "Best time for a fingerstick: now"
    today = context.when(due, "%F") == context.when(context.state.now, "%F")
    return f"Best time for a fingerstick: {context.when(due, '%H:%M' if today else '%H:%M on %A')}"


class NextTest(QLabel):
    """Having plugins describe themselves at every reading would cost idle time, so it asks only after an entry, and
    each half hour."""

    def __init__(self, context: Context) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self._context, self._waiting = context, False
        self._asked: object = None
        self._due: float | None = None

    def refresh(self) -> None:
        feed, state = self._context.feed, self._context.state
        name = state.row.estimator if state.row and self._context.session else SENSOR
        question = name, feed.streams.entries[-1:], len(feed.streams.entries), state.now // _ASK_EVERY
        if name == SENSOR:
            self._due = self._asked = None
            self._stop_asking()
        elif question != self._asked:
            self._asked, self._waiting = question, True
            feed.describe(True)
        elif self._waiting:
            settled = not feed.busy
            calibration = feed.calibrations.get(name)
            if calibration or settled:
                self._due = calibration.next_fingerstick if calibration else None
            if settled:
                self._stop_asking()
        self.setText("" if self._due is None else next_test_text(self._context, self._due))
        self.setVisible(self._due is not None)

    def _stop_asking(self) -> None:
        if self._waiting:
            self._waiting = False
            self._context.feed.describe(False)

    def forget(self) -> None:
        """When its page goes out of view. It asks again on coming back."""
        self._asked = None
        self._stop_asking()
