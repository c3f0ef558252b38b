"""What meals did, laid out for the Meals page and the report."""

from collections.abc import Sequence
from datetime import tzinfo

import numpy as np
from PySide6.QtCore import QRectF

from companion.analysis.arrays import Floats
from companion.analysis.meals import tables as words
from companion.analysis.meals.comparisons import MealGroup, activity_effect, rank_meals
from companion.analysis.meals.response import MINUTES, MealResponse
from companion.analysis.report.tables import dates
from companion.analysis.tables import TextTable, counted
from companion.api import MG_PER_MMOL
from companion.ui.documents.canvas import CENTRE, Axes, Canvas, Chart, columns
from companion.ui.documents.document import Document, Note, Part, Section
from companion.ui.theme import tint
from companion.units import Unit

_MOST_DRAWN = 60
_ACROSS, _MOST_CHARTED = 4, 8


def meals_document(responses: Sequence[MealResponse], problem: str, zone: tzinfo, unit: Unit) -> Document:
    sections = [Section("", [Note(problem, warning=True)])] if problem else []
    for measured, part in words.by_basis(responses).items():
        answers, *others = meal_sections(part, measured, unit)
        sections += [answers if measured else answers._replace(parts=[*answers.parts, Note(words.ESTIMATED)]), *others]
        sections.append(Section("", [words.meal_table(part[::-1], measured, zone, unit)]))
    period = dates(responses[0].meal.time, responses[-1].meal.time, zone)
    return Document("Meals", f"{period} · {counted(len(responses), 'meal')}", sections, words.FOOTNOTE)


def meal_sections(responses: Sequence[MealResponse], measured: bool, unit: Unit) -> list[Section]:
    """The answers in a sentence each, and then what they rest on."""
    ranking, effect = rank_meals(responses), activity_effect(responses)
    answers: list[Part] = [Note(text, warning=True) for text in words.answers(responses, ranking, effect, unit)]
    sections = [Section(words.heading(measured), answers)]

    def add(table: TextTable, groups: Sequence[MealGroup]) -> None:
        if any(group.responses for group in groups):
            sections.append(Section(table.title, [MealChart(groups, measured, unit), table._replace(title="")]))

    add(words.ranking_table(ranking, measured, unit), [its.group for its in ranking[:_MOST_CHARTED]])
    add(words.activity_table(effect, measured, unit), [effect.active, effect.still])
    add(words.size_table(responses, measured, unit), words.size_groups(responses))
    return sections


class MealChart(Chart):
    """A plot for each group of meals, all on one scale."""

    def __init__(self, groups: Sequence[MealGroup], measured: bool, unit: Unit) -> None:
        self._groups, self._measured, self._unit = groups, measured, unit
        self._rows = -(-len(groups) // _ACROSS)
        self.name = "Response to meals" if measured else "Estimated response to meals"
        names = ", ".join(group.name for group in groups)
        self.description = f"The change in glucose over three hours after each undisturbed meal, and the mean: {names}."

    def height(self, width: float, line: float) -> float:
        return (3 + 7 * self._rows) * line

    def paint(self, canvas: Canvas, rect: QRectF) -> None:
        line, theme = canvas.line, canvas.theme
        changes = np.nan_to_num(np.concatenate([[0.0], *(group.curves.ravel() for group in self._groups)]))
        step = (2 * MG_PER_MMOL if self._unit is Unit.MMOL else 25.0) * (1 + np.ptp(changes) // 110)
        levels = np.arange(np.floor(changes.min() / step), np.ceil(max(changes.max() / step, 1)) + 1) * step
        across, height = max(-(-len(self._groups) // self._rows), 2), rect.height() / self._rows
        for place, group in enumerate(self._groups):
            strip = QRectF(rect.left(), rect.top() + place // across * height, rect.width(), height)
            plots = strip.adjusted(2.8 * line, 1.5 * line, -0.8 * line, -1.6 * line)
            cell = columns(plots, across, 1.8 * line)[place % across]
            axes, count = Axes(cell, (0, MINUTES[-1]), (levels[0], levels[-1])), f" ({len(group.responses)})"
            name = f"{'' if self._measured else '≈ '}{group.name}"
            room = min(cell.width() + line - canvas.width_of(count), canvas.width_of(name) + 1)
            canvas.text(cell.left(), strip.top() + 0.6 * line, name, room=room)
            canvas.text(cell.left() + room, strip.top() + 0.6 * line, count, colour=theme.muted)
            for level in levels:
                canvas.stroke(axes.level(level), tint(theme.line, 0.6) if level else theme.muted)
            labels = {level: self._unit.number(level, signed=bool(level)) for level in levels if not place % across}
            axes.label(canvas, {60 * hour: f"{hour} h" for hour in range(4)}, labels)
            if group.responses:
                self._paint_curves(canvas, axes, group.curves)
            else:
                canvas.remark(cell.center().x(), axes.y(levels[-1] - step / 2), "none undisturbed", CENTRE)

    def _paint_curves(self, canvas: Canvas, axes: Axes, curves: Floats) -> None:
        colour = canvas.theme.accent if self._measured else canvas.theme.estimate
        unbroken = np.isfinite(curves.cumsum(axis=1))
        for curve, known in zip(curves[-_MOST_DRAWN:], unbroken[-_MOST_DRAWN:], strict=True):
            canvas.stroke(axes.points(MINUTES[known], curve[known]), tint(colour, 0.22))
        known = unbroken.any(axis=0)
        mean = axes.points(MINUTES[known], np.nanmean(curves[:, known], axis=0))
        canvas.stroke(mean, colour, 2.4, dashed=not self._measured)
