import sys

import pytest
from PySide6.QtCore import QEvent
from PySide6.QtWidgets import QMessageBox

from companion.ui.tray.tray_lifecycle import TrayLifecycle


def test_quit_from_the_dock_asks_even_while_the_window_is_hidden(window, qapp):
    window.hide()
    event = QEvent(QEvent.Type.Quit)
    qapp.sendEvent(qapp, event)
    assert not event.isAccepted() and window.isVisible()
    assert "alarms stop" in window.findChild(QMessageBox).text()


@pytest.mark.parametrize("bundled", [True, False])
def test_on_macos_only_a_bundle_notifies_through_the_tray(window, monkeypatch, bundled):
    lifecycle, ways = window.findChild(TrayLifecycle), []
    with monkeypatch.context() as macos:
        macos.setattr(lifecycle.tray, "supportsMessages", lambda: True)
        macos.setattr(lifecycle.tray, "showMessage", lambda *_: ways.append("tray"))
        macos.setattr("companion.ui.tray.tray_lifecycle.notify_desktop", lambda *_: ways.append("osascript"))
        macos.setattr(sys, "frozen", bundled, raising=False)
        macos.setattr(sys, "platform", "darwin")
        lifecycle._notify("Low", "62")
    assert ways == ["tray" if bundled else "osascript"]
