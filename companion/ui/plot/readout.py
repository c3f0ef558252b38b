"""The values under the crosshair, in words."""

from bisect import bisect_left
from collections.abc import Iterable
from operator import attrgetter

from companion.alarms.kinds import KINDS
from companion.analysis.logbook import as_entries
from companion.api import MINUTE
from companion.estimation.outputs import forecast_at
from companion.live.display.timeline import CALIBRATED, ESTIMATED, MEASURED, Points
from companion.ui.context import Context
from companion.ui.plot.lane import LANES
from companion.ui.plot.thinning import nearest

_NAMES = {MEASURED: "sensor", CALIBRATED: "calibrated", ESTIMATED: "estimate"}
_NEAR = 8 * MINUTE
_TIME = attrgetter("time")


def read_out(context: Context, time: float, reach: float, lanes: Iterable[str], hindsight: Points | None) -> str:
    """`reach` is how many seconds from a mark still count as on it."""
    feed, now, unit, row = context.feed, context.state.now, context.unit, context.forecast_row
    parts = []
    traces = [(_NAMES[kind], kind, trace.table) for kind, trace in feed.timeline.traces.items()]
    for name, kind, table in traces + ([] if hindsight is None else [("in hindsight", ESTIMATED, hindsight)]):
        if (point := nearest(table, time, _NEAR, context.drawn_until(kind, now))) is not None:
            band = f" ({unit.number(point[2])}–{unit.number(point[3])})" if point[2] <= point[3] else ""
            parts.append(f"{name} {unit.text(point[1])}{band}")
    ahead = row and row.forecast and forecast_at(row.forecast, (time - row.read_at) / MINUTE)
    if ahead and time > now:
        parts = [f"forecast {unit.text(ahead[0])} ({unit.number(ahead[1])}–{unit.number(ahead[2])})"]
    parts = parts or ["no glucose"]
    for name, overlay in feed.timeline.overlays.items():
        if (point := nearest(overlay.table, time, _NEAR, now)) is not None:
            parts.append(f"{name} {unit.number(point[1])}")
    entries, alarms, end = feed.streams.entries, feed.alarm_history(), min(time + reach, now + 1)
    near = entries[bisect_left(entries, time - reach, key=_TIME) : bisect_left(entries, end, key=_TIME)]
    parts += [entry.describe(unit) for entry in as_entries(near)[:2]]
    changes = alarms[bisect_left(alarms, time - reach, key=_TIME) : bisect_left(alarms, end, key=_TIME)]
    parts += [f"alarm: {KINDS[change.alarm].title.lower()}" for change in changes if change.state == "raised"][:2]
    for lane in lanes:
        series = feed.streams.series.get(lane)
        if series and (point := nearest(series.table, time, _NEAR, now)) is not None:
            parts.append(f"{point[1]:.3g} {LANES[lane][1]}")
    return "  ·  ".join([context.when(time), *parts])
