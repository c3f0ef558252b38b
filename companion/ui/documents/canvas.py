"""What every chart is painted with."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPen, QPolygonF

from companion.analysis.arrays import Floats
from companion.ui.theme import Theme

LEFT, RIGHT, CENTRE = Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignRight, Qt.AlignmentFlag.AlignHCenter
SMALL = 0.85
"""The size of axis labels and remarks, against that of the text."""

Colour = str | QColor

ORANGE, YELLOW, GREEN, RED = "#e58432", "#efbf45", "#3f9f77", "#e2574c"
"""The fills that clinicians know from every AGP report. They serve both themes."""


class Canvas:
    """A painter with a theme and a font. Sizes are given in lines of text, so that charts grow with the font."""

    def __init__(self, painter: QPainter, theme: Theme, font: QFont) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        self.painter, self.theme, self._font = painter, theme, font
        self.line = QFontMetricsF(font).height()

    def font(self, size: float = 1.0, *, bold: bool = False) -> QFont:
        font = QFont(self._font)
        if font.pixelSize() > 0:
            font.setPixelSize(round(font.pixelSize() * size))
        else:
            font.setPointSizeF(font.pointSizeF() * size)
        font.setBold(bold)
        return font

    def width_of(self, text: str, size: float = 1.0, *, bold: bool = False) -> float:
        return QFontMetricsF(self.font(size, bold=bold)).size(0, text).width()

    def text(
        self,
        x: float,
        y: float,
        text: str,
        align: Qt.AlignmentFlag = LEFT,
        *,
        size: float = 1.0,
        bold: bool = False,
        colour: Colour | None = None,
        room: float | None = None,
    ) -> None:
        """One line whose middle is at `y`, shortened if it is wider than `room`."""
        font = self.font(size, bold=bold)
        metrics = QFontMetricsF(font)
        if room is not None:
            text = metrics.elidedText(text, Qt.TextElideMode.ElideRight, room)
        x -= metrics.horizontalAdvance(text) * {LEFT: 0.0, CENTRE: 0.5, RIGHT: 1.0}[align]
        self.painter.setFont(font)
        self.painter.setPen(QColor(colour or self.theme.text))
        self.painter.drawText(QPointF(x, y + metrics.capHeight() / 2), text)

    def remark(self, x: float, y: float, text: str, align: Qt.AlignmentFlag = LEFT, room: float | None = None) -> None:
        self.text(x, y, text, align, size=SMALL, colour=self.theme.muted, room=room)

    def stroke(self, points: Iterable[QPointF], colour: Colour, width: float = 1.0, *, dashed: bool = False) -> None:
        style = Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine
        self.painter.setPen(QPen(QColor(colour), width, style, j=Qt.PenJoinStyle.RoundJoin))
        self.painter.drawPolyline(QPolygonF(list(points)))

    def fill(self, points: Iterable[QPointF], colour: Colour) -> None:
        self._use_brush(colour)
        self.painter.drawPolygon(QPolygonF(list(points)))

    def box(self, rect: QRectF, colour: Colour, radius: float = 0.0) -> None:
        self._use_brush(colour)
        self.painter.drawRoundedRect(rect, radius, radius)

    def dots(self, points: Iterable[QPointF], colour: Colour, radius: float) -> None:
        self._use_brush(colour)
        for point in points:
            self.painter.drawEllipse(point, radius, radius)

    def _use_brush(self, colour: Colour) -> None:
        self.painter.setPen(Qt.PenStyle.NoPen)
        self.painter.setBrush(QColor(colour))


@dataclass(frozen=True)
class Axes:
    """Places data in a rectangle. Values past the ends of an axis are drawn at its edge."""

    rect: QRectF
    x_range: tuple[float, float]
    y_range: tuple[float, float]

    def x(self, value: float) -> float:
        return float(np.interp(value, self.x_range, (self.rect.left(), self.rect.right())))

    def y(self, value: float) -> float:
        return float(np.interp(value, self.y_range, (self.rect.bottom(), self.rect.top())))

    def points(self, x: Floats, y: Floats) -> list[QPointF]:
        across = np.interp(x, self.x_range, (self.rect.left(), self.rect.right()))
        down = np.interp(y, self.y_range, (self.rect.bottom(), self.rect.top()))
        return list(map(QPointF, across.tolist(), down.tolist()))

    def level(self, value: float) -> list[QPointF]:
        return [QPointF(self.rect.left(), self.y(value)), QPointF(self.rect.right(), self.y(value))]

    def upright(self, value: float) -> list[QPointF]:
        return [QPointF(self.x(value), self.rect.top()), QPointF(self.x(value), self.rect.bottom())]

    def strip(self, low: float, high: float) -> QRectF:
        return QRectF(self.rect.left(), self.y(high), self.rect.width(), self.y(low) - self.y(high))

    def label(self, canvas: Canvas, across: dict[float, str], up: dict[float, str]) -> None:
        for value, text in across.items():
            canvas.remark(self.x(value), self.rect.bottom() + 0.7 * canvas.line, text, CENTRE)
        for value, text in up.items():
            canvas.remark(self.rect.left() - 0.35 * canvas.line, self.y(value), text, RIGHT)


class Chart(ABC):
    name: str
    description: str
    """What it shows, for someone who cannot see it."""

    @abstractmethod
    def height(self, width: float, line: float) -> float:
        """`line` is the height of a line of text."""

    @abstractmethod
    def paint(self, canvas: Canvas, rect: QRectF) -> None: ...


def columns(rect: QRectF, count: int, gap: float) -> list[QRectF]:
    width = (rect.width() - gap * (count - 1)) / count
    return [QRectF(rect.left() + index * (width + gap), rect.top(), width, rect.height()) for index in range(count)]
