"""The response to meals of each size."""

import numpy as np
from PySide6.QtCore import QRectF

from companion.analysis.meals.response import MINUTES
from companion.analysis.report.report import Report
from companion.analysis.report.tables import clear_responses
from companion.api import MG_PER_MMOL
from companion.kinds import MEAL_NAMES
from companion.ui.documents.canvas import CENTRE, Axes, Canvas, Chart, columns
from companion.ui.theme import tint
from companion.units import Unit

_MOST_DRAWN = 60


class MealChart(Chart):
    name = "Response to meals"
    description = "The change in glucose over three hours after each undisturbed meal, and the median for each size."

    def __init__(self, report: Report, unit: Unit) -> None:
        self._unit = unit
        self._curves = {
            name: np.reshape([response.change for response in clear_responses(report, size)], (-1, len(MINUTES)))
            for size, name in MEAL_NAMES.items()
        }

    def height(self, width: float, line: float) -> float:
        return 11 * line

    def paint(self, canvas: Canvas, rect: QRectF) -> None:
        line, theme = canvas.line, canvas.theme
        changes = np.nan_to_num(np.concatenate([[0.0], *(curves.ravel() for curves in self._curves.values())]))
        step = (2 * MG_PER_MMOL if self._unit is Unit.MMOL else 25.0) * (1 + np.ptp(changes) // 200)
        levels = np.arange(np.floor(changes.min() / step), np.ceil(max(changes.max() / step, 1)) + 1) * step
        cells = columns(rect.adjusted(2.8 * line, 1.5 * line, -0.8 * line, -1.4 * line), len(self._curves), 1.8 * line)
        for cell, (name, curves) in zip(cells, self._curves.items(), strict=True):
            axes = Axes(cell, (0, MINUTES[-1]), (levels[0], levels[-1]))
            canvas.text(cell.left(), rect.top() + 0.5 * line, f"{name.capitalize()} ({len(curves)})")
            for level in levels:
                canvas.stroke(axes.level(level), tint(theme.line, 0.6) if level else theme.muted)
            labels = {level: self._unit.number(level, signed=bool(level)) for level in levels if cell is cells[0]}
            axes.label(canvas, {60 * hour: f"{hour} h" for hour in range(4)}, labels)
            if not len(curves):
                canvas.remark(cell.center().x(), axes.y(levels[-1] - step / 2), "none undisturbed", CENTRE)
                continue
            unbroken = np.isfinite(curves.cumsum(axis=1))
            for curve, known in zip(curves[-_MOST_DRAWN:], unbroken[-_MOST_DRAWN:], strict=True):
                canvas.stroke(axes.points(MINUTES[known], curve[known]), tint(theme.accent, 0.25))
            known = unbroken.any(axis=0)
            canvas.stroke(axes.points(MINUTES[known], np.nanmedian(curves[:, known], axis=0)), theme.accent, 2.4)
