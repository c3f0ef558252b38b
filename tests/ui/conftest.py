import gc

import pytest
from PySide6.QtCore import QEvent
from PySide6.QtWidgets import QAbstractButton, QSystemTrayIcon

from companion.live.preferences import Preferences, save_preferences
from companion.ui.application import start_qt
from companion.ui.modes import Modes


@pytest.fixture(autouse=True)
def collect_on_this_thread(qapp):
    """As the app does: a widget that is destroyed on another thread can crash it."""
    gc.disable()
    yield
    qapp.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()
    gc.enable()


@pytest.fixture
def modes(qapp, monkeypatch, quick_children):
    """Nothing here makes a sound or a desktop notification."""
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(QSystemTrayIcon, "isSystemTrayAvailable", staticmethod(lambda: False))
    monkeypatch.setattr("companion.ui.modes.QCoreApplication.exit", lambda: None)
    start_qt()
    with Modes() as opened:
        yield opened


@pytest.fixture
def window(modes, data_dir, qtbot):
    """The user's own, on an empty log, after the first run."""
    save_preferences(data_dir, Preferences(has="cgm", takes_insulin="no", timezone="UTC"))
    opened = modes.own_log(data_dir)
    opened.activateWindow()
    qtbot.waitUntil(lambda: opened.isActiveWindow() and opened.hub is not None)
    return opened


@pytest.fixture
def click(qtbot):
    """Waits for a visible, enabled button whose text starts so, and clicks it."""

    def run(parent, text):
        def found():
            buttons = parent.findChildren(QAbstractButton)
            return [its for its in buttons if its.isVisible() and its.isEnabled() and its.text().startswith(text)]

        qtbot.waitUntil(lambda: bool(found()), timeout=20_000)
        found()[0].click()

    return run
