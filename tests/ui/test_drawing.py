from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from PySide6.QtGui import QColor

from companion.api import DAY, HOUR
from companion.ui.plot.thinning import thin
from companion.ui.plot.ticks import time_ticks, value_ticks
from companion.ui.theme import DARK, LIGHT, tone_colours
from companion.units import Unit

BERLIN = ZoneInfo("Europe/Berlin")


@pytest.mark.parametrize(
    ("day", "labels"), [((3, 29), "Sun 29,01:00,03:00,04:00,05:00"), ((10, 25), "Sun 25,01:00,02:00,02:00,03:00")]
)
def test_the_axis_follows_the_clock_on_short_and_long_days(day, labels):
    midnight = datetime(2026, *day, tzinfo=BERLIN).timestamp()
    assert ",".join(text for _, text in time_ticks(midnight, midnight + 4 * HOUR, 4, BERLIN)) == labels
    days = time_ticks(midnight, midnight + 4 * DAY, 4, BERLIN)
    assert days[1][0] - days[0][0] == (23 if day[0] == 3 else 25) * HOUR


@pytest.mark.parametrize("hours", [1, 7, 50, 400, 3000, 8784])
def test_every_span_has_a_readable_number_of_ticks(hours):
    assert 3 <= len(time_ticks(1.78e9, 1.78e9 + hours * HOUR, 10, ZoneInfo("Asia/Kathmandu"))) <= 11


def test_values_are_round_in_the_users_unit():
    assert [text for _, text in value_ticks(25, 220, 6, Unit.MMOL.factor)] == ["2", "4", "6", "8", "10", "12"]


@pytest.mark.parametrize("room", [50, 5000])
def test_thinning_keeps_a_gap_and_a_brief_low(room):
    times = np.delete(np.arange(4000) * 300.0, slice(1000, 1300))
    values = np.where(times == 900_000, 45.0, 120.0)
    shape = thin(np.array([times, values]), 0, times[-1], np.inf, room)
    assert len(shape.times) <= room + 3
    assert (shape.low if shape.condensed else shape.values).min() == 45
    [gap] = np.flatnonzero(~shape.joined[:-1])
    assert shape.times[gap] < 300_000 < 390_000 <= shape.times[gap + 1]


def test_nothing_after_the_replays_position_is_drawn():
    table = np.array([np.arange(100) * 300.0, np.ones(100)])
    assert thin(table, 0, 30_000, 6000, 300).times[-1] == 6000


def contrast(*colours):
    """As WCAG 2 defines it."""

    def luminance(colour):
        linear = [
            part / 12.92 if part <= 0.04045 else ((part + 0.055) / 1.055) ** 2.4 for part in QColor(colour).getRgbF()
        ]
        return np.dot(linear[:3], [0.2126, 0.7152, 0.0722]) + 0.05

    darker, lighter = sorted(map(luminance, colours))
    return lighter / darker


@pytest.mark.parametrize("theme", [LIGHT, DARK])
def test_every_state_is_readable_and_low_most_of_all(theme):
    others = [contrast(*tone_colours(theme, tone)) for tone in ("in_range", "high", "estimate", "muted")]
    assert contrast(*tone_colours(theme, "low")) > max(others) and min(others) >= 4.5
    assert min(contrast(ink, theme.window) for ink in (theme.text, theme.muted, theme.low)) >= 4.5
