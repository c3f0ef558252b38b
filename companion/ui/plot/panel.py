"""One plot with its value axis."""

import pyqtgraph as pg

from companion.ui.plot.axes import ValueAxis
from companion.ui.plot.ticks import value_ticks
from companion.ui.theme import Theme


class Panel:
    def __init__(self) -> None:
        self.view = pg.ViewBox(enableMenu=False, defaultPadding=0)
        self.view.setMouseEnabled(x=True, y=False)
        self.view.disableAutoRange()
        self.axis = ValueAxis()
        self.cursor = pg.InfiniteLine()
        self.cursor.hide()
        self.view.addItem(self.cursor, ignoreBounds=True)
        self.view.geometryChanged.connect(lambda: self.axis.reach(self.view.geometry().right()))
        self._scale: tuple[float, float, int, float] | None = None

    def style(self, theme: Theme) -> None:
        self.axis.restyle(theme)
        self.cursor.setPen(pg.mkPen(theme.muted, width=1))

    def frame(self, start: float, end: float, low: float, high: float, factor: float = 1.0) -> None:
        self.view.setRange(xRange=(start, end), yRange=(low, high), padding=0)
        self.view.updateMatrix()  # Left until painting, this would ask for a second paint.
        scale = low, high, max(4, int(self.view.height() // 34)), factor
        if scale != self._scale:
            self._scale, margin = scale, (high - low) * 7 / max(self.view.height(), 30)
            ticks = [tick for tick in value_ticks(*scale) if low + margin <= tick[0] <= high - margin]
            self.axis.show_ticks(ticks, low, high)
