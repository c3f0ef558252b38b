"""Glucose by time of day: the profile, each day's trace, and fingersticks."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
from PySide6.QtCore import QPointF, QRectF

from companion.analysis.arrays import Floats, Indices, Mask
from companion.analysis.report.agp import PERCENTILES, Profile
from companion.analysis.report.ranges import HIGH, LOW, VERY_HIGH
from companion.analysis.report.report import ENOUGH_COVERAGE, Day
from companion.analysis.report.tables import share
from companion.analysis.tables import day_text
from companion.ui.documents.canvas import CENTRE, GREEN, RED, RIGHT, SMALL, YELLOW, Axes, Canvas, Chart, columns
from companion.ui.theme import tint
from companion.units import Unit

_HOURS = (0.0, 24.0)
_FLOOR = 30.0


def ceiling(highest: float) -> float:
    """The top of a glucose axis that shows that value."""
    return float(np.clip(np.ceil((highest + 5) / 50) * 50, VERY_HIGH, 650))


def _pieces(starts: Mask) -> list[Indices]:
    """The indices, cut wherever a new piece starts."""
    return np.split(np.arange(len(starts)), np.flatnonzero(starts[1:]) + 1)


def _day_axes(canvas: Canvas, rect: QRectF, top: float, unit: Unit) -> Axes:
    line, theme = canvas.line, canvas.theme
    axes = Axes(rect.adjusted(2.6 * line, 1.4 * line, -3 * line, -1.4 * line), _HOURS, (_FLOOR, top))
    canvas.box(axes.strip(LOW, HIGH), tint(GREEN, 0.09))
    for hour in range(0, 25, 3):
        canvas.stroke(axes.upright(hour), tint(theme.line, 0.6))
    for level in (_FLOOR, VERY_HIGH, top):
        canvas.stroke(axes.level(level), tint(theme.line, 0.6))
    for level in (LOW, HIGH):
        canvas.stroke(axes.level(level), theme.in_range)
    levels = {level: unit.number(level) for level in (LOW, HIGH, VERY_HIGH, top)}
    axes.label(canvas, {hour: f"{hour:02}:00" for hour in range(0, 25, 3)}, levels)
    canvas.remark(rect.left(), rect.top() + 0.4 * line, unit.value)
    return axes


class ProfileChart(Chart):
    def __init__(self, profile: Profile, unit: Unit, *, measured: bool = True) -> None:
        self.name, self._measured = "Ambulatory glucose profile" if measured else "Estimated daily profile", measured
        curves = profile.percentiles
        at_midnight = (curves[:, :1] + curves[:, -1:]) / 2
        self._hours = np.concatenate([[0], profile.hours, [24]])
        self._curves, self._unit = np.hstack([at_midnight, curves, at_midnight]), unit
        median = curves[len(PERCENTILES) // 2]
        lowest, highest = (
            f"{unit.text(median[slot])} at about {int(profile.hours[slot]):02}:00"
            for slot in (np.nanargmin(median), np.nanargmax(median))
        )
        self.description = f"{self.name}: percentiles by time of day. The median runs from {lowest} to {highest}."

    def height(self, width: float, line: float) -> float:
        return min(max(width * 0.28, 14 * line), 21 * line)

    def paint(self, canvas: Canvas, rect: QRectF) -> None:
        axes = _day_axes(canvas, rect, ceiling(np.nanmax(self._curves)), self._unit)
        colour = canvas.theme.accent if self._measured else canvas.theme.estimate
        if not self._measured:
            canvas.text(axes.rect.right(), rect.top() + 0.4 * canvas.line, "ESTIMATE", RIGHT, bold=True, colour=colour)
        known = np.isfinite(self._curves[0])
        for piece in _pieces(known != np.roll(known, 1)):
            if known[piece[0]]:
                p5, p25, median, p75, p95 = (axes.points(self._hours[piece], curve[piece]) for curve in self._curves)
                canvas.fill(p5 + p95[::-1], tint(colour, 0.17))
                canvas.fill(p25 + p75[::-1], tint(colour, 0.3))
                canvas.stroke(median, colour, 2.4, dashed=not self._measured)
        # Each label keeps clear of the one below it, where the curves lie close together.
        y = np.inf
        for percentile, value in zip(PERCENTILES, self._curves[:, np.flatnonzero(known)[-1]], strict=True):
            y = min(axes.y(value), y - 0.8 * canvas.line)
            canvas.remark(axes.rect.right() + 5, y, "median" if percentile == 50 else f"{percentile}%")


class FingerstickChart(Chart):
    name = "Fingersticks by time of day"

    def __init__(self, hours: Floats, values: Floats, unit: Unit) -> None:
        self._hours, self._values, self._unit = hours, values, unit
        self.description = f"A dot for each fingerstick, from {unit.number(values.min())} to {unit.text(values.max())}."

    def height(self, width: float, line: float) -> float:
        return 13 * line

    def paint(self, canvas: Canvas, rect: QRectF) -> None:
        axes = _day_axes(canvas, rect, ceiling(self._values.max()), self._unit)
        canvas.dots(axes.points(self._hours, self._values), tint(canvas.theme.accent, 0.75), 0.19 * canvas.line)


class WeekChart(Chart):
    """Seven days side by side."""

    def __init__(self, first: date, days: Sequence[Day], top: float, unit: Unit) -> None:
        self._first, self._days, self._top, self._unit = first, {day.date: day for day in days}, top, unit
        self.name = f"Seven days from {day_text(first)}"
        self.description = " ".join(
            f"{day_text(day.date)}: mean {unit.text(day.figures.mean)}, {share(day.figures.in_range)} in range."
            for day in days
        )

    def height(self, width: float, line: float) -> float:
        return 7 * line

    def paint(self, canvas: Canvas, rect: QRectF) -> None:
        line, theme = canvas.line, canvas.theme
        for place, cell in enumerate(columns(rect.adjusted(2.2 * line, 0, 0, 0), 7, 0.3 * line)):
            when = self._first + timedelta(place)
            axes, day = (
                Axes(cell.adjusted(0, 1.2 * line, 0, -1.5 * line), _HOURS, (_FLOOR, self._top)),
                self._days.get(when),
            )
            canvas.text(
                cell.left(), cell.top() + 0.5 * line, day_text(when), size=SMALL, colour=None if day else theme.muted
            )
            canvas.box(axes.rect, tint(theme.line, 0.25 if day else 0.1))
            if not place:
                for level in (LOW, HIGH):
                    canvas.remark(cell.left() - 0.35 * line, axes.y(level), self._unit.number(level), RIGHT)
            if day:
                _paint_day(canvas, axes, day)
                in_range = (
                    f"{day.figures.in_range:.0f}% in range" if day.coverage >= ENOUGH_COVERAGE else "part of a day"
                )
                canvas.remark(cell.center().x(), axes.rect.bottom() + 0.65 * line, in_range, CENTRE, cell.width())


def _paint_day(canvas: Canvas, axes: Axes, day: Day) -> None:
    theme = canvas.theme
    canvas.box(axes.strip(LOW, HIGH), tint(GREEN, 0.16))
    canvas.stroke(axes.upright(12), tint(theme.line, 0.8))
    # When the clock changes, the trace is broken rather than drawn across or back.
    jumps = np.abs(np.diff(day.hours * 3600 - day.trace.time, prepend=0)) > 60
    for piece in _pieces(day.trace.after_gap | jumps):
        points = axes.points(day.hours[piece], day.trace.value[piece])
        values = day.trace.value[piece]
        for limit, beyond, colour in ((HIGH, values > HIGH, YELLOW), (LOW, values < LOW, RED)):
            for run in _pieces(beyond != np.roll(beyond, 1)):
                if beyond[run[0]]:
                    outline = points[run[0] : run[-1] + 1]
                    right, left = outline[-1].x() + 0.5, outline[0].x() - 0.5
                    canvas.fill([*outline, QPointF(right, axes.y(limit)), QPointF(left, axes.y(limit))], colour)
        if len(points) > 1:
            canvas.stroke(points, theme.text)
        else:
            canvas.dots(points, theme.text, 1.0)
