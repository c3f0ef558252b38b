"""The button that redraws past estimates in hindsight, and the mark that says so."""

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QSizePolicy, QWidget

from companion.analysis.estimated import EstimatedCurve
from companion.analysis.period import Period
from companion.api import DAY
from companion.live.display.timeline import ESTIMATED
from companion.ui.background import Job, error_text
from companion.ui.context import Context
from companion.ui.controls.widgets import button, label, tooltip
from companion.ui.plot.trace_view import TraceView

_MARK = "HINDSIGHT: redrawn with later tests. Alarms never use it."
_AROUND = 3 * DAY
"""This much is worked out on either side of the view, so that panning seldom waits."""
_SETTLE_MS = 300


class HindsightSwitch:
    """While it is on, the curve is worked out anew after an entry, or when the view leaves what is known."""

    def __init__(self, context: Context, plot: TraceView, parent: QWidget) -> None:
        self._context, self._plot, self._parent = context, plot, parent
        self.button = button("Hindsight", self._toggled, "span")
        self.button.setCheckable(True)
        self.button.setToolTip("Redraw the estimate with the fingersticks that came later")
        self.mark = label(role="heading")
        self.mark.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.mark.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._job: Job | None = None
        self._known: tuple[object, float, float] = None, 0.0, 0.0
        self._settle = QTimer(parent, singleShot=True, interval=_SETTLE_MS)
        self._settle.timeout.connect(self._start)
        plot.drawn.connect(self._look)

    def _inputs(self) -> object:
        return self._context.feed.streams.entries, self._context.setup

    def _toggled(self) -> None:
        self._cancel()
        self._known, self._plot.glucose.hindsight = (None, 0.0, 0.0), None
        self.mark.setText("")
        if self.button.isChecked():
            self._start()
        self._plot.draw()

    def _look(self) -> None:
        row, live = self._context.state.row, self._context.feed.timeline.traces[ESTIMATED]
        for part in (self.button, self.mark):
            part.setVisible(bool(live.table.size or (row and row.virtual) or self.button.isChecked()))
        (inputs, first, last), (start, end) = self._known, self._plot.time_range
        waiting = not self.button.isChecked() or self._settle.isActive()
        if not waiting and (start < first or end > last or inputs != self._inputs()):
            self._settle.start()

    def _start(self) -> None:
        from companion.live.estimation.looking_back import look_back

        self._cancel()
        context, (start, end) = self._context, self._plot.time_range
        period = Period(start - _AROUND, end + _AROUND)
        history, setup, places = context.history, context.setup, context.plugins.places
        self._known = self._inputs(), period.start, period.end
        self.mark.setText("HINDSIGHT: working it out…")
        self._job = Job(lambda progress: look_back(history, setup, places, progress, period), self._parent)
        self._job.finished.connect(self._show)
        self._job.failed.connect(lambda error: self._show(EstimatedCurve(problem=error_text(error))))
        self._job.start()

    def _show(self, curve: EstimatedCurve) -> None:
        self._plot.glucose.hindsight = shown = curve.shown()
        nothing = "HINDSIGHT: no reliable estimate here."
        self.mark.setText(f"HINDSIGHT: {curve.problem}" if curve.problem else _MARK if shown.size else nothing)
        self.mark.setToolTip(tooltip(self.mark.text()))
        self._plot.draw()

    def _cancel(self) -> None:
        self._settle.stop()
        if self._job:
            self._job.cancel()
            self._job.deleteLater()
            self._job = None
