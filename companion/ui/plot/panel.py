"""One plot with its value axis."""

from typing import Any

import pyqtgraph as pg

from companion.ui.plot.items import BoundedCurve
from companion.ui.plot.ticks import Ticks, value_ticks
from companion.ui.theme import Theme

_AXIS_WIDTH = 38


def make_axis(side: str) -> Any:
    axis = pg.AxisItem(side, maxTickLength=0)
    axis.setStyle(tickTextOffset=5, tickAlpha=0, hideOverlappingLabels=side == "bottom")
    axis.enableAutoSIPrefix(False)
    return axis


def style_axis(axis: Any, theme: Theme) -> None:
    axis.setPen(None)
    axis.setTextPen(theme.muted)


class Panel:
    def __init__(self) -> None:
        self.view = pg.ViewBox(enableMenu=False, defaultPadding=0)
        self.view.setMouseEnabled(x=True, y=False)
        self.view.disableAutoRange()
        self.axis = make_axis("left")
        self.axis.setWidth(_AXIS_WIDTH)
        self.axis.linkToView(self.view)
        self._grid = BoundedCurve(connect="pairs", antialias=False)
        self._grid.setZValue(-8)
        self.cursor = pg.InfiniteLine()
        self.cursor.hide()
        for item in (self._grid, self.cursor):
            self.view.addItem(item, ignoreBounds=True)
        self._scale: tuple[float, float, int, float] | None = None
        self._ticks: Ticks = []

    def style(self, theme: Theme) -> None:
        style_axis(self.axis, theme)
        self._grid.setPen(pg.mkPen(theme.line, width=1))
        self.cursor.setPen(pg.mkPen(theme.muted, width=1))

    def frame(self, start: float, end: float, low: float, high: float, factor: float = 1.0) -> None:
        self.view.setRange(xRange=(start, end), yRange=(low, high), padding=0)
        self.view.updateMatrix()  # Left until painting, this would ask for a second paint.
        scale = low, high, max(4, int(self.view.height() // 34)), factor
        if scale != self._scale:
            self._scale, self._ticks = scale, value_ticks(*scale)
            margin = (high - low) * 7 / max(self.view.height(), 30)
            self._ticks = [tick for tick in self._ticks if low + margin <= tick[0] <= high - margin]
            self.axis.setTicks([self._ticks])
        self._grid.bounds = self.view.viewRect()
        self._grid.setData([start, end] * len(self._ticks), [value for value, _ in self._ticks for _ in (0, 1)])
