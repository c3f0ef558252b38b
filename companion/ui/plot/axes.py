"""The plots' axes. They only write the ticks that they are given, which takes a fraction of the time of pyqtgraph's."""

import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPointF, QRectF
from PySide6.QtGui import QColor, QFontMetricsF, QPainter, QPen

from companion.ui.plot.ticks import Ticks
from companion.ui.theme import Theme

_WIDTH, _GAP = 38, 5


class _Axis(pg.GraphicsWidget):  # type: ignore[misc]
    """It lies beside its plot, and is as long."""

    def __init__(self) -> None:
        super().__init__()
        self._ticks: Ticks = []
        """Each at its share of the axis's length."""
        self._metrics, self._ink, self._line = QFontMetricsF(self.font()), QColor(), QColor()

    def restyle(self, theme: Theme) -> None:
        self._ink, self._line = QColor(theme.muted), QColor(theme.line)
        self.update()

    def show_ticks(self, ticks: Ticks, start: float, end: float) -> None:
        self._ticks = [((at - start) / (end - start), text) for at, text in ticks]
        self.update()


class ValueAxis(_Axis):
    """It also draws the grid, under the plot on its right."""

    def __init__(self) -> None:
        super().__init__()
        self.setFixedWidth(_WIDTH)
        self.setZValue(-1000)
        self._reach = 0.0

    def reach(self, right: float) -> None:
        """Where the plot ends. The axis begins at the layout's edge."""
        self.prepareGeometryChange()
        self._reach = right

    def boundingRect(self) -> QRectF:
        return QRectF(0, 0, max(self._reach, _WIDTH), self.size().height())

    def paint(self, painter: QPainter, *_: object) -> None:
        heights = [round((1 - share) * self.size().height()) for share, _ in self._ticks]
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        painter.setPen(QPen(self._line, 0))
        painter.drawLines([QLineF(_WIDTH + 2, y, self._reach, y) for y in heights])
        painter.setPen(self._ink)
        for y, (_share, text) in zip(heights, self._ticks, strict=True):
            left = _WIDTH - _GAP - self._metrics.horizontalAdvance(text)
            painter.drawText(QPointF(left, y + self._metrics.capHeight() / 2), text)


class TimeAxis(_Axis):
    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(self._metrics.height() + _GAP)

    def boundingRect(self) -> QRectF:
        return QRectF(QPointF(), self.size())

    def paint(self, painter: QPainter, *_: object) -> None:
        painter.setPen(self._ink)
        length, baseline = self.size().width(), _GAP + self._metrics.ascent()
        for share, text in self._ticks:
            half = self._metrics.horizontalAdvance(text) / 2
            if half <= share * length <= length - half:
                painter.drawText(QPointF(share * length - half, baseline), text)
