"""Starting Qt, running it, and saving a screenshot."""

import gc
import os
import signal
import sys
import time
from pathlib import Path

from PySide6.QtCore import QCoreApplication, QEvent, QMetaMethod, QTimer, QtMsgType, Signal, qInstallMessageHandler
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication

from companion.errors import UserError
from companion.live.system.desktop_entry import icon_path
from companion.ui.window import TITLE, Window

_DEVICES_AWAITED = 10.0
_DRAWING_AWAITED = 600.0


class Application(QApplication):
    quit_asked = Signal()
    """By the Dock or the app menu. Qt would consult only visible windows; while this is connected, it does not quit."""

    def event(self, event: QEvent) -> bool:
        quitting = event.type() == QEvent.Type.Quit and not self.isSavingSession()
        if quitting and self.isSignalConnected(QMetaMethod.fromSignal(self.quit_asked)):
            event.ignore()
            self.quit_asked.emit()
            return True
        return super().event(event)


class _Collector(QTimer):
    """Collects garbage on the window's thread. Left to itself, Python does so on whichever thread is running, and a
    widget destroyed there can crash the app."""

    def __init__(self, application: QApplication) -> None:
        super().__init__(application)
        self.timeout.connect(self._collect)
        self.start(1000)
        self._settled = False

    def _collect(self) -> None:
        if not self._settled and "pyqtgraph" in sys.modules:
            # What start-up loaded stays for good; leaving it out keeps a full collection within a frame.
            self._settled = True
            gc.freeze()
        due = [count > most for count, most in zip(gc.get_count(), gc.get_threshold(), strict=True)]
        if due[0]:
            gc.collect(2 if due[2] else int(due[1]))


def _print_message(kind: QtMsgType, context: object, message: str) -> None:
    """Leaves out what the offscreen platform says about being one."""
    if "This plugin does not support" not in message and "systemTrayWindowChanged" not in message:
        print(message, file=sys.stderr)


def start_qt() -> QApplication:
    qInstallMessageHandler(_print_message)
    existing = QApplication.instance()
    application = existing if isinstance(existing, QApplication) else Application(["glucose-companion"])
    if not application.findChild(_Collector):
        _Collector(application)
    gc.disable()
    application.setApplicationDisplayName(TITLE)
    application.setDesktopFileName("glucose-companion")
    application.setWindowIcon(QIcon(icon_path()))
    application.setStyle("Fusion")
    application.setQuitOnLastWindowClosed(False)
    # A busy plugin then gives way to the window and the alarms within a millisecond, instead of five.
    sys.setswitchinterval(0.001)
    return application


def run(window: Window, screenshot: Path | None) -> None:
    """Until the user quits or, for a screenshot, until the window has its data."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: QCoreApplication.exit())
    began, timer = time.monotonic(), QTimer(interval=100)
    calm = 0

    def look() -> None:
        nonlocal calm
        waited = time.monotonic() - began
        searching = any(its.state == "searching" and its.is_sensor for its in window.context.state.devices)
        calm = 0 if window.context.feed.busy or (searching and waited < _DEVICES_AWAITED) else calm + 1
        if calm >= 4 or waited > _DRAWING_AWAITED:
            QCoreApplication.exit()

    if screenshot:
        timer.timeout.connect(look)
        timer.start()
    QApplication.exec()
    timer.stop()
    if screenshot:
        window.context.refresh()
        if not window.grab().save(os.fspath(screenshot), "PNG"):
            raise UserError(f"{screenshot} could not be written.")
