import multiprocessing
import os
import sys
from datetime import date

import pytest
from PySide6.QtCore import QDate
from PySide6.QtWidgets import QFileDialog, QLabel, QLineEdit, QProgressDialog

from companion.live.preferences import load_preferences
from companion.ui.dialogs.columns import ColumnsDialog
from companion.ui.dialogs.import_preview import PreviewDialog

DAY = "Time,CGM (mg/dL)\n" + "".join(f"2024-03-14 {hour:02}:00,{90 + 3 * hour}\n" for hour in range(24))


def shown(qtbot, window, kind):
    def found():
        return [dialog for dialog in window.findChildren(kind) if dialog.isVisible()]

    qtbot.waitUntil(lambda: bool(found()), timeout=20_000)
    return found()[0]


def test_the_preview_says_what_is_new_and_the_plot_then_goes_there(window, click, qtbot, tmp_path):
    (path := tmp_path / "a.csv").write_text(DAY)
    window.files.take([path])
    assert shown(qtbot, window, PreviewDialog).verdict.text().startswith("All of it is new")
    click(window, "Add it to my log")
    page = window.page("Glucose")
    qtbot.waitUntil(lambda: page.date.date() == QDate(2024, 3, 14))
    (start, end), (first, last) = page.plot.time_range, window.files.log.span()
    assert start < first < last < end < start + 2 * 86400
    assert window.page("Report").last_day == date(2024, 3, 14)
    window.page("Glucose").date.setDate(QDate(2023, 7, 1))
    assert window.context.when(sum(page.plot.time_range) / 2, "%F %R") == "2023-07-01 12:00"

    window.context.prefer(timezone="Asia/Tokyo")
    window.files.take([path])
    assert "24 of these events, 9 h later" in shown(qtbot, window, PreviewDialog).verdict.text()
    click(window, "Replace them")
    qtbot.waitUntil(lambda: window.files.log.span() == (first - 9 * 3600, last - 9 * 3600))


def test_unclear_columns_are_asked_about_once(window, click, qtbot, tmp_path, data_dir):
    (path := tmp_path / "a.csv").write_text("Päivä,Kello,Sokeri\n14.3.2024,7:30,101\n", encoding="utf-8")
    window.files.take([path])
    dialog = shown(qtbot, window, ColumnsDialog)
    assert dialog.table.item(1, 2).text() == "101" and not dialog.read.isEnabled()
    dialog.choices[2].setCurrentIndex(dialog.choices[2].findData("fingerstick"))
    click(dialog, "Read it")
    shown(qtbot, window, PreviewDialog).reject()
    qtbot.waitUntil(lambda: list(load_preferences(data_dir)[0].columns.values()) == ["date,time,fingerstick"])
    window.files.take([path])
    assert shown(qtbot, window, PreviewDialog).counts.item(0, 0).text() == "Fingersticks"


def test_a_question_is_asked_and_the_file_is_then_imported(window, click, qtbot, tmp_path):
    (tmp_path / "a.csv").write_text("Time,Meter (mg/dL)\n01/02/2024 08:00,100\n")
    window.files.take([tmp_path / "a.csv"])
    click(window, "Day first")
    click(window, "Add it to my log")
    qtbot.waitUntil(lambda: window.files.log.span() is not None)
    assert window.files.log.span()[0] == 1_706_774_400


def test_an_error_names_the_file(window, qtbot, tmp_path):
    window.files.take([tmp_path / "absent.csv"])
    qtbot.waitUntil(lambda: any("absent.csv" in its.text() for its in window.findChildren(QLabel)), timeout=20_000)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a named pipe")
def test_cancel_ends_a_reader_that_hangs(window, click, qtbot, tmp_path):
    os.mkfifo(tmp_path / "stuck.csv")
    window.files.take([tmp_path / "stuck.csv"])
    writers = []

    def is_being_read():
        try:
            writers.append(os.open(tmp_path / "stuck.csv", os.O_WRONLY | os.O_NONBLOCK))
        except OSError:
            return False
        return True

    qtbot.waitUntil(is_being_read, timeout=20_000)
    running = set(multiprocessing.active_children())
    click(window.findChild(QProgressDialog), "Cancel")
    qtbot.waitUntil(lambda: not running <= set(multiprocessing.active_children()), timeout=20_000)
    os.close(writers[0])


def test_choosing_a_file_blocks_nothing_and_starts_where_it_last_was(window, qtbot, tmp_path):
    window.files.export()
    dialog = shown(qtbot, window, QFileDialog)
    assert not dialog.isModal()
    dialog.findChild(QLineEdit).setText(str(tmp_path / "mine"))
    dialog.accept()
    qtbot.waitUntil((tmp_path / "mine.csv").exists)
    window.files.export()
    assert shown(qtbot, window, QFileDialog).directory().path() == str(tmp_path)
