import time

import numpy as np

from companion.alarms.low_fingerstick import REPEAT_THE_LOW
from companion.analysis.accuracy.comparison import evaluate
from companion.analysis.accuracy.trials import entrants, run_trials
from companion.api import Event
from companion.estimation.setup import Setup
from companion.live.display.notes import ASK_INSULIN
from companion.live.estimation.plugin_process import PluginPlaces
from companion.live.preferences import Preferences, load_preferences, save_preferences
from companion.ui.plot.excursions import extremes
from companion.ui.plot.thinning import thin
from companion.ui.theme import alarm_colours
from tests.support import at, deliver, raw_signal, registry_with, stick, wavy_day

LONG = 30_000


def test_a_low_fingerstick_is_one_line_that_moves_nothing_and_the_rest_opens_over_the_page(window, qtbot, click):
    context, banner, now = window.context, window.banner, time.time()
    window.toggle_small_view()
    qtbot.wait(50)
    places = [part.geometry() for part in (banner, window.tabs.parent(), window.small_view)]
    deliver(context.session, [its._replace(time=its.time - at(1) + now) for its in raw_signal()])
    qtbot.waitUntil(lambda: window.value.number.text().isdigit(), timeout=LONG)
    context.change_entry(None, Event(now, "fingerstick", 45, "manual"))
    qtbot.waitUntil(lambda: REPEAT_THE_LOW in banner.text(), timeout=LONG)
    assert banner.text().startswith("⚠ Urgent low. Fingerstick 45") and "for less" not in banner.text()
    assert banner.more.text() == f"+{len(banner.text().splitlines()) - 1} more" and not banner.rest.isVisible()
    click(banner, "+")
    assert banner.rest.isVisible()
    assert places == [part.geometry() for part in (banner, window.tabs.parent(), window.small_view)]
    picture = window.small_view.grab().toImage()
    corner = window.small_view.alarm.mapTo(window.small_view, window.small_view.alarm.rect().topLeft())
    assert picture.pixelColor(corner).name() == alarm_colours(context.theme, "urgent_low")[1]


def test_someone_who_was_never_asked_about_insulin_is_asked_once(modes, data_dir, qtbot, click):
    save_preferences(data_dir, Preferences(has="armband"))
    window = modes.own_log(data_dir)
    qtbot.waitUntil(lambda: ASK_INSULIN in window.banner.text())
    window.banner.more.click()
    click(window, "Yes")
    qtbot.waitUntil(lambda: load_preferences(data_dir)[0].takes_insulin == "yes")
    assert ASK_INSULIN not in window.banner.text() and window.page("Settings").insulin.isChecked()


def test_without_a_sensor_the_alarms_page_says_what_can_still_sound(window, qtbot):
    page = window.page("Alarms")
    qtbot.waitUntil(page.no_sensor.isVisible)
    assert "Urgent low, when a fingerstick" in page.no_sensor.text()
    assert "No data" not in page.no_sensor.text()
    deliver(window.context.session, [Event(time.time(), "glucose", 100, "cgm")])
    qtbot.waitUntil(lambda: not page.no_sensor.isVisible())


def test_the_calibration_page_and_evaluate_give_the_same_mard(modes, qtbot):
    events = sorted([*wavy_day(), stick(215, 90), stick(500, 20)._replace(flag="below")])
    window = modes.replay(events, "day", Preferences(timezone="UTC", estimator="kalman"), PluginPlaces())
    table, registry = window.page("Calibration").accuracy, registry_with()
    qtbot.waitUntil(lambda: table.rowCount() == 1 and not window.context.feed.busy, timeout=LONG)
    outcome = run_trials("", events, Setup(), registry, entrants(registry, ["kalman"]))
    errors = evaluate([outcome]).comparisons[0].scores[0].accuracy.errors
    assert [table.item(0, column).text() for column in (1, 3)] == [str(errors.pairs), f"{errors.mard:.1f}%"]
    assert errors.pairs == 8


def test_a_condensed_estimate_keeps_its_band_and_each_excursion_gets_one_mark():
    times = np.arange(2016) * 300.0
    values = 150 + 110 * np.sin(times / 86400 * 2 * np.pi)
    table, end = np.array([times, values, values - 30, values + 30]), times[-1]
    estimate = thin(table, 0, end, end, 300, own_band=True)
    assert estimate.condensed and (estimate.high - estimate.low).min() >= 60
    for room in (300, 3000):
        assert extremes([thin(table, 0, end, end, room)], 70, -1)[1].round().tolist() == [40] * 7
