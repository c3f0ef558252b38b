"""The current value in words. The window, the tray and the small view all show this, so they cannot disagree."""

from collections.abc import Sequence
from datetime import datetime, tzinfo
from typing import Literal, NamedTuple

from companion.alarms.kinds import KINDS
from companion.api import DAY, HOUR, MINUTE
from companion.kinds import ASSUMED_TIME, MANUAL
from companion.live.display.feed import State
from companion.live.display.plain_names import PLAIN_NAMES
from companion.live.display.timeline import CALIBRATED, MEASURED, Timeline, nature
from companion.live.preferences import Preferences
from companion.readings.rows import FINGERSTICK, Row, off_scale
from companion.sources.sink import DeviceStatus

Tone = Literal["low", "in_range", "high", "estimate", "muted"]

NO_NUMBER = "–"
_ARROWS = ((3, "⇈", "rising fast"), (2, "↑", "rising"), (1, "↗", "rising slowly"))
_FALLING = {"⇈": "⇊", "↑": "↓", "↗": "↘"}


class Headline(NamedTuple):
    number: str = NO_NUMBER
    arrow: str = ""
    tone: Tone = "muted"
    word: str = ""
    """What the colour says, in a word or two."""
    detail: str = ""
    """Change and age."""
    source: str = ""
    stale: bool = False
    trend: str = ""
    """What the arrow says."""

    def sentence(self, unit: str) -> str:
        value = "" if self.number == NO_NUMBER else f"{self.number} {unit}"
        return ". ".join(filter(None, (self.word, value, self.trend, self.detail, self.source)))


def duration(seconds: float) -> str:
    if seconds < 100 * MINUTE:
        return f"{max(0, int(seconds // MINUTE))} min"
    return f"{int(seconds // HOUR)} h" if seconds < 2 * DAY else f"{int(seconds // DAY)} days"


def ago(seconds: float) -> str:
    return "just now" if seconds < MINUTE else f"{duration(seconds)} ago"


def source_name(source: str, devices: Sequence[DeviceStatus]) -> str:
    names = {MANUAL: "typed", ASSUMED_TIME: "diary, time assumed", "": "file"}
    return ({device.id: device.name for device in devices} | names).get(source, source)


def make_headline(state: State, timeline: Timeline, preferences: Preferences, zone: tzinfo) -> Headline:
    (row, stale, held, lost, warm_at, _), unit = state.current, preferences.unit
    if warm_at and not held and (row is None or stale):
        detail = f"Lows cannot be detected until it reads, by {datetime.fromtimestamp(warm_at, zone):%H:%M}."
        return Headline(word="The sensor is warming up", detail=detail)
    if row is None:
        calculating = state.progress is not None and not lost
        return Headline(
            word="Calculating…" if calculating else "No glucose from the sensor" if lost else "No glucose yet"
        )
    age = state.now - row.read_at
    aged = ago(age)
    source = _source(row, timeline, state)
    if row.estimate is None or (row.status != "ok" and not held) or age > DAY:
        return _without_number(row, stale, aged, source)
    glucose, low, high = row.estimate[:3]
    beyond = off_scale(glucose, row.flag)
    number = beyond or f"{'≈' if row.virtual else ''}{unit.number(glucose)}"
    if stale and not held:
        return Headline(number, word="Old value", detail=aged, source=source, stale=True)
    tone: Tone
    tone, word = ("low", KINDS[held].title) if held else _level(glucose, row.flag, preferences, state.now, zone)
    if stale:
        return Headline(number, "", tone, f"{word}, old value", aged, source, stale=True)
    if row.status != "ok":
        return Headline(number, "", tone, f"{word}, uncertain", f"{aged} · {row.estimate.reason}", source)
    band = "" if low is None or high is None or beyond else f"likely {unit.number(low)}–{unit.number(high)}"
    if row.virtual:
        word = "Estimate" if tone == "in_range" else f"Estimate: {'low' if tone == 'low' else 'high'}?"
        return Headline(number, "", "estimate", word, " · ".join(filter(None, (band, aged))), source)
    arrow, trend, change = "", "", ""
    if row.trend:
        # Half the weight goes to the latest change, so that the arrow turns when the number beside it does.
        arrow, trend = _arrow((row.trend.rate + (glucose - row.trend.previous) / row.trend.minutes) / 2)
        shown_change = (unit.shown(glucose) - unit.shown(row.trend.previous)) * unit.factor
        change = f"{unit.number(shown_change, signed=True)} in {row.trend.minutes:.0f} min"
    detail = " · ".join(filter(None, (change, aged, band if nature(row) == CALIBRATED else "")))
    return Headline(number, arrow, tone, word, detail, source, trend=trend)


def _without_number(row: Row, stale: bool, aged: str, source: str) -> Headline:
    if stale:
        return Headline(word="No recent glucose", detail=f"The last was {aged}", source=source)
    word = "Unreliable" if row.status == "unreliable" else "Learning" if row.virtual else "Not calibrated"
    reason = (row.estimate.reason if row.estimate else "") or "Enter a fingerstick."
    return Headline(word=word, detail=reason, source=source)


def _level(glucose: float, flag: str, preferences: Preferences, now: float, zone: tzinfo) -> tuple[Tone, str]:
    limits, unit = preferences.alarms.limits(now, zone), preferences.unit
    if limits.crossed("low", glucose, flag, unit):
        return "low", "Urgent low" if limits.crossed("urgent_low", glucose, flag, unit) else "Low"
    if limits.crossed("high", glucose, flag, unit):
        return "high", "High"
    if unit.shown(glucose) > unit.shown(preferences.target_high):
        return "high", "Above range"
    return "in_range", "In range"


def _arrow(rate: float) -> tuple[str, str]:
    for least, arrow, words in _ARROWS:
        if abs(rate) >= least:
            return (arrow, words) if rate > 0 else (_FALLING[arrow], words.replace("rising", "falling"))
    return "→", "steady"


def _source(row: Row, timeline: Timeline, state: State) -> str:
    now = state.now
    if row.virtual:
        read = max(timeline.traces[kind].last_time(now) for kind in (MEASURED, CALIBRATED))
        took_over = f"; it took over from the sensor {duration(now - read)} ago" if MINUTE < now - read < DAY else ""
        how = (
            "estimated from meals and fingersticks" if row.estimator in PLAIN_NAMES else f"estimated by {row.estimator}"
        )
        return f"Not measured: {how}{took_over}"
    sensor = source_name(row.source, state.devices)
    if row.signal == FINGERSTICK:
        return "Fingerstick, typed" if row.source == MANUAL else f"Fingerstick from {sensor}"
    if nature(row) == MEASURED:
        return f"Sensor reading from {sensor}"
    checks = (check for check in reversed(timeline.checks) if check.estimator == row.estimator and check.time <= now)
    last = next((check for check in checks if check.verdict.used), None)
    through = f"From {sensor}" + ("" if row.estimator in PLAIN_NAMES else f" through {row.estimator}")
    return (
        f"{through}, corrected by your fingerstick {ago(now - last.time)}" if last else f"{through}, no fingerstick yet"
    )
