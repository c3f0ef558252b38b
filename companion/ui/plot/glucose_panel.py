"""The main plot: glucose with its band, the target range, the forecast, and the user's entries."""

import math
from bisect import bisect_left
from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QPen
from PySide6.QtWidgets import QGraphicsRectItem

from companion.api import DAY, MINUTE, Event
from companion.live.display.plain_names import plain_name
from companion.live.display.timeline import CALIBRATED, ESTIMATED, MEASURED, Points
from companion.readings.rows import Row
from companion.ui.context import Context
from companion.ui.plot.entry_marks import entry_groups, entry_tables
from companion.ui.plot.excursions import extremes
from companion.ui.plot.items import DASH_DOTS, DASHED, DOTTED, SOLID, Group, Line, Marks
from companion.ui.plot.panel import Panel
from companion.ui.plot.thinning import Shape, thin
from companion.ui.theme import Theme, tint

FORECAST_MINUTES = 60
_BOTTOM, _LEAST_TOP, _MOST_TOP = 25.0, 220.0, 620.0
_OVERLAY_DASHES = ((SOLID, "—"), (DASH_DOTS[0], "–·"), (DASH_DOTS[1], "–··"))

Key = list[tuple[str, str, str]]
"""Colour, sign and meaning of what is drawn."""


class GlucosePanel(Panel):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self._target = QGraphicsRectItem()
        self._target.setPen(QPen(Qt.PenStyle.NoPen))
        self._target.setZValue(-10)
        self._now = pg.InfiniteLine()
        for item in (self._target, self._now):
            self.view.addItem(item, ignoreBounds=True)
        self._sensor, self._forecast = Line(self.view), Line(self.view, 2)
        self._traces = {kind: Line(self.view, 3) for kind in (MEASURED, CALIBRATED, ESTIMATED)}
        self.hindsight: Points | None = None
        """Time, glucose, low and high. It is drawn over the live estimate, whose band then makes way for its own."""
        self._hindsight = Line(self.view, 4)
        self._overlays: dict[str, Line] = {}
        self._marks = Marks(self.view)
        self._entries: Sequence[Event] | None = None
        self._entries_since = math.inf
        self._entry_tables: dict[str, Points] = {}
        self._alarms: tuple[object, Points] = None, np.empty((2, 0))
        self.key: Key = []

    def style(self, theme: Theme) -> None:
        super().style(theme)
        self._target.setBrush(tint(theme.in_range, 0.09))
        self._now.setPen(pg.mkPen(theme.line, width=1))
        self._sensor.style(theme.muted, 1)
        self._traces[MEASURED].style(theme.accent)
        self._traces[CALIBRATED].style(theme.accent)
        self._hindsight.style(theme.series[3], 2.5, DASHED)
        self._marks.outline = tint(theme.surface, 1)
        self._drop_overlays()

    def draw(self, start: float, end: float, room: int) -> None:
        context, theme = self._context, self._context.theme
        feed, now = context.feed, context.state.now
        until = now + 2 * MINUTE if context.session else now
        shapes = {
            kind: thin(feed.timeline.traces[kind].table, start, end, until, room) for kind in (MEASURED, CALIBRATED)
        }
        estimated, drawn_until = feed.timeline.traces[ESTIMATED].table, context.drawn_until(ESTIMATED, until)
        # Fewer points leave room for the dashes to be seen.
        shapes[ESTIMATED] = thin(estimated, start, end, drawn_until, room // 2, own_band=True)
        revised = None
        if self.hindsight is not None:
            revised = thin(self.hindsight, start, end, drawn_until, room // 2, own_band=True)
        if revised and (live := shapes[ESTIMATED]):
            shapes[ESTIMATED] = live._replace(low=None, high=None)
        live_colour = theme.muted if revised else theme.estimate
        self._traces[ESTIMATED].style(live_colour, 1 if revised else 2, DASHED)
        self._hindsight.draw(revised)
        sensor = self._sensor_shape(start, end, until, room)
        forecast = _forecast_shape(context.forecast_row) if now < end else None
        sticks = self._within(self._tables(start, end)["fingerstick"], start, min(end, until))
        top = _top([*shapes.values(), sensor, forecast, revised], sticks)
        self.frame(start, end, _BOTTOM, top, context.unit.factor)
        low = context.preferences.alarms.day.low
        self._target.setRect(start, low, end - start, context.preferences.target_high - low)
        self._now.setPos(now)
        for kind, line in self._traces.items():
            line.draw(shapes[kind])
        self._sensor.draw(sensor)
        ahead = theme.estimate if context.state.row and context.state.row.virtual else theme.accent
        self._forecast.style(ahead, 2, DOTTED)
        self._forecast.draw(forecast)
        lines = (
            (shapes[MEASURED], theme.accent, "—", "sensor"),
            (shapes[CALIBRATED], theme.accent, "—", "calibrated"),
            (shapes[ESTIMATED], live_colour, "– –", "estimate"),
            (revised, theme.series[3], "– –", "hindsight"),
            (sensor, theme.muted, "—", "sensor’s own"),
            (forecast, ahead, "···", "forecast"),
        )
        self.key = [line[1:] for line in lines if line[0] is not None]
        if drawn := next((line[0] for line in lines if line[0] is not None), None):
            extremes_drawn = drawn.condensed and drawn is not shapes[ESTIMATED] and drawn is not revised
            self.key.append((theme.muted, "▒", "lowest to highest" if extremes_drawn else "90% band"))
        self._draw_overlays(start, end, until, room)
        self._draw_marks(start, min(end, until), top, sticks, [shapes[MEASURED], shapes[CALIBRATED] or sensor])

    def _sensor_shape(self, start: float, end: float, until: float, room: int) -> Shape | None:
        """The CGM's own readings, where the monitor's rows are something else or have not caught up with them."""
        context = self._context
        series, measured = context.feed.streams.series.get("glucose"), context.state.measured
        if series is None:
            return None
        if context.preferences.estimator in ("auto", "sensor"):
            computed = context.feed.timeline.traces[MEASURED].last_time(until)
            if not measured or measured.time - computed <= measured.interval * 1.5:
                return None
            start = max(start, computed)
        return thin(series.table, start, end, until, room, band=False) if start < end else None

    def _draw_overlays(self, start: float, end: float, until: float, room: int) -> None:
        overlays, colours = self._context.feed.timeline.overlays, self._context.theme.series[1:]
        if overlays.keys() != self._overlays.keys():
            self._drop_overlays()
            self._overlays = {name: Line(self.view, 1) for name in overlays}
        for index, (name, line) in enumerate(self._overlays.items()):
            colour, (dashes, sign) = colours[index % len(colours)], _OVERLAY_DASHES[index % len(_OVERLAY_DASHES)]
            line.style(colour, 1, dashes)
            line.draw(thin(overlays[name].table, start, end, until, room, band=False))
            self.key.append((colour, sign, plain_name(name)))

    def _drop_overlays(self) -> None:
        for line in self._overlays.values():
            line.remove()
        self._overlays = {}

    def _draw_marks(self, start: float, end: float, top: float, sticks: Points, read: Sequence[Shape | None]) -> None:
        theme = self._context.theme
        pixel = (top - _BOTTOM) / max(self.view.height(), 1)
        alarms = self._within(self._raised(), start, end)
        limits = self._context.preferences.alarms.day
        lows, highs = extremes(read, limits.low - 0.5, -1), extremes(read, limits.high + 0.5, 1)
        groups = {
            ("L", "low"): Group("L", theme.low, lows[0], np.maximum(lows[1] - 11 * pixel, _BOTTOM + 8 * pixel)),
            ("H", "high"): Group("H", theme.high, highs[0], np.minimum(highs[1] + 11 * pixel, top - 8 * pixel)),
            ("◆", "fingerstick"): Group("diamond", theme.text, sticks[0], np.clip(sticks[1], _BOTTOM, top)),
            **entry_groups(self._entry_tables, start, end, _BOTTOM, pixel, theme),
            ("▼", "alarm"): Group("down", theme.low, alarms[0], alarms[1] * 0 + top - 7 * pixel),
        }
        self._marks.draw(list(groups.values()))
        self.key += [(group.colour, *meaning) for meaning, group in groups.items() if len(group.times)]

    def _tables(self, start: float, end: float) -> dict[str, Points]:
        """From a day before the start at least, since exercise may have begun that early."""
        entries = self._context.feed.streams.entries
        if entries is not self._entries or start - DAY < self._entries_since:
            self._entries, self._entries_since = entries, start - DAY - (end - start)
            self._entry_tables = entry_tables(entries[bisect_left(entries, (self._entries_since,)) :])
        return self._entry_tables

    def _raised(self) -> Points:
        history = self._context.feed.alarm_history()
        version = (len(history), history[-1:])
        if version != self._alarms[0]:
            raised = sorted((change.time, 0.0) for change in history if change.state == "raised")
            self._alarms = version, np.array(raised).reshape(-1, 2).T
        return self._alarms[1]

    @staticmethod
    def _within(table: Points, start: float, end: float) -> Points:
        return table[:, np.searchsorted(table[0], start) : np.searchsorted(table[0], end, "right")]


def _forecast_shape(row: Row | None) -> Shape | None:
    if not (row and row.forecast and row.estimate):
        return None
    here = [[0.0], *([row.estimate.glucose],) * 3]
    minutes, glucose, low, high = (np.append(first, path) for first, path in zip(here, row.forecast[:4], strict=True))
    if row.virtual and row.estimate.low and row.estimate.high:
        low[0], high[0] = row.estimate.low, row.estimate.high
    count = max(2, int(np.searchsorted(minutes, FORECAST_MINUTES, "right")))
    joined = np.arange(count) < count - 1
    return Shape(row.read_at + minutes[:count] * MINUTE, glucose[:count], joined, low[:count], high[:count])


def _top(shapes: Sequence[Shape | None], sticks: Points) -> float:
    """In coarse steps, so that the scale seldom moves."""
    peaks = [(its.high if its.condensed and its.high is not None else its.values).max() for its in shapes if its]
    peak = max([*peaks, sticks[1].max(initial=0.0)])
    return min(_MOST_TOP, _LEAST_TOP + 50 * max(0, math.ceil((peak + 15 - _LEAST_TOP) / 50)))
