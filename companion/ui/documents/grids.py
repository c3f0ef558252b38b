"""Error grids and ROC curves, as square plots in a row."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from PySide6.QtCore import QRectF

from companion.analysis.accuracy.error_grids import Grid
from companion.analysis.accuracy.measures import Accuracy, Pairs, roc_of_highs, roc_of_lows
from companion.analysis.tables import number
from companion.ui.documents.canvas import CENTRE, RIGHT, SMALL, Axes, Canvas, Chart, columns
from companion.ui.theme import tint
from companion.units import Unit

_RESOLUTION = 200
"""Points nearer to each other than an axis divided by this are drawn as one."""


class Square(Protocol):
    title: str
    caption: str
    description: str

    def paint(self, canvas: Canvas, rect: QRectF) -> None: ...


class SquaresChart(Chart):
    def __init__(self, name: str, squares: Sequence[Square], places: int) -> None:
        self.name, self._squares, self._places = name, squares, places
        self.description = " ".join(f"{square.title}: {square.description}." for square in squares)

    def height(self, width: float, line: float) -> float:
        return min(width / self._places - 3 * line, 20 * line) + 4.2 * line

    def paint(self, canvas: Canvas, rect: QRectF) -> None:
        line = canvas.line
        side = rect.height() - 4.2 * line
        for square, cell in zip(self._squares, columns(rect, self._places, 0), strict=False):
            plot = QRectF(cell.left() + 2.1 * line, cell.top() + 1.6 * line, side, side)
            canvas.text(
                cell.left(), cell.top() + 0.5 * line, square.title, bold=True, size=SMALL, room=cell.width() - 4
            )
            canvas.box(plot, tint(canvas.theme.line, 0.2))
            square.paint(canvas, plot)
            canvas.remark(plot.center().x(), plot.bottom() + 1.75 * line, square.caption, CENTRE, cell.width())


class GridSquare:
    def __init__(self, plugin: str, grid: Grid, pairs: Pairs, unit: Unit) -> None:
        self.title, self.caption = f"{plugin} · {grid.name}", f"reference, {unit}"
        zones = grid.zones(pairs.reference, pairs.estimate)
        self.description = f"{(zones == 0).sum()} of {len(zones)} points in zone A, {(zones > 1).sum()} in C to E"
        self._grid, self._unit, cell = grid, unit, grid.limit / _RESOLUTION
        places = np.column_stack([pairs.reference, pairs.estimate]).clip(0, grid.limit)
        self._harmless, self._harmful = (
            places[chosen][np.unique(places[chosen] // cell @ (_RESOLUTION + 1, 1), return_index=True)[1]]
            for chosen in (zones <= 1, zones > 1)
        )

    def paint(self, canvas: Canvas, rect: QRectF) -> None:
        theme, limit = canvas.theme, self._grid.limit
        axes, crowded = Axes(rect, (0, limit), (0, limit)), len(self._harmless) > 1000
        radius = canvas.line * (0.07 if crowded else 0.12)
        canvas.dots(axes.points(*self._harmless.T), tint(theme.accent, 0.3 if crowded else 0.7), radius)
        canvas.dots(axes.points(*self._harmful.T), tint(theme.low, 0.8), radius)
        for boundary in self._grid.lines:
            canvas.stroke(axes.points(*np.transpose(boundary)), theme.muted, 0.8)
        for letter, x, y in self._grid.letters:
            canvas.text(axes.x(x), axes.y(y), letter, CENTRE, size=SMALL, bold=True)
        step = 5 if self._unit is Unit.MMOL else 100
        ticks = {tick * self._unit.factor: str(tick) for tick in range(0, int(limit / self._unit.factor) + 1, step)}
        axes.label(canvas, dict(list(ticks.items())[:: 2 if rect.width() < 2 * len(ticks) * canvas.line else 1]), ticks)


class RocSquare:
    caption = "false alarms, %"

    def __init__(self, plugin: str, pairs: Pairs, accuracy: Accuracy) -> None:
        self.title = f"{plugin} · ROC"
        self._curves = (
            (f"lows {number(accuracy.lows.auc, 2)}", roc_of_lows(pairs)),
            (f"highs {number(accuracy.highs.auc, 2)}", roc_of_highs(pairs)),
        )
        self.description = "area under the curve for " + " and ".join(label for label, _ in self._curves)

    def paint(self, canvas: Canvas, rect: QRectF) -> None:
        theme, line = canvas.theme, canvas.line
        axes, ends = Axes(rect, (0, 1), (0, 1)), np.array([0.0, 1.0])
        canvas.stroke(axes.points(ends, ends), theme.line)
        for index, ((label, roc), colour) in enumerate(zip(self._curves, (theme.low, theme.high), strict=True)):
            if roc:
                kept = np.unique(np.ceil((roc.false_alarms + roc.caught) * _RESOLUTION), return_index=True)[1]
                curve = axes.points(np.append(roc.false_alarms[kept], 1), np.append(roc.caught[kept], 1))
                canvas.stroke(curve, colour, 1.8, dashed=bool(index))
            key = QRectF(rect.right() - 2 * line, rect.bottom() - (1.9 - 1.1 * index) * line, 1.6 * line, 0)
            canvas.stroke([key.topLeft(), key.topRight()], colour, 1.8, dashed=bool(index))
            canvas.text(key.left() - 0.3 * line, key.top(), label, RIGHT, size=SMALL)
        ticks = {0.0: "0", 0.5: "50", 1.0: "100"}
        axes.label(canvas, ticks, ticks)
