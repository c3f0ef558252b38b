"""The plots on their shared time axis: zooming, panning, the crosshair and the way back to now."""

from bisect import bisect
from datetime import date

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, Qt, Signal
from PySide6.QtGui import QFocusEvent, QKeyEvent

from companion.analysis.local_days import local_date, whole_days
from companion.api import DAY, HOUR, MINUTE
from companion.ui.context import Context
from companion.ui.plot.axes import TimeAxis
from companion.ui.plot.glucose_panel import FORECAST_MINUTES, GlucosePanel
from companion.ui.plot.lane import LANES, Lane
from companion.ui.plot.panel import Panel
from companion.ui.plot.readout import read_out
from companion.ui.plot.ticks import time_ticks

SHORTEST, LONGEST = HOUR, 366 * DAY
_LANE_HEIGHTS = (260, 370)
"""Unless lanes are chosen, one is shown from the first of these heights in pixels, and two from the second."""
_MOST_POINTS = 330


class TraceView(pg.GraphicsLayoutWidget):  # type: ignore[misc]
    drawn = Signal()
    read = Signal(str)
    """What is under the crosshair; empty when it has gone."""

    def __init__(self, context: Context) -> None:
        super().__init__()
        self.span, self.following = 12 * HOUR, True
        self.glucose, self.lanes = GlucosePanel(context), list[Lane]()
        self._context, self._end, self._drawing = context, 0.0, False
        self._cursor: float | None = None
        self._time_axis = TimeAxis()
        self.ci.setContentsMargins(0, 4, 4, 0)
        self.ci.setSpacing(2)
        self._adopt(self.glucose)
        self._arrange([])
        self.setAccessibleName("Glucose over time")
        self.setAccessibleDescription("Arrows pan, plus and minus zoom, Shift and arrows read values, End goes to now.")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.scene().sigMouseMoved.connect(self._hover)
        self.glucose.view.sigResized.connect(lambda: self.draw())
        context.restyled.connect(self._restyle)

    @property
    def time_range(self) -> tuple[float, float]:
        end = self._home() if self.following else self._end
        return end - self.span, end

    @property
    def day(self) -> date:
        """The one in the middle; while following the present, today."""
        return local_date(self._context.state.now if self.following else sum(self.time_range) / 2, self._context.zone)

    def show_span(self, span: float) -> None:
        middle = sum(self.time_range) / 2
        self.span = min(max(span, SHORTEST), LONGEST)
        self._end = middle + self.span / 2
        self.following |= self._end >= self._home()
        self.draw()

    def pan_to(self, end: float) -> None:
        self._end = max(end, self.span + DAY)
        self.following = end >= self._home()
        self.draw()

    def show_range(self, start: float, end: float) -> None:
        """All of it, or its last year. Dates in the future count for nothing, and are not gone to."""
        end = min(end, self._context.state.now)
        margin = max((end - start) / 40, HOUR)
        self.span = min(max(end - start, 0) + 2 * margin, LONGEST)
        self.pan_to(end + margin)

    def show_day(self, day: date) -> None:
        """The whole day, in the middle of a longer span."""
        start, end = whole_days(day, 1, self._context.zone)
        self.span = max(self.span, DAY)
        self.pan_to((start + end + self.span) / 2)

    def follow(self) -> None:
        self.following = True
        self.draw()

    def draw(self) -> None:
        if self._drawing:
            return
        self._drawing = True
        try:
            self._draw()
        finally:
            self._drawing = False
        self.drawn.emit()

    def _draw(self) -> None:
        context, (start, end) = self._context, self.time_range
        streams, chosen = context.feed.streams, context.preferences.lanes
        present = [kind for kind in LANES if kind in streams.spans]
        kinds = (
            [kind for kind in present if kind in chosen] if chosen else present[: bisect(_LANE_HEIGHTS, self.height())]
        )
        if kinds != [lane.kind for lane in self.lanes]:
            self._arrange(kinds)
        earliest = min((first for first, _ in streams.spans.values()), default=start)
        streams.want(("glucose", *kinds), max(start, earliest))
        width = int(self.glucose.view.width())
        room = min(max(width // 3, 50), _MOST_POINTS)
        self.glucose.draw(start, end, room)
        for lane in self.lanes:
            lane.draw(streams.series.get(lane.kind), start, end, context.state.now, room)
        self._time_axis.show_ticks(time_ticks(start, end, width // 75, context.zone), start, end)

    def _home(self) -> float:
        return self._context.state.now + min(FORECAST_MINUTES * MINUTE, self.span / 3) + self.span / 100

    def _arrange(self, kinds: list[str]) -> None:
        whole = self.ci.geometry()  # Taking the plots out shrinks it to the width of an axis.
        self.ci.clear()
        self.lanes = [Lane(kind) for kind in kinds]
        for place, panel in enumerate([self.glucose, *self.lanes]):
            self.ci.addItem(panel.axis, place, 0)
            self.ci.addItem(panel.view, place, 1)
            self.ci.layout.setRowStretchFactor(place, 2 if place else 11)
            if panel is not self.glucose:
                self._adopt(panel)
        self.ci.addItem(self._time_axis, len(kinds) + 1, 1)
        self.ci.layout.setRowStretchFactor(len(kinds) + 1, 0)
        self.ci.layout.activate()
        self.ci.setGeometry(whole)
        self._restyle()

    def _adopt(self, panel: Panel) -> None:
        panel.view.setLimits(minXRange=SHORTEST, maxXRange=LONGEST)
        panel.view.sigRangeChangedManually.connect(lambda: self._moved(*panel.view.viewRange()[0]))

    def _restyle(self) -> None:
        theme = self._context.theme
        self.setBackground(theme.surface)
        self._time_axis.restyle(theme)
        for panel in (self.glucose, *self.lanes):
            panel.style(theme)

    def _moved(self, start: float, end: float) -> None:
        """Zooming while following the present goes on following it."""
        zoomed = abs((end - start) / self.span - 1) > 1e-6
        self.span = end - start
        self.pan_to(float("inf") if zoomed and self.following else end)

    def _hover(self, position: QPointF) -> None:
        start, end = self.time_range
        time = self.glucose.view.mapSceneToView(position).x()
        self._point_at(time if start <= time <= end else None)

    def _point_at(self, time: float | None) -> None:
        self._cursor = time
        for panel in (self.glucose, *self.lanes):
            panel.cursor.setVisible(time is not None)
            panel.cursor.setPos(time or 0)
        reach = self.span * 6 / max(self.glucose.view.width(), 1)
        lanes = [its.kind for its in self.lanes]
        self.read.emit("" if time is None else read_out(self._context, time, reach, lanes, self.glucose.hindsight))

    def leaveEvent(self, event: QEvent) -> None:
        super().leaveEvent(event)
        self._point_at(None)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        self._point_at(None)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, (start, end) = Qt.Key(event.key()), self.time_range
        way = {Qt.Key.Key_Left: -1, Qt.Key.Key_Right: 1}.get(key)
        if way and event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            at = min(self._context.state.now, end) if self._cursor is None else self._cursor
            self._point_at(min(max(at + way * max(5 * MINUTE, self.span / 144), start), end))
        elif way:
            self.pan_to(end + way * self.span / 6)
        elif key in (Qt.Key.Key_Plus, Qt.Key.Key_Equal, Qt.Key.Key_Up):
            self.show_span(self.span / 2)
        elif key in (Qt.Key.Key_Minus, Qt.Key.Key_Down):
            self.show_span(self.span * 2)
        elif key in (Qt.Key.Key_End, Qt.Key.Key_Escape):
            self._point_at(None)
            self.follow()
        else:
            event.ignore()
