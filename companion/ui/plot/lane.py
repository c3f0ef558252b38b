"""One of the armband's streams, under the glucose trace."""

import math

import pyqtgraph as pg

from companion.live.display.timeline import Columns
from companion.ui.plot.items import Line
from companion.ui.plot.panel import Panel
from companion.ui.plot.thinning import thin
from companion.ui.theme import Theme, tint

LANES = {
    "heart_rate": ("Heart rate", "bpm"),
    "energy": ("Energy", "kcal/min"),
    "steps": ("Steps", "steps"),
    "accel_mad": ("Movement", "g"),
    "accel_peaks": ("Acceleration peaks", "a minute"),
    "accel_long": ("Arm angle", "g"),
    "skin_temp": ("Skin temperature", "°C"),
    "gsr": ("Skin conductance", "µS"),
    "heat_flux": ("Heat flux", "W/m²"),
}
"""Title and unit, in the order in which they are offered."""


class Lane(Panel):
    def __init__(self, kind: str) -> None:
        super().__init__()
        self.kind = kind
        self._line = Line(self.view)
        self._title = pg.TextItem(", ".join(LANES[kind]))
        self._title.setParentItem(self.view)
        self._title.setPos(2, -4)
        self._title.setZValue(20)

    def style(self, theme: Theme) -> None:
        super().style(theme)
        self._line.style(theme.muted, 1)
        self._title.setColor(theme.muted)
        self._title.fill = pg.mkBrush(tint(theme.surface, 0.75))

    def draw(self, series: Columns | None, start: float, end: float, until: float, room: int) -> None:
        shape = thin(series.table, start, end, until, room, band=False) if series else None
        low, high = (float(shape.values.min()), float(shape.values.max())) if shape else (0.0, 1.0)
        step = 2.0 ** math.floor(math.log2(max(high - low, abs(high) / 10, 1e-3) / 4))
        self.frame(start, end, (low // step - 0.5) * step, (high // step + 3) * step)
        self._line.draw(shape)
