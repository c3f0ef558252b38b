import multiprocessing
import os
import sys

import pytest
from PySide6.QtWidgets import QLabel, QProgressDialog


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
