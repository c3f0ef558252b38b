"""How one person's forecasts and warnings are scored. docs/forecasts.md gives the definitions in words."""

from collections.abc import Iterable, Sequence
from datetime import UTC
from typing import NamedTuple

import numpy as np

from companion.alarms.replay import replay_alarms
from companion.alarms.settings import AlarmSettings
from companion.api import DAY, MINUTE, Event, Recent
from companion.estimation.outputs import Results, forecast_at
from companion.readings.rows import Row
from companion_forecast.series import Array, Series

HORIZONS = (30, 60, 120)
_FEWEST_ORIGINS = 300
_MATCH = 1.5 * MINUTE
_EARLIEST, _LATEST = 45 * MINUTE, 4 * MINUTE
_IN_TIME = 19
WARNING_HEADER = ["Episodes", "Warned of, %", "20 min ahead, %", "Median lead, min", "False a day"]


def readings_of(events: Sequence[Event]) -> Series:
    return Series.of(Recent(*np.array([(event.time, event.value) for event in events if event.kind == "glucose"]).T))


def shown_in(rows: Sequence[Row]) -> Series:
    """The numbers that the monitor showed."""
    shown = [(row.time, row.estimate.glucose) for row in rows if row.estimate and row.scheduled and row.status == "ok"]
    return Series.of(Recent(*np.array(shown).T))


def usual_step(truth: Series) -> int:
    """5 or 15 minutes."""
    return 5 if np.median(np.diff(truth.times)) <= 6 * MINUTE else 15


def _reading_at(truth: Series, times: Array) -> Array:
    nearest = np.searchsorted((truth.times[1:] + truth.times[:-1]) / 2, times, "right")
    return np.where(np.abs(truth.times[nearest] - times) <= _MATCH, truth.values[nearest], np.nan)


def path_scores(truth: Series, rows: Sequence[Row]) -> dict[str, float]:
    """From the third day, where the hour before is whole and 30 and 60 minutes on are known. Empty if that is rare."""
    origins = truth.times[truth.times >= truth.times[0] + 2 * DAY]
    needed = MINUTE * np.array([*range(-60, 0, usual_step(truth)), 30, 60])
    origins = origins[np.isfinite(_reading_at(truth, origins[:, None] + needed)).all(axis=1)]
    if len(origins) < _FEWEST_ORIGINS:
        return {}
    made = {row.time: row.forecast for row in rows if row.scheduled and row.forecast}
    answered = np.array([time for time in origins if time in made])
    scores = {"answered": len(answered) / len(origins)}
    for ahead in HORIZONS:
        actual = _reading_at(truth, answered + ahead * MINUTE)
        known = np.isfinite(actual)
        glucose, low, high = np.array([forecast_at(made[time], ahead) for time in answered[known]]).T
        scores[f"rmse {ahead}"] = np.sqrt(np.mean((glucose - actual[known]) ** 2))
        scores[f"held {ahead}"] = np.mean((low <= actual[known]) & (actual[known] <= high))
    return scores


class Warnings(NamedTuple):
    episodes: int
    leads: list[float]
    """For each episode that was warned of, how many minutes ahead."""
    false_a_day: float


def _count(times: Array, start: Array, end: Array) -> Array:
    """How many of the times lie from each start through its end."""
    return (np.searchsorted(times, end, "right") - np.searchsorted(times, start)).astype(float)


def onsets_of(truth: Series, past: Array) -> Array:
    """An episode is three readings in a row that are `past` the limit, after 45 minutes with none."""
    lasting = truth.times[:-2][past[:-2] & past[1:-1] & past[2:]]
    onsets = lasting[_count(truth.times[past], lasting - _EARLIEST, lasting) == 1]
    return onsets[_count(truth.times, onsets - _EARLIEST, onsets) > 1]


def warning_scores(truth: Series, raised: Sequence[float], limit: float, *, under: bool) -> Warnings:
    past = truth.values < limit if under else truth.values > limit
    crossings, warned, onsets = truth.times[past], np.array(raised), onsets_of(truth, past)
    caught = onsets[_count(warned, onsets - _EARLIEST, onsets - _LATEST) > 0]
    leads = (caught - warned[np.searchsorted(warned, caught - _EARLIEST)]) / MINUTE
    false = np.sum(_count(crossings, warned, warned + _EARLIEST) == 0)
    return Warnings(len(onsets), leads.tolist(), float(false / (len(truth.times) * 5 * MINUTE / DAY)))


def alarm_scores(
    events: Sequence[Event], results: Results, truth: Series, settings: AlarmSettings
) -> dict[str, Warnings]:
    """Those of `low_soon` and `high_soon`, as the real alarms raise them."""
    if results.faults:
        raise RuntimeError(str(results.faults[0]))
    raised = [its for its in replay_alarms(events, results, settings, UTC) if its.state == "raised"]
    return {
        alarm: warning_scores(truth, [its.time for its in raised if its.alarm == alarm], limit, under=under)
        for alarm, limit, under in (("low_soon", settings.day.low, True), ("high_soon", settings.day.high, False))
    }


def warning_cells(people: Sequence[Warnings]) -> list[str]:
    episodes, leads = sum(its.episodes for its in people), [lead for its in people for lead in its.leads]
    shares = (f"{100 * count / episodes:.1f}" for count in (len(leads), sum(lead >= _IN_TIME for lead in leads)))
    median = f"{np.median(leads):.0f}" if leads else ""
    return [str(episodes), *shares, median, f"{np.mean([its.false_a_day for its in people]):.2f}"]


def markdown(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = ["| " + " | ".join(row) + " |" for row in (header, ["---"] * len(header), *rows)]
    return "\n".join([f"**{title}**", "", *lines])


def risks_and_outcomes(truth: Series, rows: Sequence[Row], limit: float) -> Array:
    """Each stated chance of a low, made while not low, beside whether a reading in the next 45 minutes was."""
    times, risks = np.array([(row.time, row.forecast.low_risk) for row in rows if row.scheduled and row.forecast]).T
    went_low = _count(truth.times[truth.values < limit], times, times + _EARLIEST) > 0
    judged = (truth.bridged(times) >= limit) & np.isfinite(truth.known(times + _EARLIEST))
    return np.column_stack([risks[judged], went_low[judged]]).astype(float)
