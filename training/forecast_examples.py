"""Examples to fit the forecasters on, made by the code that runs when they forecast."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from benchmarks.forecasts_measures import onsets_of, readings_of
from companion.api import ARMBAND_KINDS, DAY, HOUR, MINUTE, Event, Recent
from companion.readings.series import Series as MonitorSeries
from companion_forecast import ar, early
from companion_forecast.inputs import LOW, Inputs
from companion_forecast.series import USUAL_ERROR, Array, Series, too_thin

VARIANTS = 4
_WARNING = 45 * MINUTE
_LIMITS, _SPANS = (LOW, 60.0, 80.0, 90.0), (_WARNING, 25 * MINUTE, HOUR)
"""Only the first of each is ever asked for. Lows are rare, and the others give more to learn from."""
_LATE = 30.0
"""Seconds by which a reading may be late."""


class Examples(NamedTuple):
    """One recording, a row for each reading whose next two hours are known."""

    inputs: Array
    changes: Array
    """In usual errors."""
    went_low: Array
    glucose: Array
    nearness: Array
    lows: Array
    """Whether glucose went under each of `_LIMITS` within each of `_SPANS`, and last, whether an episode began."""


class Lessons(NamedTuple):
    """All that one person contributes."""

    network: list[Examples]
    autoregression: dict[int, list[Array]]
    type_1: bool


def lessons_from(events: Sequence[Event], seed: int, *, type_1: bool = False) -> Lessons:
    random = np.random.default_rng(seed)
    recordings = [events, *(_variant(events, random) for _ in range(VARIANTS))]
    return Lessons([_network_examples(its) for its in recordings], _autoregression_examples(events), type_1)


def _variant(events: Sequence[Event], random: np.random.Generator) -> list[Event]:
    """Someone a little different: other swings, level and hours, perhaps a noisier or slower sensor or fewer logs."""
    gain, offset, delay = np.exp(random.normal(0, 0.15)), random.normal(-3, 6), random.normal(0, HOUR)
    noise = random.uniform(0, 2.5) if random.random() < 0.2 else 0.0
    spacing = 14 * MINUTE if random.random() < 0.12 else 0.0
    dropped = {*(["meal"] if random.random() < 0.25 else []), *(ARMBAND_KINDS if random.random() < 0.4 else [])}
    variant, last_reading = [], -np.inf
    for event in events:
        if event.kind == "glucose":
            if event.time - last_reading >= spacing:
                last_reading = event.time
                value = 80 + gain * (event.value - 80) + offset + noise * random.standard_normal()
                variant.append(Event(event.time + delay, "glucose", float(max(round(value), 40))))
        elif event.kind not in dropped:
            variant.append(Event(event.time + delay, event.kind, event.value))
    return variant


def _walk(events: Sequence[Event]) -> Iterator[Event | Recent]:
    """What a forecaster is given, in the monitor's order, without the readings at which the data is too thin."""
    series, last_reading = MonitorSeries(), -np.inf
    for event in sorted(events, key=lambda event: (event.time, event.kind == "glucose")):
        if event.kind != "glucose":
            yield event
        elif event.time > last_reading:
            last_reading = event.time
            series.add(event.time, event.value)
            if not too_thin(recent := series.recent()):
                yield recent


def _network_examples(events: Sequence[Event]) -> Examples:
    inputs = Inputs()
    for given in _walk(events):
        if isinstance(given, Event):
            inputs.observe(given)
        else:
            inputs.note(given, given.times[-1] % DAY / HOUR)
    moments, rows, _, levels = inputs.describe()
    times = np.array(moments.times)
    whole = readings_of(events)
    changes = whole.changes_after(times) / USUAL_ERROR

    def within(span: float, lows: Array) -> Array:
        return np.searchsorted(lows, times + span, "right") > np.searchsorted(lows, times, "right")

    went_low = within(_WARNING, whole.times[whole.values < LOW])
    lows = [within(span + _LATE, whole.times[whole.values < limit]) for limit in _LIMITS for span in _SPANS]
    lows.append(within(_WARNING + _LATE, onsets_of(whole, whole.values < LOW)))
    tables = (rows, changes, went_low, levels[:, 0], early.nearness(levels), np.transpose(lows))
    known = np.isfinite(changes).all(axis=1)
    return Examples(*(np.array(table, np.float32)[known] for table in tables))


def _autoregression_examples(events: Sequence[Event]) -> dict[int, list[Array]]:
    examples: dict[int, list[Array]] = {step: [] for step in ar.STEPS}
    for recent in _walk([event for event in events if event.kind == "glucose"]):
        if isinstance(recent, Recent):
            series, step = Series.of(recent), ar.step_of(recent)
            if ar.is_example(series, values := ar.last_hour(series, step), step):
                examples[step].append(values)
    return examples
