"""The main window."""

from collections.abc import Callable
from datetime import date, datetime
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QShortcut, QShowEvent
from PySide6.QtWidgets import QStackedWidget, QTabWidget, QWidget

from companion.api import Event
from companion.kinds import MEAL_NAMES
from companion.live.playback import Playback
from companion.ui.context import Context
from companion.ui.controls.widgets import button, column, label, row
from companion.ui.dialogs.entry import EntryDialog
from companion.ui.dialogs.files import Files
from companion.ui.frame.banner import Banner
from companion.ui.frame.entry_bar import EntryBar, log_meal
from companion.ui.frame.replay_bar import ReplayBar
from companion.ui.frame.status_line import StatusLine
from companion.ui.frame.value_view import ValueView
from companion.ui.frame.welcome import Welcome
from companion.ui.keys import sequence
from companion.ui.small_view import SmallView

if TYPE_CHECKING:
    from companion.sources.hub import Hub

TITLE = "Glucose Companion"
PAGES = ("Glucose", "Meals", "Calibration", "Logbook", "Alarms", "Report", "Compare", "Plugins", "Settings")
_SLOW_PAGES = ("Meals", "Report", "Compare")
"""These are worked out when they are opened, not at every reading."""


class Window(QWidget):
    demo_wanted = Signal()
    quit_wanted = Signal()
    closed = Signal()

    def __init__(self, context: Context, mark: str = "", *, first_run: bool = False) -> None:
        """`mark` says, above everything, that this is a demo or a replay."""
        super().__init__()
        self.context, self._mark = context, mark
        self.hub: Hub | None = None
        self.may_close: Callable[[], bool] = lambda: True
        self.small_view: SmallView | None = None
        self.files, self.value, self.banner = Files(context, self), ValueView(context), Banner(context)
        feed = context.feed
        self.controls = ReplayBar(context, feed) if isinstance(feed, Playback) else EntryBar(context, self.fingerstick)
        self.status = StatusLine(context, self.open_devices if context.session else None)
        self._pages: dict[str, Any] = {}
        self._imported_until: date | None = None
        self._in_view = ""
        self._low = False
        self.tabs, self._stack = self._make_tabs(), QStackedWidget()
        self._lay_out()
        self.welcome = Welcome(context, self._begin) if first_run else None
        if self.welcome:
            self._stack.addWidget(self.welcome)
            self._welcome(True)
        self._add_shortcuts()
        self.setWindowTitle(TITLE)
        self.setAcceptDrops(True)
        self.resize(1040, 720)
        (self.welcome or self.tabs).setFocus()
        self.files.imported.connect(self._show_imported)
        context.changed.connect(self._show_a_new_low)
        context.changed.connect(self._refresh)
        context.restyled.connect(self._show_page)
        context.refresh()

    def page(self, name: str) -> Any:
        """Opens it. A page and its module are loaded only then."""
        self.tabs.setCurrentIndex(PAGES.index(name))
        self._show_page()
        return self._pages[name]

    def fingerstick(self) -> EntryDialog:
        dialog = EntryDialog(self.context, "fingerstick", self)
        dialog.show()
        dialog.activateWindow()
        return dialog

    def open_devices(self) -> None:
        from companion.ui.dialogs.devices import DevicesDialog

        if self.hub:
            dialog = self.findChild(DevicesDialog) or DevicesDialog(self.hub, self, self._latest_fingerstick)
            dialog.show()
            dialog.raise_()

    def toggle_small_view(self) -> None:
        self.small_view = self.small_view or SmallView(self.context, self._mark.partition(":")[0], self.bring_forward)
        self.small_view.setVisible(not self.small_view.isVisible())

    def bring_forward(self, *, take_focus: bool = True) -> None:
        self.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating, not take_focus)
        self.setWindowState(self.windowState() & ~Qt.WindowState.WindowMinimized)
        self.show()
        self.raise_()
        if take_focus:
            self.activateWindow()

    def _make_tabs(self) -> QTabWidget:
        tabs = QTabWidget()
        tabs.setAccessibleName("Pages")
        tabs.tabBar().setAccessibleName("Pages")
        for name in PAGES:
            holder, layout = QWidget(), column()
            layout.setContentsMargins(0, 0, 0, 0)
            holder.setLayout(layout)
            tabs.addTab(holder, name)
        tabs.currentChanged.connect(lambda: self._show_page())
        return tabs

    def _lay_out(self) -> None:
        """The number and the banner have fixed heights, so that nothing ever moves."""
        top = row(self.value, self.controls)
        top.setStretch(0, 1)
        self._stack.addWidget(self.tabs)
        bottom = row(button("Open…", self.files.choose, "span"), button("Small view", self.toggle_small_view, "span"))
        bottom.addWidget(self.status, 1)
        bottom.setSpacing(0)
        mark = [label(self._mark, "mark", wrap=True)] if self._mark else []
        self.mark_bar = row(*mark)
        self.mark_bar.setStretch(0, 1)
        layout = column(self.mark_bar, top, self.banner, self._stack, bottom)
        layout.setContentsMargins(10, 8, 10, 4)
        layout.setStretchFactor(self._stack, 1)
        self.setLayout(layout)

    def _welcome(self, shown: bool) -> None:
        self._stack.setCurrentIndex(int(shown))
        self.banner.asks = not shown
        for part in (self.value, self.controls):
            part.setHidden(shown)

    def _add_shortcuts(self) -> None:
        context = self.context
        keys: dict[str, Callable[[], object]] = {
            "open": self.files.choose,
            "small view": self.toggle_small_view,
            "snooze": context.snooze_sounding,
            "quit": self.quit_wanted.emit,
            "next page": partial(self._turn_page, 1),
            "previous page": partial(self._turn_page, -1),
        }
        if isinstance(self.controls, ReplayBar):
            keys["play"] = self.controls.toggle
        else:
            keys |= {"quick fingerstick": self.fingerstick, "fingerstick": self.fingerstick, "undo": context.undo}
            keys |= {f"meal {size}": partial(log_meal, context, size) for size in MEAL_NAMES}
            keys |= {"more": self.controls.choose_meal, "devices": self.open_devices}
        for name, action in keys.items():
            QShortcut(sequence(name), self, action).setAutoRepeat(False)

    def _turn_page(self, by: int) -> None:
        self.tabs.setCurrentIndex((self.tabs.currentIndex() + by) % len(PAGES))

    def _make_page(self, name: str) -> QWidget:
        make = getattr(import_module(f"companion.ui.pages.{name.lower()}"), f"{name}Page")
        offers = {"Add a device…": self.open_devices, "Open a file…": self.files.choose, "Try the demo": self._demo}
        extras: dict[str, list[object]] = {"Glucose": [offers], "Logbook": [self.files]}
        page: QWidget = make(self.context, *extras.get(name, ()))
        return page

    def _show_page(self) -> None:
        name, holder = PAGES[self.tabs.currentIndex()], self.tabs.currentWidget().layout()
        if name not in self._pages and holder:
            self._pages[name] = self._make_page(name)
            holder.addWidget(self._pages[name])
            if name == "Glucose" and not self._stack.currentIndex():
                self._pages[name].setFocus()
        if name == "Report" and self._imported_until:
            self._pages[name].last_day, self._imported_until = self._imported_until, None
        if name != self._in_view:  # Showing the same page again must not cancel what that page has asked for.
            self._in_view = name
            self.context.feed.describe(name == "Calibration")
        self._refresh(slow_too=True)

    def _refresh(self, *, slow_too: bool = False) -> None:
        name, context = PAGES[self.tabs.currentIndex()], self.context
        if context.state.current.row:
            self._skip_welcome()
        if not self.isVisible():
            return
        if name not in self._pages:
            # Loading the plots takes as long as all else, so at launch the number goes first.
            ready = context.state.current.row or context.state.progress is not None or not context.feed.busy
            QTimer.singleShot(30 if ready else 500, self, self._show_page)
        elif hasattr(self._pages[name], "refresh") and (slow_too or name not in _SLOW_PAGES):
            self._pages[name].refresh()

    def _show_a_new_low(self) -> None:
        """Another day's curve must not stand under a live low."""
        was_low, self._low = self._low, self.context.headline.tone == "low"
        if self._low and not was_low and self.context.session and "Glucose" in self._pages:
            self._pages["Glucose"].plot.following = True  # It is drawn with the reading.

    def _show_imported(self, start: float, end: float) -> None:
        self._skip_welcome()
        on_report = PAGES[self.tabs.currentIndex()] == "Report"
        self._imported_until = datetime.fromtimestamp(end, self.context.zone).date()
        self.page("Glucose").plot.show_range(start, end)
        if on_report:
            self.page("Report")

    def _begin(self, has: str) -> None:
        self._welcome(False)
        self.tabs.setFocus()
        {"file": self.files.choose, "nothing": self._demo}.get(has, self.open_devices)()

    def _skip_welcome(self) -> None:
        """Its questions must not hide glucose that has come meanwhile."""
        if self.welcome and self._stack.currentWidget() is self.welcome:
            self._welcome(False)
            self.welcome.keep_answers()

    def _demo(self) -> None:
        self.demo_wanted.emit()

    def _latest_fingerstick(self) -> Event | None:
        return next((its for its in reversed(self.context.feed.streams.entries) if its.kind == "fingerstick"), None)

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def closeEvent(self, event: QCloseEvent) -> None:
        event.setAccepted(self.may_close())
        if event.isAccepted():
            if self.small_view:
                self.small_view.close()
            self.closed.emit()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.files.take([Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()])
