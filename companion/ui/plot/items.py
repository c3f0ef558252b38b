"""What is drawn inside a plot: a line with its band, and marks."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QGuiApplication, QPainter, QPainterPath, QPen, QPixmap, QPolygonF
from PySide6.QtWidgets import QGraphicsPathItem

from companion.ui.plot.thinning import Shape, Values
from companion.ui.theme import tint

SOLID, DASHED, DOTTED = Qt.PenStyle.SolidLine, Qt.PenStyle.DashLine, Qt.PenStyle.DotLine
DASH_DOTS = (Qt.PenStyle.DashDotLine, Qt.PenStyle.DashDotDotLine)

_MOST_MARKS = 120
_OUTLINES = {
    "diamond": ((0, -6), (5, 0), (0, 6), (-5, 0)),
    "up": ((0, -5), (5, 4), (-5, 4)),
    "down": ((0, 5), (5, -4), (-5, -4)),
    "square": ((-3, -3), (3, -3), (3, 3), (-3, 3)),
    "bar": ((-2, -6), (2, -6), (2, 6), (-2, 6)),
}
_STROKES = {"span": 5, "cross": 2}
"""Marks that are drawn with a pen, and its width."""


class _BoundedCurve(pg.PlotCurveItem):  # type: ignore[misc]
    """Its bounds are given, because working them out from the data at every call costs more than drawing."""

    bounds = QRectF()

    def boundingRect(self) -> QRectF:
        return self.bounds


class Line:
    """A gap stays a gap, and a reading with a gap on both sides is a dot."""

    def __init__(self, view: Any, depth: int = 0) -> None:
        self._view, self._curve, self._band = view, _BoundedCurve(antialias=True), QGraphicsPathItem()
        self._dots = Marks(view)
        self._band.setPen(QPen(Qt.PenStyle.NoPen))
        self._band.setZValue(-5)
        self._curve.setZValue(depth)
        for item in (self._band, self._curve):
            view.addItem(item, ignoreBounds=True)
        self.style("#000000")

    def style(self, colour: str, width: float = 2.0, dashes: Qt.PenStyle = SOLID) -> None:
        self._colour, self._dashes = colour, dashes
        self._pens = _pens(colour, width * QGuiApplication.primaryScreen().devicePixelRatio(), dashes)

    def draw(self, shape: Shape | None) -> None:
        self._curve.setVisible(shape is not None)
        self._band.setVisible(shape is not None and shape.low is not None)
        if shape is None:
            self._dots.draw([])
            return
        # Separate segments are drawn many times faster than one wide path, but would restart a dash at each point.
        self._curve.setSegmentedLineMode("on" if self._dashes == SOLID and not shape.condensed else "off")
        self._curve.prepareGeometryChange()
        self._curve.bounds = self._view.viewRect()
        connect = "all" if shape.joined[:-1].all() else shape.joined
        self._curve.setData(
            shape.times, shape.values, connect=connect, pen=self._pens[shape.condensed], skipFiniteCheck=True
        )
        alone = ~(shape.joined | np.append(False, shape.joined[:-1]))
        self._dots.draw([Group("dot", self._colour, shape.times[alone], shape.values[alone])])
        if shape.low is not None and shape.high is not None:
            self._band.setBrush(tint(self._colour, 0.3 if shape.condensed and self._dashes == SOLID else 0.14))
            self._band.setPath(_area(shape.times, shape.low, shape.high, shape.joined))

    def remove(self) -> None:
        for item in (self._band, self._curve, self._dots):
            self._view.removeItem(item)


@lru_cache(maxsize=64)
def _pens(colour: str, pixels: float, dashes: Qt.PenStyle) -> tuple[QPen, QPen]:
    """One that is so many of the screen's own pixels wide, and a hairline."""
    hairline = pg.mkPen(colour, width=1, style=dashes)
    if dashes == DASHED:  # Its own dashes are too fine to see.
        hairline.setDashPattern([7, 6])
    return pg.mkPen(colour, width=pixels, style=dashes), hairline


def _area(times: Values, low: Values, high: Values, joined: Any) -> QPainterPath:
    known = np.isfinite(low)
    ends = np.flatnonzero(~(joined & known & np.append(known[1:], False))) + 1
    path = QPainterPath()
    for start, end in zip([0, *ends[:-1]], ends, strict=True):
        if end - start > 1:
            outline = pg.functions.create_qpolygonf(int(2 * (end - start)))
            points = pg.functions.ndarray_from_qpolygonf(outline)
            points[:, 0] = np.concatenate([times[start:end], times[start:end][::-1]])
            points[:, 1] = np.concatenate([high[start:end], low[start:end][::-1]])
            path.addPolygon(outline)
            path.closeSubpath()
    return path


class Group(NamedTuple):
    symbol: str
    """`dot`, one of the outlines or strokes, or a letter."""
    colour: str
    times: Values
    values: Values
    sizes: Values | None = None
    """Against the usual size; for a `span`, its length in seconds."""


class Marks(pg.GraphicsObject):  # type: ignore[misc]
    """Symbols of a fixed size on screen. Where a group is too crowded to tell apart, it is drawn as specks."""

    def __init__(self, view: Any) -> None:
        super().__init__()
        self.outline = QColor(Qt.GlobalColor.transparent)
        self._view = view
        self._groups: list[Group] = []
        self._bounds = QRectF()
        self.setZValue(10)
        view.addItem(self, ignoreBounds=True)

    def draw(self, groups: list[Group]) -> None:
        self._groups = [group for group in groups if len(group.times)]
        self.setVisible(bool(self._groups))
        if self._groups:
            self.prepareGeometryChange()
            self._bounds = self._view.viewRect()
            self.update()

    def boundingRect(self) -> QRectF:
        return self._bounds

    def paint(self, painter: QPainter, *_: object) -> None:
        scale = painter.transform()
        painter.resetTransform()
        for group in self._groups:
            xs, ys = group.times * scale.m11() + scale.dx(), group.values * scale.m22() + scale.dy()
            crowded = len(xs) > _MOST_MARKS
            painter.setRenderHint(QPainter.RenderHint.Antialiasing, not crowded)
            if crowded or group.symbol == "dot":
                painter.setPen(QPen(tint(group.colour, 0.7 if crowded else 1), 1 if crowded else 4))
                painter.drawPointsNp(xs, ys)  # type: ignore[arg-type]
                continue
            if group.symbol in _STROKES:
                lengths = xs * 0 if group.sizes is None else group.sizes * scale.m11()
                self._paint_strokes(painter, group, xs, ys, lengths)
                continue
            if group.symbol not in _OUTLINES:
                badge = _badge(group.symbol, group.colour, self.outline.name(), painter.device().devicePixelRatio())
                for x, y in zip(xs.tolist(), ys.tolist(), strict=True):
                    painter.drawPixmap(round(x) - 8, round(y) - 8, badge)
                continue
            painter.setPen(QPen(self.outline, 1))
            painter.setBrush(QColor(group.colour))
            sizes = np.ones(len(xs)) if group.sizes is None else group.sizes
            for x, y, size in zip(xs.tolist(), ys.tolist(), sizes.tolist(), strict=True):
                corners = [QPointF(x + size * right, y + size * down) for right, down in _OUTLINES[group.symbol]]
                painter.drawPolygon(QPolygonF(corners))

    def _paint_strokes(self, painter: QPainter, group: Group, xs: Values, ys: Values, lengths: Values) -> None:
        painter.setPen(QPen(QColor(group.colour), _STROKES[group.symbol], c=Qt.PenCapStyle.FlatCap))
        for x, y, length in zip(xs.tolist(), ys.tolist(), lengths.tolist(), strict=True):
            if group.symbol == "span":
                painter.drawLine(QPointF(x, y), QPointF(x + max(length, 3), y))
            else:
                painter.drawLines([QLineF(x - 4, y, x + 4, y), QLineF(x, y - 4, x, y + 4)])


@lru_cache(maxsize=16)
def _badge(letter: str, paper: str, ink: str, ratio: float) -> QPixmap:
    """Drawing it once is many times faster than drawing its text for each mark."""
    picture = QPixmap(round(16 * ratio), round(16 * ratio))
    picture.setDevicePixelRatio(ratio)
    picture.fill(Qt.GlobalColor.transparent)
    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        font = painter.font()
        font.setBold(True)
        font.setPixelSize(10)
        painter.setFont(font)
        painter.setBrush(QColor(paper))
        painter.setPen(QColor(ink))
        painter.drawEllipse(QPointF(8, 8), 7.5, 7.5)
        painter.drawText(QRectF(0, 0, 16, 16), Qt.AlignmentFlag.AlignCenter, letter)
    return picture
