"""What keeps the user's own monitor running and heard: the tray, notifications, and closing without quitting."""

import html
import sys
from collections.abc import Sequence

from PySide6.QtCore import QCoreApplication, QObject
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QApplication, QSystemTrayIcon

from companion.alarms.alarms import AlarmChange
from companion.live.notify.desktop import notify_desktop
from companion.live.session import Session
from companion.ui.application import Application
from companion.ui.background import poster
from companion.ui.controls.widgets import ask
from companion.ui.tray.icon import Tray
from companion.ui.window import TITLE, Window

_QUITTING = "If you quit, alarms stop and nothing is logged until you start Glucose Companion again."


class TrayLifecycle(QObject):
    def __init__(self, window: Window, session: Session) -> None:
        super().__init__(window)
        self._window, self._told_of_tray = window, False
        actions = {"Open": window.bring_forward, "Small view": window.toggle_small_view, "Quit…": self.ask_to_quit}
        self.tray = Tray(window.context, actions)
        self.tray.show()
        window.may_close = self._keep_running
        window.quit_wanted.connect(self.ask_to_quit)
        if isinstance(application := QApplication.instance(), Application):
            application.quit_asked.connect(self.ask_to_quit)
        self._post = poster(self)
        announcer = window.context.announcer
        if QSystemTrayIcon.isSystemTrayAvailable():
            announcer.notify = lambda title, text: self._post(lambda: self._notify(title, text))
        session.alarm_listeners += [announcer.announce, self._alarmed]

    def ask_to_quit(self) -> None:
        self._window.bring_forward()
        ask(self._window, "Quit?", _QUITTING, {"Quit and stop alarms": QCoreApplication.exit}, "Keep running")

    def _keep_running(self) -> bool:
        application = QGuiApplication.instance()
        if isinstance(application, QGuiApplication) and application.isSavingSession():
            return True
        if not QSystemTrayIcon.isSystemTrayAvailable():
            choices = {"Minimise": self._window.showMinimized, "Quit and stop alarms": QCoreApplication.exit}
            ask(self._window, "Quit?", f"This desktop has no tray to keep running in. {_QUITTING}", choices)
            return False
        self._window.hide()
        if not self._told_of_tray:
            self._told_of_tray = True
            self._notify(TITLE, "Still running in the tray. Alarms go on.")
        return False

    def _alarmed(self, changes: Sequence[AlarmChange]) -> None:
        if any(change.loudness for change in changes):
            self._post(self._show_snooze)

    def _show_snooze(self) -> None:
        """Whenever an alarm sounds its snooze is in view, but the keyboard stays where the user is typing."""
        small = self._window.small_view
        if not (small and small.isVisible()):
            self._window.bring_forward(take_focus=False)
        QApplication.alert(self._window)

    def _notify(self, title: str, text: str) -> None:
        # On macOS Qt claims that it can, but outside an app bundle nothing shows.
        if self.tray.supportsMessages() and (sys.platform != "darwin" or getattr(sys, "frozen", False)):
            plain = html.escape(text, quote=False) if sys.platform == "linux" else text
            self.tray.showMessage(title, plain, QSystemTrayIcon.MessageIcon.Warning)
        else:
            notify_desktop(title, text)
