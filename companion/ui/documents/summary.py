"""The report's headline figures and its time in ranges."""

from collections.abc import Sequence

from PySide6.QtCore import QPointF, QRectF

from companion.analysis.report.ranges import Figures
from companion.analysis.report.tables import Figure, range_table
from companion.ui.documents.canvas import GREEN, ORANGE, RED, RIGHT, YELLOW, Canvas, Chart, columns
from companion.units import Unit


class HeadlineChart(Chart):
    name = "Main figures"

    def __init__(self, lines: Sequence[Figure]) -> None:
        self._lines = lines
        self.description = " ".join(f"{line.name}: {line.value}; {line.remark}." for line in lines)

    def height(self, width: float, line: float) -> float:
        return 4 * line

    def paint(self, canvas: Canvas, rect: QRectF) -> None:
        line = canvas.line
        for figure, cell in zip(self._lines, columns(rect, len(self._lines), 0.4 * line), strict=True):
            x, top, room = cell.left(), cell.top(), cell.width()
            number, _, unit = figure.value.partition(" ")
            canvas.remark(x, top + 0.5 * line, figure.name, room=room)
            canvas.text(x, top + 1.95 * line, number, size=1.6, bold=True)
            canvas.remark(x + canvas.width_of(number, 1.6, bold=True) + 0.25 * line, top + 2.2 * line, unit)
            canvas.remark(x, top + 3.4 * line, figure.remark, room=room)


class RangesChart(Chart):
    """The usual stacked bar, with a row of words for each of its parts."""

    name = "Time in ranges"

    def __init__(self, figures: Figures, unit: Unit) -> None:
        self._shares, self._table = figures.bands[::-1], range_table(figures, unit)
        self.description = " ".join(f"{row[0]}, {row[1]} {unit}: {row[2]}; goal {row[4]}." for row in self._table.rows)

    def height(self, width: float, line: float) -> float:
        return 9.4 * line

    def paint(self, canvas: Canvas, rect: QRectF) -> None:
        theme, line = canvas.theme, canvas.line
        bar = QRectF(rect.left(), rect.top() + 1.4 * line, 2.8 * line, rect.height() - 1.4 * line)
        left = bar.right() + 2 * line
        room = min(rect.right() - left, 44 * line)
        name, limits, share, daily, goal = (left + room * part for part in (0.035, 0.2, 0.46, 0.66, 0.71))
        header, y = self._table.header, rect.top() + 0.5 * line
        canvas.remark(limits, y, header[1])
        canvas.remark(share, y, header[2], RIGHT)
        canvas.remark(daily, y, header[3], RIGHT)
        canvas.remark(goal, y, header[4])
        colours = (ORANGE, YELLOW, GREEN, RED, theme.low)
        # A range with any time in it stays visible.
        drawn = [max(percent, 1.5) if percent else 0.0 for percent in self._shares]
        top, step = bar.top(), bar.height() / len(colours)
        for index, (row, part, colour) in enumerate(zip(self._table.rows, drawn, colours, strict=True)):
            height, y = bar.height() * part / sum(drawn), bar.top() + (index + 0.5) * step
            if height:
                canvas.box(QRectF(bar.left(), top + 0.4, bar.width(), height - 0.8), colour, 1.5)
                canvas.stroke([QPointF(bar.right() + 3, top + height / 2), QPointF(left - 4, y)], theme.line)
            top += height
            main = index == len(colours) // 2
            canvas.box(QRectF(left, y - 0.3 * line, 0.6 * line, 0.6 * line), colour, 2)
            canvas.text(name, y, row[0], bold=main)
            canvas.text(limits, y, row[1], colour=theme.muted)
            canvas.text(share, y, row[2], RIGHT, size=1.25 if main else 1.0, bold=True)
            canvas.text(daily, y, row[3], RIGHT)
            canvas.text(goal, y, row[4], colour=theme.muted, room=rect.right() - goal)
