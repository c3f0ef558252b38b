import math
import time

import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QAccessible, QDropEvent
from PySide6.QtWidgets import QLabel, QMessageBox, QSystemTrayIcon, QWidget

from companion.alarms.kinds import KINDS
from companion.api import Event
from companion.live.demo import Demo
from companion.live.estimation.plugin_process import PluginPlaces
from companion.live.preferences import Preferences, load_preferences
from companion.store.errors import LogError
from companion.ui.dialogs.entry import EntryDialog
from companion.ui.tray.tray_lifecycle import TrayLifecycle
from companion.ui.window import PAGES
from companion.units import Unit
from tests.support import at, readings, unruly, wavy_day

LONG = 30_000
CONTROL = Qt.KeyboardModifier.ControlModifier


def logged(window):
    return [event[1:3] for event in window.context.history.between(-math.inf, math.inf)]


def read(window, *values):
    """The last is from now."""
    now = time.time()
    events = [Event(now - 300 * age, "glucose", value, "cgm") for age, value in enumerate(reversed(values))]
    window.context.session.deliver([(event, None) for event in events])


def type_fingerstick(qtbot, window, text):
    qtbot.keyClick(window, "f")
    dialog = window.findChildren(EntryDialog)[-1]
    assert dialog.focusWidget() is dialog.value
    qtbot.keyClicks(dialog.value, text)
    qtbot.keyClick(dialog.value, Qt.Key.Key_Return)
    return dialog


def drop(window, path):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(path)])
    buttons, keys = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, buttons, keys))


def test_from_packet_to_label_and_a_fingerstick_recalibrates(modes, qtbot, data_dir):
    person = Demo(speed=10, days=2, start=at(0))
    window = modes.demo(Preferences(timezone="UTC"), person)
    context = window.context
    qtbot.waitUntil(lambda: "corrected by your fingerstick" in window.value.source.text(), timeout=LONG)
    assert any("DEMO" in each.text() for each in window.findChildren(QLabel))
    qtbot.waitUntil(lambda: window.status.devices.text().startswith("●"), timeout=LONG)
    assert window.value.source.text().startswith("From Emulated CGM")
    before = int(window.value.number.text())
    window.activateWindow()
    qtbot.waitUntil(window.isActiveWindow)
    type_fingerstick(qtbot, window, str(before + 25))
    qtbot.waitUntil(lambda: "The estimate went from" in window.banner.text(), timeout=LONG)
    qtbot.waitUntil(lambda: before < int(window.value.number.text()) <= before + 25)
    context.prefer(estimator="auto")
    person.send_glucose(49)
    qtbot.waitUntil(lambda: window.value.number.text() == "49", timeout=LONG)
    assert "Urgent low" in window.value.word.text() and "Urgent low" in window.banner.text()
    assert not data_dir.exists()


def test_the_first_run_asks_for_unit_and_equipment_and_says_what_to_do(modes, qtbot, data_dir, click):
    window = modes.own_log(data_dir)
    qtbot.waitUntil(lambda: window.hub is not None)
    click(window.welcome, "mmol/L")
    click(window.welcome, "A meter")
    assert window.welcome.isVisible()
    click(window.welcome, "No")
    click(window.welcome, "A meter")
    qtbot.waitUntil(lambda: "Log a meal" in window.page("Glucose").advice.text())
    qtbot.waitUntil(lambda: load_preferences(data_dir)[0].unit is Unit.MMOL)
    assert not window.welcome.isVisible() and load_preferences(data_dir)[0].takes_insulin == "no"


def test_glucose_takes_the_place_of_the_first_runs_questions(modes, qtbot, data_dir, click):
    window = modes.own_log(data_dir)
    click(window.welcome, "mmol/L")
    read(window, 63)
    qtbot.waitUntil(lambda: window.value.isVisible() and window.value.number.text() == "3.5")
    assert not window.welcome.isVisible() and "Do you take insulin" in window.banner.text()


def test_a_value_in_the_other_unit_is_queried_and_enter_does_not_take_it(window, qtbot, click):
    dialog = type_fingerstick(qtbot, window, "5,6")
    qtbot.keyClick(dialog.value, Qt.Key.Key_Return)
    assert "looks like mmol/L" in dialog.message.text() and not logged(window)
    click(dialog, "It is 5.6 mmol/L (101 mg/dL)")
    qtbot.waitUntil(lambda: logged(window) == [("fingerstick", 100.887304)])
    click(window.banner, "Undo")
    qtbot.waitUntil(lambda: not logged(window))


def test_f_opens_the_fingerstick_while_an_alarms_limit_has_the_focus(window, qtbot):
    limit = window.page("Alarms").form.limits["day", "high"]
    limit.setFocus()
    qtbot.waitUntil(limit.hasFocus)
    qtbot.keyClick(limit, "f")
    assert window.findChild(EntryDialog)


def test_a_fingerstick_takes_an_earlier_time(window, qtbot):
    dialog = window.fingerstick()
    dialog.value.setText("104")
    dialog.time.setText("never")
    dialog.save.click()
    assert "not a time" in dialog.message.text()
    dialog.time.setText("2h")
    dialog.save.click()
    qtbot.waitUntil(lambda: bool(logged(window)))
    assert window.context.history.span()[1] == pytest.approx(time.time() - 7200, abs=60)


def test_a_meal_can_be_logged_corrected_withdrawn_and_put_back(window, qtbot, click):
    click(window, "Large")
    logbook = window.page("Logbook")
    for action, expected in (("Correct", [("meal", 1)]), ("Withdraw", [])):
        qtbot.waitUntil(lambda: window.context.feed.streams.entries == window.context.history.between(0, time.time()))
        qtbot.waitUntil(lambda: logbook.table.rowCount() == 1 and not window.context.feed.busy)
        logbook.refresh()
        logbook.table.selectRow(0)
        click(logbook, action)
        for dialog in logbook.findChildren(EntryDialog) if expected else ():
            dialog.meal.setCurrentIndex(0)
            dialog.save.click()
        qtbot.waitUntil(lambda expected=expected: logged(window) == expected)
    qtbot.waitUntil(lambda: "Withdrawn" in window.banner.text())
    window.context.undo()
    qtbot.waitUntil(lambda: logged(window) == [("meal", 1)])


def test_a_note_from_the_shell_shows_and_stays_text(window, qtbot, companion):
    companion("add", "note", "<b>run</b> & rest")
    table = window.page("Logbook").table
    qtbot.waitUntil(lambda: table.rowCount() == 1)
    assert table.item(0, 2).text() == "Note: <b>run</b> & rest"
    for name in PAGES:
        window.page(name)
    rich = [each for each in window.findChildren(QLabel) if each.textFormat() != Qt.TextFormat.PlainText]
    assert not any("run" in each.text() for each in rich)


def test_an_alarm_brings_its_snooze_into_view_and_snoozes_are_listed(window, qtbot, click):
    window.hide()
    read(window, 60)
    click(window.banner, "Snooze 30 min")
    qtbot.waitUntil(lambda: "Snoozed until" in window.banner.text())
    click(window.page("Alarms"), "End snooze")
    window.toggle_small_view()
    click(window.small_view, "Snooze")
    assert window.small_view.value.number.text() == "60"
    qtbot.waitUntil(lambda: "Alarms cannot be heard" in window.banner.text())


def test_a_stale_value_is_struck_out_in_window_and_tray(window, qtbot):
    tray = window.findChild(TrayLifecycle).tray
    read(window, 100, 110)
    qtbot.waitUntil(lambda: window.value.number.text() == "110")
    fresh = tray.icon().pixmap(64).toImage()
    assert window.value.arrow.text() == "↑" and not window.value.number.font().strikeOut()
    window.context.session.clock = lambda: time.time() + 900
    qtbot.waitUntil(lambda: window.value.number.font().strikeOut())
    assert not window.value.arrow.isVisible() and "Old value" in tray.toolTip()
    assert tray.icon().pixmap(64).toImage() != fresh


def test_closing_leaves_the_monitor_running_and_quitting_says_that_alarms_stop(window, qtbot, monkeypatch):
    qtbot.keyClick(window, "q", CONTROL)
    assert "alarms stop" in window.findChild(QMessageBox).text()
    assert not window.close() and window.isVisible()
    monkeypatch.setattr(QSystemTrayIcon, "isSystemTrayAvailable", staticmethod(lambda: True))
    assert not window.close() and not window.isVisible()
    read(window, 50)
    qtbot.waitUntil(window.isVisible)


def test_a_second_launch_raises_the_first_window(window, modes, data_dir, qtbot):
    window.hide()
    assert modes.own_log(data_dir) is None
    qtbot.waitUntil(window.isVisible)


def test_limits_and_plugin_settings_apply_persist_and_are_checked(window, qtbot, data_dir):
    form = window.page("Alarms").form
    form.limits["day", "low"].setValue(80)
    form.limits["day", "urgent_low"].setValue(80)
    assert "Not changed" in form.error.text() and form.limits["day", "urgent_low"].value() == 54
    assert not form.switches["day", "urgent_low"].isEnabled()
    read(window, 75)
    qtbot.waitUntil(lambda: "Low. Sensor reads 75" in window.banner.text())
    plugins = window.page("Plugins")
    qtbot.waitUntil(lambda: plugins.table.rowCount() > 0, timeout=LONG)
    plugins.table.selectRow(plugins.table.findItems("kalman", Qt.MatchFlag.MatchExactly)[0].row())
    for text in ("many", "6,5"):
        plugins.fields["beta0"].selectAll()
        qtbot.keyClicks(plugins.fields["beta0"], text)
        qtbot.keyClick(plugins.fields["beta0"], Qt.Key.Key_Return)
        assert plugins.error.isVisible() == (text == "many")
    qtbot.waitUntil(lambda: load_preferences(data_dir)[0].plugins == {"kalman": {"beta0": 6.5}})
    assert load_preferences(data_dir)[0].alarms.day.low == 80


def test_a_dropped_file_is_asked_about_imported_and_undone(window, qtbot, tmp_path, click):
    (path := tmp_path / "mine.csv").write_text("Time,Glucose (mg/dL)\n01/02/2026 08:00,100\n01/02/2026 08:05,105\n")
    drop(window, path)
    click(window, "Day first")
    click(window, "Add it to my log")
    qtbot.waitUntil(lambda: "Added 2 events" in window.banner.text())
    assert window.context.when(window.context.history.span()[0], "%m") == "02"
    window.files.export_to(tmp_path / "out.csv")
    qtbot.waitUntil(lambda: "Exported" in window.banner.text())
    assert (tmp_path / "out.csv").read_text().count("glucose") == 2
    window.files.undo_import()
    click(window, "Undo import")
    qtbot.waitUntil(lambda: not logged(window))


def test_a_dropped_file_that_is_no_recording_is_refused_by_name(window, qtbot, tmp_path):
    (path := tmp_path / "poem.txt").write_text("Roses are red")
    drop(window, path)
    qtbot.waitUntil(lambda: any("poem.txt" in box.text() for box in window.findChildren(QMessageBox)), timeout=LONG)


def test_replay_scrubs_plays_and_switches_estimator(modes, qtbot, click):
    window = modes.replay(wavy_day(), "day", Preferences(timezone="UTC"), PluginPlaces())
    playback, number = window.context.feed, window.value.number.text
    qtbot.waitUntil(lambda: number().isdigit() and not playback.busy, timeout=LONG)
    window.controls.slider.setValue(600)
    qtbot.waitUntil(lambda: number() == "40")
    assert "Urgent low" in window.banner.text() and "warned of" in window.page("Alarms").review.text()
    window.context.prefer(estimator="kalman", overlays=("fusion",))
    calibration = window.page("Calibration")
    qtbot.waitUntil(lambda: calibration.accuracy.rowCount() == 2 and not playback.busy, timeout=LONG)
    assert calibration.checks.rowCount() == 3 and playback.state().row.estimator == "kalman"
    click(window, "Play")
    qtbot.waitUntil(lambda: playback.clock() > at(601))
    click(window, "Pause")
    paused = playback.clock()
    qtbot.wait(120)
    assert playback.clock() == paused


def test_the_plot_works_from_the_keyboard(modes, qtbot, click):
    window = modes.replay(readings([100, 120] * 300), "x", Preferences(timezone="UTC"), PluginPlaces())
    plot = window.page("Glucose").plot
    qtbot.waitUntil(lambda: window.value.number.text() == "120", timeout=LONG)
    qtbot.keyClick(plot, Qt.Key.Key_Left, Qt.KeyboardModifier.ShiftModifier)
    assert "sensor 100 mg/dL" in window.page("Glucose").readout.text()
    qtbot.keyClick(plot, Qt.Key.Key_Left)
    assert not plot.following
    click(window, "Back to now")
    for key, span in ((Qt.Key.Key_Minus, 366 * 24), (Qt.Key.Key_Plus, 1)):
        for _ in range(15):
            qtbot.keyClick(plot, key)
            window.grab()
        assert plot.following and plot.span == span * 3600


@pytest.mark.parametrize("name", PAGES)
def test_every_page_fits_a_small_screen_and_names_its_controls(window, qtbot, name):
    read(window, 60)
    page = window.page(name)
    qtbot.wait(150)
    assert window.minimumSizeHint().width() <= 800 and window.minimumSizeHint().height() <= 600
    assert any(each.text() for each in page.findChildren(QLabel) if each.isVisible())
    for control in window.findChildren(QWidget):
        own = control.focusProxy() is None and not control.objectName().startswith("qt_")
        if own and control.isVisible() and control.focusPolicy() & Qt.FocusPolicy.TabFocus:
            assert QAccessible.queryAccessibleInterface(control).text(QAccessible.Text.Name), control


def test_a_low_fingerstick_is_the_number_everywhere_and_no_forecast_is_drawn(window, qtbot):
    read(window, *[78] * 14)
    qtbot.waitUntil(lambda: window.context.forecast_row is not None, timeout=LONG)
    window.toggle_small_view()
    window.context.change_entry(None, Event(time.time(), "fingerstick", 50, "manual"))
    qtbot.waitUntil(lambda: window.value.number.text() == window.small_view.value.number.text() == "50")
    assert "Urgent low. 50 mg/dL" in window.findChild(TrayLifecycle).tray.toolTip()
    assert window.context.headline.tone == "low" and window.context.forecast_row is None


def test_an_entry_that_the_disk_refuses_is_not_called_logged_but_counts_and_is_saved_later(window, qtbot, monkeypatch):
    def refuse(*_):
        raise LogError("The disk is full.")

    log = window.context.history.log
    with monkeypatch.context() as patched:
        patched.setattr(log.database, "writing", refuse)
        type_fingerstick(qtbot, window, "50")
        qtbot.waitUntil(lambda: "Not saved yet: Fingerstick 50" in window.banner.text())
        assert "Logged" not in window.banner.text() and log.span() is None
        qtbot.waitUntil(lambda: "Urgent low" in window.banner.text())
    qtbot.waitUntil(lambda: log.span() is not None)


def test_a_plugin_that_crashes_in_a_replay_is_named_and_the_window_goes_on(modes, qtbot, data_dir):
    unruly(data_dir, "ctypes.string_at(0)")
    preferences = Preferences(timezone="UTC", estimator="unruly")
    window = modes.replay(readings([100] * 9), "x", preferences, PluginPlaces(data_dir / "plugins"))
    qtbot.waitUntil(lambda: window.value.number.text() == "100", timeout=LONG)
    assert "unruly was set aside: it crashed" in window.banner.text()


def test_a_low_brings_the_plot_back_to_now_once(window, qtbot):
    plot = window.page("Glucose").plot
    plot.show_range(at(0), at(600))
    read(window, 62)
    qtbot.waitUntil(lambda: plot.following)
    plot.show_range(at(0), at(600))
    window.context.refresh()
    assert not plot.following


def test_a_replay_claims_nothing_until_it_is_calculated(modes, monkeypatch):
    monkeypatch.setattr("companion.live.playback.Playback._work", lambda _: None)
    window = modes.replay(wavy_day(), "day", Preferences(timezone="UTC"), PluginPlaces())
    assert window.banner.text() == "" and window.page("Alarms").review.text() == "Calculating…"


def test_every_alarm_has_its_settings_and_the_nights_show_only_when_wanted(window, click):
    form = window.page("Alarms").form
    assert {kind for _, kind in form.switches} == set(KINDS) and form.limits["night", "low"].isHidden()
    click(form, "Other settings at night")
    assert not form.limits["night", "low"].isHidden()
