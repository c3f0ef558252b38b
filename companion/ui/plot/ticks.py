"""Where the axes have their ticks: round local times, and round numbers in the user's unit."""

import math
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta, tzinfo

from companion.api import DAY, MINUTE

Ticks = list[tuple[float, str]]

_MINUTE_STEPS = (5, 10, 15, 30, 60, 120, 180, 360, 720)
_DAY_STEPS = (1, 2, 7, 14)
_MONTH_STEPS = (1, 2, 3, 6, 12)


def time_ticks(start: float, end: float, most: int, zone: tzinfo) -> Ticks:
    """An hour that the clock repeats is labelled twice, and one that it skips not at all."""
    least = (end - start) / max(most, 1)
    if minutes := next((step for step in _MINUTE_STEPS if step * MINUTE >= least), None):
        return list(_within_days(start, end, minutes, zone))
    first, last = (datetime.fromtimestamp(edge, zone).date() for edge in (start, end))
    if step := next((step for step in _DAY_STEPS if step * DAY >= least), None):
        monday = date.fromordinal(first.toordinal() - (first.toordinal() - 1) % step)
        days = [monday + timedelta(days) for days in range(0, (last - monday).days + 1, step)]
        labels = [f"{day:%a} {day.day}" if step == 1 else f"{day.day} {day:%b}" for day in days]
    else:
        step = next((step for step in _MONTH_STEPS if step * 30 * DAY >= least), 24)
        months = range(first.year * 12, last.year * 12 + last.month, step)
        days = [date(month // 12, month % 12 + 1, 1) for month in months]
        labels = [f"{day:%Y}" if day.month == 1 else f"{day:%b}" for day in days]
    ticks = [(datetime.combine(day, time(), zone).timestamp(), text) for day, text in zip(days, labels, strict=True)]
    return [tick for tick in ticks if start <= tick[0] <= end]


def _within_days(start: float, end: float, minutes: int, zone: tzinfo) -> Iterator[tuple[float, str]]:
    stride = math.gcd(minutes, 15) * 60
    for moment in range(math.ceil(start / stride) * stride, int(end) + 1, stride):
        local = datetime.fromtimestamp(moment, zone)
        of_day = local.hour * 60 + local.minute
        if of_day % minutes == 0:
            yield moment, f"{local:%H:%M}" if of_day else f"{local:%a} {local.day}"


def value_ticks(low: float, high: float, most: int, factor: float = 1.0) -> Ticks:
    """`factor` is the plot's units in one of those shown."""
    least = (high - low) / factor / max(most, 1)
    power = 10.0 ** math.floor(math.log10(least))
    step = next(multiple * power for multiple in (1, 2, 5, 10) if multiple * power >= least)
    counts = range(math.ceil(low / factor / step), math.floor(high / factor / step) + 1)
    return [(count * step * factor, f"{count * step:g}") for count in counts]
