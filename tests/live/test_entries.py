from contextlib import suppress
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from companion.errors import UserError
from companion.live.entries import parse_glucose, parse_time
from companion.units import Unit
from tests.support import at

MG, MMOL = Unit.MGDL, Unit.MMOL


@pytest.mark.parametrize(
    ("text", "unit", "mgdl"),
    [("104", MG, 104), ("5,6", MMOL, 100.89), ("5.6mmol", MG, 100.89), (" 90 mg/dL", MMOL, 90)],
)
def test_plausible_values_are_taken(text, unit, mgdl):
    choices, query, *_ = parse_glucose(text, unit)
    assert not query and list(choices.values()) == [pytest.approx(mgdl, abs=0.01)]


@pytest.mark.parametrize(
    ("text", "unit", "query", "units"),
    [
        ("5.6", MG, "looks like mmol/L", [MMOL]),
        ("12", MG, "looks like mmol/L", [MMOL, MG]),
        ("104", MMOL, "looks like mg/dL", [MG]),
        ("32", MG, "unusually low", [MG, MMOL]),
        ("520", MG, "unusually high", [MG]),
        ("1.9mmol", MG, "unusually low", [MMOL]),
    ],
)
def test_doubtful_values_are_queried(text, unit, query, units):
    typed = parse_glucose(text, unit)
    assert query in typed.query and list(typed.choices) == units


@pytest.mark.parametrize("text", ["", "abc", "-5", "0", "1200", "nan", "1e2", "5.6.1"])
def test_nonsense_is_refused(text):
    with pytest.raises(UserError):
        parse_glucose(text, MG)


@pytest.mark.parametrize(
    ("text", "minutes"),
    [
        ("", 0),
        ("20m", -20),
        ("-15", -15),
        ("1,5 h ago", -90),
        ("11:30", -30),
        ("1pm", -23 * 60),
        ("yesterday 11.00", -25 * 60),
    ],
)
def test_times(text, minutes):
    assert parse_time(text, at(0), UTC) == at(minutes)


@pytest.mark.parametrize("text", ["25:00", "soon", "14", "2026-03-01", "2026-03-02T13:00Z", "0001-01-01T00:00"])
def test_bad_and_future_times_are_refused(text):
    with pytest.raises(UserError):
        parse_time(text, at(0), UTC)


def test_a_repeated_hour_means_its_latest_occurrence_so_far():
    first, berlin = datetime(2026, 10, 25, 0, 30, tzinfo=UTC).timestamp(), ZoneInfo("Europe/Berlin")
    assert parse_time("2:30", first + 600, berlin) == first
    assert parse_time("2:30", first + 4000, berlin) == first + 3600


@given(st.text("0123456789:.,-+ amphTZ", max_size=22))
def test_no_typed_time_crashes_or_lies_ahead(text):
    with suppress(UserError):
        assert 0 < parse_time(text, at(0), UTC) <= at(0)
