from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from companion.analysis.period import latest_period
from companion.analysis.report.report import make_report
from companion.analysis.report.trace import measured_trace
from companion.api import DAY, HOUR, MG_PER_MMOL, MINUTE, Event
from companion.estimation.history import ListHistory

START = datetime(2024, 1, 1, tzinfo=UTC).timestamp()
BERLIN = ZoneInfo("Europe/Berlin")


def readings(values, start=START, step=5, **fields):
    return [Event(start + index * step * MINUTE, "glucose", value, **fields) for index, value in enumerate(values)]


def episodes(values, **options):
    found = make_report(readings(values, **options), UTC).episodes
    return {kind: [episode.minutes for episode in listed] for kind, listed in found.items() if listed}


def test_even_readings_give_the_textbook_figures():
    values = [53, 54, 69, 70, 140, 141, 180, 181, 250, 251]
    figures = make_report(readings(values), UTC).figures
    assert figures.bands == pytest.approx((10, 20, 40, 20, 10))
    assert (figures.below_70, figures.above_180, figures.in_tight_range) == pytest.approx((30, 30, 20))
    assert figures.mean == pytest.approx(138.9)
    assert figures.cv == pytest.approx(100 * np.std(values, ddof=1) / 138.9)
    assert figures.gmi == pytest.approx(6.632, abs=0.001)
    assert figures.gri == 100


def test_risk_index_weighs_each_band():
    assert make_report(readings([50, 60, 200, 300] + [100] * 96), UTC).figures.gri == pytest.approx(7.8)


def test_limits_in_mmol_fall_in_the_same_bands():
    values = np.array([2.9, 3.0, 3.8, 3.9, 10.0, 10.1, 13.9, 14.0]) * MG_PER_MMOL
    assert make_report(readings(values), UTC).figures.bands == pytest.approx((12.5, 25, 25, 25, 12.5))


def test_a_reading_past_the_sensors_range_counts_beyond_its_value():
    events = readings([70], flag="below") + readings([250], START + 300, flag="above") + readings([99, 99], START + 600)
    figures = make_report(events, UTC).figures
    assert (figures.below_70, figures.above_250, figures.past_sensor_range) == pytest.approx((25, 25, 50))


def test_scanning_often_during_a_low_does_not_lengthen_it():
    history = readings([100] * 44 + [60] * 8 + [100] * 44, step=15)
    scans = readings([60] * 50, history[44].time + 30, step=2)
    assert make_report(history + scans, UTC).figures.below_70 == pytest.approx(100 * 8 / 96)


def test_a_gap_counts_for_nothing():
    report = make_report(readings([100] * 12) + readings([200] * 36, START + 5 * HOUR), UTC)
    assert (report.figures.mean, report.coverage) == pytest.approx((175, 50))
    assert np.isnan(report.profile.percentiles[:, 12]).all()


def test_overlapping_sensors_count_one_at_a_time():
    main = readings([100] * 36, source="a")
    other = readings([200] * 120, START + 2 * HOUR - 2 * MINUTE, step=1, source="b")
    report = make_report(main + other, UTC)
    assert (report.figures.mean, report.coverage) == pytest.approx((125, 100))


@given(st.lists(st.tuples(st.integers(0, 400), st.sampled_from("abc"), st.integers(40, 400)), min_size=1, max_size=80))
def test_no_moment_is_counted_twice(points):
    events = [Event(START + minute * MINUTE, "glucose", value, source) for minute, source, value in points]
    trace = measured_trace(events)
    assert (trace.start[1:] >= trace.end[:-1]).all()
    assert ((trace.start <= trace.time) & (trace.time <= trace.end) & (trace.seconds > 0)).all()
    report = make_report(events, UTC)
    assert sum(report.figures.bands) == pytest.approx(100)
    assert report.coverage <= 100 + 1e-9


@pytest.mark.parametrize(("day", "hours"), [(date(2024, 3, 31), 23), (date(2024, 10, 27), 25)])
def test_days_follow_the_clock_change(day, hours):
    start = datetime(day.year, day.month, day.day - 1, tzinfo=BERLIN).timestamp() + 150
    times = start + 300 * np.arange((48 + hours) * 12)
    events = [
        Event(time, "glucose", 200 if datetime.fromtimestamp(time, BERLIN).hour // 2 == 6 else 100) for time in times
    ]
    report = make_report(events, BERLIN)
    assert [len(each.trace) for each in report.days] == [288, hours * 12, 288]
    assert [each.coverage for each in report.days] == pytest.approx([100] * 3)
    assert report.days[1].date == day
    assert report.profile.percentiles[:, 50].tolist() == [200] * 5
    assert report.profile.percentiles[:, 45].tolist() == [100] * 5


def test_profile_gives_the_percentiles_across_days():
    report = make_report(readings(np.repeat(np.arange(100, 121), 288)), UTC)
    assert report.profile.percentiles[:, 40].tolist() == [101, 105, 110, 115, 119]
    assert report.representative


def test_days_are_counted_back_from_the_last_measurement():
    events = [*readings([200] * 288 * 3 + [100] * 288 * 2), Event(START + 30 * DAY, "meal", 1)]
    history = ListHistory(events)

    def report_of(days, back=0):
        period = latest_period(history, ["glucose"], UTC, days)
        for _ in range(back):
            period = latest_period(history, ["glucose"], UTC, days, period.earlier)
        return make_report(period.events(history), UTC)

    report = report_of(2)
    assert (report.readings, report_of(2, back=1).readings, report_of(2, back=2).readings) == (576, 576, 288)
    assert (report.figures.mean, report.day_count, report.representative) == (pytest.approx(100), 2, False)
    assert report_of(10**12).day_count == 5


def test_only_measured_glucose_enters_the_figures():
    others = [Event(START + 10, "fingerstick", 300), Event(START + 20, "isig", 30)]
    assert make_report(readings([100, 100]) + others, UTC).figures.mean == 100
    report = make_report(others, UTC)
    assert (report.figures, [its.event for its in report.fingersticks]) == (None, others[:1])
    assert make_report(others[1:], UTC) is None


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([100, 60, 60, 100], {}),
        ([100, 60, 60, 60, 100, 100, 100], {"low": [15]}),
        ([60, 60, 60, 100, 100, 60, 100, 100, 100], {"low": [30]}),
        ([60, 60, 60, 100, 100, 100, 60, 60, 60], {"low": [15, 15]}),
        ([60, 50, 50, 50, 60], {"low": [25], "very_low": [15]}),
        ([60] * 24, {"low": [120]}),
        ([60] * 25, {"low": [125], "extended_low": [125]}),
        ([300] * 17 + [100] * 9, {"high": [85], "very_high": [85]}),
        (([300] * 9 + [200] * 4) * 2 + [100] * 3, {"high": [130], "very_high": [45, 45], "extended_high": [130]}),
        (([300] * 9 + [200] * 7) * 2, {"high": [160], "very_high": [45, 45]}),
    ],
)
def test_episodes(values, expected):
    assert episodes(values) == expected


def test_episodes_are_timed_whatever_the_sensors_pace():
    assert episodes([100] + [60] * 14 + [100], step=1) == {}
    assert episodes([100] + [60] * 15 + [100] * 15, step=1) == {"low": [15]}
    assert episodes([100, 60, 100], step=15) == {"low": [15]}


def test_an_episode_does_not_span_a_gap():
    report = make_report(readings([60, 55, 60]) + readings([60] * 3, START + HOUR), UTC)
    assert [(low.minutes, low.extreme) for low in report.episodes["low"]] == [(15, 55), (15, 60)]


def test_meal_response():
    rise = np.interp(np.arange(0, 300, 5), [0, 45, 180], [100, 190, 100])
    entries = [
        Event(START, "carbs", 70, note="rice"),
        Event(START + 300, "carbs", 40),
        Event(START + 4 * HOUR, "meal", 1),
    ]
    first, last = make_report(readings(rise) + entries, UTC).meals
    assert first.meal == (START, 3, 110, "rice")
    assert (first.before, first.rise, first.minutes_to_peak, first.after_2h) == pytest.approx((100, 90, 45, 140))
    assert not first.overlapped
    assert (last.before, last.peak, last.after_2h) == (100, None, None)
