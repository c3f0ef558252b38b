"""The three things that a window can show: the user's own log, the demo, and a replay."""

import tempfile
import time
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QCoreApplication, QTimer

from companion.api import Event
from companion.estimation.setup import AUTO
from companion.live.display.feed import Feed
from companion.live.estimation.plugin_process import PluginPlaces
from companion.live.notify.phone.forwarder import Forwarder
from companion.live.playback import Playback
from companion.live.preferences import Preferences, load_preferences
from companion.live.session import Session
from companion.live.system.daily_backup import DailyBackup
from companion.live.system.wakefulness import Wakefulness
from companion.readings.records import Record
from companion.store.log import Log
from companion.ui.background import Job, error_text
from companion.ui.context import Context
from companion.ui.frame.person_switch import PersonSwitch
from companion.ui.single_instance import SingleInstance
from companion.ui.tray.tray_lifecycle import TrayLifecycle
from companion.ui.window import Window

if TYPE_CHECKING:
    from companion.live.demo import Demo

DEMO_SPEED = 30

_Prepared = tuple["Demo", Log, ExitStack]


def _prepare_demo(preferences: Preferences, person: "Demo | None", wears: str) -> _Prepared:
    """A person, and their past in a log that lies in a temporary folder."""
    from companion.live.demo import Demo

    person = person or Demo(DEMO_SPEED, wears=wears, zone=preferences.zone())
    with ExitStack() as behind:
        log = behind.enter_context(Log.open(Path(behind.enter_context(tempfile.TemporaryDirectory()))))
        log.append(Record(event) for event in person.history())
        return person, log, behind.pop_all()


class Modes:
    """Opens windows, and stops what is behind each when it closes. The app ends with the last."""

    def __init__(self) -> None:
        self._open: dict[Window, ExitStack] = {}
        self._preparing: set[Window] = set()

    def __enter__(self) -> "Modes":
        return self

    def __exit__(self, *_: object) -> None:
        for window in list(self._open):
            self._end(window)

    def own_log(self, folder: Path) -> Window | None:
        """Nothing if that log has a window already."""
        single, behind = SingleInstance(folder), ExitStack()
        if not single.claim():
            return None
        behind.callback(single.release)
        preferences, notice = load_preferences(folder)
        log = behind.enter_context(Log.open(folder, wait=False))
        session = Session(log, preferences)
        session.notice("settings", notice)
        behind.callback(session.stop)
        window = self._window(session, behind, folder=folder, first_run=not preferences.has and log.span() is None)
        single.raised.connect(window.bring_forward)
        TrayLifecycle(window, session)
        phone = Forwarder(session, window.context.snooze)
        session.alarm_listeners.append(phone.announce)
        session.start()
        phone.start()
        behind.callback(phone.stop)
        window.context.refresh()
        window.show()

        def start_the_rest() -> None:
            from companion.sources.bluetooth.radio import Radio
            from companion.sources.hub import Hub
            from companion.ui.dialogs.passkey import passkey_asker

            radio = Radio(ask_passkey=passkey_asker(window))
            upkeep, window.hub = DailyBackup(session).worker, Hub(session, time.time, radio)
            for part in (upkeep, Wakefulness(session), window.hub):
                part.start()
                behind.callback(part.stop)

        QTimer.singleShot(50, window, start_the_rest)
        return window

    def demo(self, preferences: Preferences, person: "Demo | None" = None, *, wears: str = "cgm") -> Window:
        return self._open_demo(preferences, *_prepare_demo(preferences, person, wears))

    def _start_demo(self, window: Window, wears: str = "cgm", *, replacing: bool = False) -> None:
        """Simulating their past takes seconds, during which `window` goes on."""

        def ready(prepared: _Prepared) -> None:
            self._preparing.discard(window)
            opened = self._open_demo(context.preferences, *prepared)
            if replacing:
                opened.setGeometry(window.geometry())
                window.close()
            else:
                context.say("")

        def failed(error: Exception) -> None:
            self._preparing.discard(window)
            context.say(f"The demo could not start. {error_text(error)}")

        if window not in self._preparing:
            self._preparing.add(window)
            context = window.context
            context.say("Simulating the demo's person…")
            job = Job(lambda _: _prepare_demo(context.preferences, None, wears), window)
            job.finished.connect(ready)
            job.failed.connect(failed)
            job.start()

    def _open_demo(self, preferences: Preferences, person: "Demo", log: Log, behind: ExitStack) -> Window:
        """`fusion` recalibrates a CGM, so that a fingerstick shows an effect."""
        preferences = replace(preferences.for_looking(), estimator="fusion" if person.wears == "cgm" else AUTO)
        session = Session(log, preferences, person.clock, tick=0.25, real_time=False)
        behind.callback(session.stop)
        mark = "DEMO: a simulated person, faster than life. Alarms are silent."
        window = self._window(session, behind, mark)
        window.mark_bar.addWidget(PersonSwitch(person.wears, partial(self._start_demo, window, replacing=True)))
        session.start()
        window.hub = person.hub(session)
        window.hub.start()
        behind.callback(window.hub.stop)
        window.show()
        return window

    def replay(self, events: Sequence[Event], title: str, preferences: Preferences, places: PluginPlaces) -> Window:
        playback, behind = Playback(events, preferences, places), ExitStack()
        behind.callback(playback.stop)
        window = self._window(playback, behind, f"REPLAY: {title[:120]}. These are not live values.")
        playback.start()
        window.show()
        return window

    def _window(
        self, feed: Feed, behind: ExitStack, mark: str = "", *, folder: Path | None = None, first_run: bool = False
    ) -> Window:
        context = Context(feed, folder)
        window = Window(context, mark, first_run=first_run)
        behind.callback(context.close)
        context.announcer.start(watch=folder is not None)
        self._open[window] = behind

        def replay(events: Sequence[Event], title: str, summary: str) -> None:
            self.replay(events, title, feed.preferences.for_looking(), feed.plugins.places).context.say(summary)

        window.files.opened.connect(replay)
        window.demo_wanted.connect(lambda: self._start_demo(window))
        window.closed.connect(lambda: self._closed(window))
        if mark:
            window.quit_wanted.connect(window.close)
        return window

    def _closed(self, window: Window) -> None:
        self._end(window)
        if not self._open:
            QCoreApplication.exit()

    def _end(self, window: Window) -> None:
        if behind := self._open.pop(window, None):
            window.hide()
            behind.close()
            window.deleteLater()
