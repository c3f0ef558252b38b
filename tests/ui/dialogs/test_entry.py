import math

from PySide6.QtCore import Qt

from companion.store.errors import LogError
from companion.ui.dialogs.entry import EntryDialog

PORRIDGE = [("carbs", 45, ""), ("fibre", 6, ""), ("meal", 2, "Oats & milk")]


def logged(window):
    return [(its.kind, its.value, its.flag or its.note) for its in window.context.history.between(-math.inf, math.inf)]


def from_menu(qtbot, window, key):
    window.activateWindow()
    qtbot.waitUntil(window.isActiveWindow)
    qtbot.waitUntil(lambda: len(window.context.feed.streams.entries) == len(logged(window)))
    qtbot.keyClick(window, "m")
    qtbot.keyClick(window.controls.menu, key)
    return next((its for its in window.findChildren(EntryDialog) if its.isVisible()), None)


def correct_first(qtbot, window):
    logbook = window.page("Logbook")
    qtbot.waitUntil(lambda: logbook.table.rowCount() == 1)
    logbook.table.selectRow(0)
    logbook.correct.click()
    return logbook.findChildren(EntryDialog)[-1]


def test_a_meal_and_its_grams_are_corrected_withdrawn_and_undone_as_one(window, qtbot, companion):
    companion("add", "meal", "45g", "--name", "Oats & milk", "--fibre", "6")
    dialog = correct_first(qtbot, window)
    dialog.grams["carbs"].setText("12")
    dialog.grams["fibre"].clear()
    dialog.time.setText("2h")
    dialog.save.click()
    logbook = window.page("Logbook")
    qtbot.waitUntil(lambda: logbook.table.item(0, 2).text() == "Small meal: Oats & milk, 12 g carbohydrate")
    assert logged(window) == [("carbs", 12, ""), ("meal", 1, "Oats & milk")]
    logbook.table.selectRow(0)
    logbook.withdraw.click()
    qtbot.waitUntil(lambda: "Withdrawn" in window.banner.text())
    assert not logged(window)
    window.context.undo()
    window.context.undo()
    qtbot.waitUntil(lambda: logged(window) == PORRIDGE)


def test_an_own_meal_takes_two_keystrokes_or_its_name(window, qtbot, companion):
    companion("add", "meal", "45g", "--name", "Oats & milk", "--fibre", "6", "--at", "3h")
    from_menu(qtbot, window, "1")
    qtbot.waitUntil(lambda: logged(window) == PORRIDGE * 2)
    dialog = from_menu(qtbot, window, "n")
    dialog.note.setText("Oats & milk")
    qtbot.keyClick(dialog.note, Qt.Key.Key_Return)
    qtbot.waitUntil(lambda: logged(window) == PORRIDGE * 3)


def test_a_dose_is_entered_and_corrected(window, qtbot):
    dialog = from_menu(qtbot, window, "i")
    dialog.value.setText("18")
    dialog.long_acting.setChecked(True)
    dialog.save.click()
    dialog = correct_first(qtbot, window)
    assert logged(window) == [("insulin", 18, "long-acting")]
    dialog.long_acting.setChecked(False)
    dialog.save.click()
    qtbot.waitUntil(lambda: logged(window) == [("insulin", 18, "")])


def test_a_meters_lo_alarms_and_can_be_corrected_to_a_number(window, qtbot):
    dialog = window.fingerstick()
    dialog.value.setText("Lo")
    dialog.save.click()
    qtbot.waitUntil(lambda: window.value.number.text() == "LOW" and "Urgent low" in window.banner.text())
    dialog = correct_first(qtbot, window)
    assert dialog.value.text() == "LO"
    dialog.value.setText("110")
    dialog.save.click()
    qtbot.waitUntil(lambda: logged(window) == [("fingerstick", 110, "")])


def test_a_meal_that_the_disk_refuses_is_not_called_logged(window, qtbot, monkeypatch):
    def refuse(*_):
        raise LogError("The disk is full.")

    monkeypatch.setattr(window.context.history.log.database, "writing", refuse)
    dialog = from_menu(qtbot, window, "n")
    dialog.grams["carbs"].setText("45")
    dialog.save.click()
    qtbot.waitUntil(lambda: "Not saved yet: Medium meal, 45 g" in window.banner.text())
    assert "Logged" not in window.banner.text()
