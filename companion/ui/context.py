"""What all parts of one window share: its feed, its look, and the way to change things."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, tzinfo
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtGui import QGuiApplication

from companion.analysis.logbook import Entry, apart_from_other_meals
from companion.api import Event
from companion.errors import UserError
from companion.estimation.history import History
from companion.estimation.setup import Setup
from companion.live.display.feed import Feed
from companion.live.display.headline import Headline, make_headline
from companion.live.display.timeline import CALIBRATED, ESTIMATED, MEASURED
from companion.live.estimation.plugin_list import PluginList
from companion.live.notify.announcer import Announcer
from companion.live.preferences import Preferences, save_preferences
from companion.live.session import Session
from companion.readings.rows import Row
from companion.readings.staleness import is_stale
from companion.store.errors import LogError
from companion.store.log import as_stored
from companion.ui.background import error_text, poster
from companion.ui.theme import Theme, apply_theme, choose_theme
from companion.units import Unit

_KEPT = "It counts meanwhile, and is saved once the log takes it. It is lost if you quit before."
_AGE_STEP = 15.0
"""Seconds on the feed's clock after which ages are drawn anew."""


class Context(QObject):
    """It is also the `Source` of the pages that analyse the data. Settings are saved only where there is a `folder`."""

    changed = Signal()
    restyled = Signal()
    """The preferences or the theme are new."""
    said = Signal(str, object, bool)
    """Something to tell the user in passing, the entry that it is about, and whether that can be undone."""

    def __init__(self, feed: Feed, folder: Path | None = None) -> None:
        super().__init__()
        self.feed, self.folder = feed, folder
        self.session = feed if isinstance(feed, Session) else None
        self.zone: tzinfo = feed.preferences.zone()
        self.theme: Theme = choose_theme(feed.preferences.theme)
        self.announcer = Announcer(lambda: feed.preferences.alarms, self._warn_of_sound)
        self.state, self.headline = feed.state(), Headline()
        self._undoable: list[tuple[Entry | None, Entry | None]] = []
        self._writer = ThreadPoolExecutor(1, "entries")
        self._waking = False
        self._post = poster(self)
        feed.listeners.append(self._wake)
        feed.streams.watch()
        self._timer = QTimer(self, interval=1000)
        self._timer.timeout.connect(self._age)
        self._timer.start()
        QGuiApplication.styleHints().colorSchemeChanged.connect(self._restyle)
        apply_theme(self.theme)

    @property
    def preferences(self) -> Preferences:
        return self.feed.preferences

    @property
    def unit(self) -> Unit:
        return self.preferences.unit

    @property
    def simulated(self) -> bool:
        return self.session is not None and self.folder is None

    @property
    def history(self) -> History:
        return self.feed.history

    @property
    def plugins(self) -> PluginList:
        return self.feed.plugins

    @property
    def setup(self) -> Setup:
        return self.preferences.setup()

    @property
    def forecast_row(self) -> Row | None:
        """The row whose forecast may be shown. During a low there is none: forecasters have learnt from people who
        treated theirs, and would promise a recovery."""
        row = self.state.row
        usable = row and row.status == "ok" and not is_stale(row, self.state.now) and not self.state.current.sensor_lost
        return row if usable and self.headline.tone != "low" else None

    def drawn_until(self, nature: int, until: float) -> float:
        """No estimate is drawn on from a sensor that `no_data` is waiting for."""
        if nature != ESTIMATED or not self.state.current.sensor_lost:
            return until
        return max(self.feed.timeline.traces[kind].last_time(until) for kind in (MEASURED, CALIBRATED))

    def close(self) -> None:
        self._timer.stop()
        self.feed.listeners.remove(self._wake)
        self._writer.shutdown()
        self.announcer.stop()
        self.deleteLater()

    def refresh(self) -> None:
        self._waking = False
        self.state, self.zone = self.feed.state(), self.preferences.zone()
        self.headline = make_headline(self.state, self.feed.timeline, self.preferences, self.zone)
        self.changed.emit()

    def when(self, time: float, pattern: str = "%a %d %b %H:%M") -> str:
        return datetime.fromtimestamp(time, self.zone).strftime(pattern)

    def prefer(self, **changes: Any) -> None:
        preferences = replace(self.preferences, **changes)
        if preferences != self.preferences:
            self.zone = preferences.zone()
            self.feed.prefer(preferences)
            if folder := self.folder:
                self._write(lambda: save_preferences(folder, preferences), "The settings apply, but were not saved")
            self._restyle()

    def snooze(self, kind: str, minutes: float | None = None) -> None:
        self.feed.snooze(kind, minutes)
        self.announcer.hush(kind)

    def snooze_sounding(self) -> None:
        if alarm := self.state.sounding:
            self.snooze(alarm.alarm)

    def say(self, text: str, entry: Event | None = None, *, undoable: bool = False) -> None:
        """From any thread."""
        self._post(lambda: self.said.emit(text, entry, undoable))

    def change_entry(self, old: Entry | Event | None, new: Entry | Event | None) -> None:
        """Log, withdraw or correct an entry, in a way that can be undone."""
        old, new = _stored(old), _stored(new)
        if old != new:
            self._apply(old, new, "Corrected" if old and new else "Logged" if new else "Withdrawn", undoable=True)

    def undo(self) -> None:
        if self._undoable:
            old, new = self._undoable.pop()
            self._apply(new, old, "Put back" if old else "Undone", undoable=False)

    def _apply(self, old: Entry | None, wanted: Entry | None, verb: str, *, undoable: bool) -> None:
        session, entry = self.session, wanted or old
        if session is None or entry is None:
            return

        def write() -> None:
            new = wanted
            with suppress(LogError):  # A log that cannot be read must not keep an entry from counting.
                new = wanted and apart_from_other_meals(wanted, session.history, old)
            before, after = (its.events if its else () for its in (old, new))
            saved = session.replace([its for its in before if its not in after], after)
            if undoable:
                self._undoable.append((old, new))
            what = f"{entry.describe(self.unit)}, {self.when(entry.event.time, '%H:%M')}"
            text = f"{verb}: {what}." if saved else f"Not saved yet: {what}. {_KEPT}"
            self.say(text, new and new.event, undoable=undoable)

        self._write(write, "Nothing was changed")

    def _write(self, work: Callable[[], None], consequence: str) -> None:
        """In order, and off the window's thread: the disk may be slow."""

        def attempt() -> None:
            try:
                work()
            except (UserError, OSError) as error:
                self.say(f"{consequence}. {error_text(error)}")

        self._writer.submit(attempt)

    def _warn_of_sound(self, warning: str) -> None:
        if self.session:
            self.session.notice("sound", warning)
        elif warning:
            self.say(warning)

    def _wake(self) -> None:
        if not self._waking:
            self._waking = True
            self._post(self.refresh)

    def _age(self) -> None:
        if self.feed.clock() // _AGE_STEP != self.state.now // _AGE_STEP:
            self.refresh()

    def _restyle(self) -> None:
        self.theme = choose_theme(self.preferences.theme)
        apply_theme(self.theme)
        self.restyled.emit()
        self.refresh()


def _stored(entry: Entry | Event | None) -> Entry | None:
    if isinstance(entry, Entry):
        return Entry(as_stored(entry.event), tuple(map(as_stored, entry.nutrients)))
    return Entry(as_stored(entry)) if entry else None
