"""Measurements that need a window. `benchmarks.speed` runs each in a fresh process; each prints JSON."""

import json
import os
import statistics
import sys
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any


def bare(_: str) -> None:
    import pyqtgraph as pg

    application = pg.mkQApp()
    window = pg.PlotWidget()
    window.plot([1, 3, 2])
    window.resize(1040, 720)
    window.show()
    application.processEvents()
    window.repaint()
    _report(shown=time.time())


def launch(folder: str) -> None:
    """The real command, stopped when a number has been painted."""
    from companion.cli.main import main
    from companion.ui.frame import value_view

    make = value_view.ValueView.__init__

    def watched(view: Any, *arguments: Any) -> None:
        make(view, *arguments)
        _when_painted(view.number, lambda text: text[-1:].isdigit() and _report(shown=time.time()))

    value_view.ValueView.__init__ = watched
    main(["--data-dir", folder])


def frames(folder: str) -> None:
    """Panning at each span, and zooming through all of them; each frame is drawn and painted."""
    window = _open(folder)
    plot = window.page("Glucose").plot
    plot.show_span(366 * 86400)
    _wait(lambda: not window.context.feed.busy)
    sweeps, paints = {}, []
    plot.scene().sigPrepareForPaint.connect(lambda: paints.append(1))
    for name, hours in (("1 h", 1), ("12 h", 12), ("day", 24), ("week", 168), ("month", 720), ("year", 8784)):
        plot.follow()
        plot.show_span(hours * 3600)
        sweeps[name] = [_frame(lambda: plot.pan_to(plot.time_range[1] - plot.span / 200)) for _ in range(60)]
    plot.follow()
    sweeps["zoom"] = [_frame(lambda: plot.show_span(plot.span / 1.1)) for _ in range(96)]
    if len(paints) < sum(map(len, sweeps.values())):
        raise RuntimeError("some frames were not painted")
    _report(**{name: _spread(times) for name, times in sweeps.items()})


def idle(folder: str) -> None:
    """Two minutes with an armband packet each minute, after a look at the whole year."""
    from PySide6.QtCore import QEventLoop, QTimer

    from companion.api import ARMBAND_KINDS, Event

    window = _open(folder)
    for span in (366 * 86400, 12 * 3600):
        window.page("Glucose").plot.show_span(span)
        _wait(lambda: not window.context.feed.busy)
    loop, began, used = QEventLoop(), time.monotonic(), processor_seconds()
    for _ in range(2):
        window.context.session.deliver([(Event(time.time(), kind, 1, "armband"), None) for kind in ARMBAND_KINDS])
        QTimer.singleShot(60_000, loop.quit)
        loop.exec()
    _report(share=(processor_seconds() - used) / (time.monotonic() - began), megabytes=resident_megabytes())


def packets(folder: str) -> None:
    """From an emulated CGM's notification, through bleak and the log, to the painted number and the whole window."""
    from companion.live.demo import Demo
    from companion.live.session import Session
    from companion.store.log import Log
    from companion.ui.application import start_qt
    from companion.ui.context import Context
    from companion.ui.window import Window

    start_qt()
    log, preferences = Log.open(Path(folder)), _preferences(folder)
    person = Demo(speed=60, days=0.01, start=log.span()[1] + 3600)
    session = Session(log, preferences, person.clock, real_time=False)
    window = Window(Context(session))
    session.start()
    window.show()
    window.page("Glucose")
    person.hub(session).start()
    _wait(
        lambda: any(its.is_sensor and its.state == "connected" for its in session.state().devices) and not session.busy
    )
    sent, numbers, wholes, painted = [0.0], [], [], {}
    _when_painted(window.value.number, lambda text: painted.setdefault(text, time.perf_counter()))
    plot, drawn, plotted = window.page("Glucose").plot, [], {}
    plot.drawn.connect(lambda: drawn.append(window.context.state.row.glucose))
    plot.scene().sigPrepareForPaint.connect(lambda: plotted.update(dict.fromkeys(drawn[-1:])))
    # At a minute's very end, the person's own next reading would replace ours before it is painted.
    _wait(lambda: person.clock() % 60 < 30)
    measure = person.cgm.measure
    for value in range(301, 331):

        def timed(events: Any, value: int = value) -> None:
            if any(event.value == value for event in events):
                sent[0] = time.perf_counter()
            measure(events)

        person.cgm.measure = timed
        person.send_glucose(value)
        _wait(lambda value=value: str(value) in painted)
        numbers.append(1000 * (painted[str(value)] - sent[0]))
        _wait(lambda value=value: value in plotted)
        wholes.append(1000 * (time.perf_counter() - sent[0]))
    _report(number=_spread(numbers), window=_spread(wholes), later=_spread(wholes[1:]))


def fingerstick(folder: str) -> None:
    """From entering a fingerstick to the recalibrated number."""
    from companion.api import Event

    window, times = _open(folder), []
    for index in range(10):
        entry, began = Event(time.time(), "fingerstick", 110 + index, "manual"), time.perf_counter()
        window.context.change_entry(None, entry)
        _wait(lambda entry=entry: abs(window.context.state.row.time - entry.time) < 0.002)
        window.repaint()
        times.append(1000 * (time.perf_counter() - began))
    _report(curve=_spread(times))


def month(folder: str) -> None:
    """Thirty simulated days, delivered five minutes at a time, with the window drawing."""
    from itertools import groupby

    from benchmarks.year_log import simulated_days
    from companion.clock import SetClock
    from companion.live.session import Session
    from companion.store.log import Log
    from companion.ui.application import start_qt
    from companion.ui.context import Context
    from companion.ui.window import Window

    application, log = start_qt(), Log.open(Path(folder))
    clock = SetClock(log.span()[1] + 300)
    session = Session(log, _preferences(folder), clock, real_time=False)
    window = Window(Context(session))
    session.start()
    window.show()
    session.settle(600)
    days = []
    for events in filter(None, simulated_days(clock.now, clock.now + 30 * 86400)):
        times = []
        for _, group in groupby(events, lambda event: -event.time // 300):
            records, began = [(event, None) for event in group], processor_seconds()
            clock.now = records[-1][0].time
            session.deliver(records)
            session.settle()
            session.streams.worker.wait_idle(60)
            _turn(application)
            times.append(1000 * (processor_seconds() - began))
        days.append((statistics.mean(times), resident_megabytes()))
    _report(days=days)


def warm(folder: str) -> None:
    """A first launch, which computes the whole log and saves the estimators' state."""
    began = time.perf_counter()
    _open(folder).context.session.stop()
    _report(seconds=time.perf_counter() - began)


def resident_megabytes() -> float:
    """Of all the app's processes. Libraries that they share count in each."""
    return sum(process.memory_info().rss for process in _processes()) / 1e6


def processor_seconds() -> float:
    return time.process_time() + sum(sum(child.cpu_times()[:2]) for child in _processes()[1:])


@cache
def _processes() -> list[Any]:
    import psutil

    return [psutil.Process(), *psutil.Process().children(recursive=True)]


def _preferences(folder: str) -> Any:
    from companion.live.preferences import load_preferences

    return load_preferences(Path(folder))[0]


def _open(folder: str) -> Any:
    from companion.ui.application import start_qt
    from companion.ui.modes import Modes

    start_qt()
    window = Modes().own_log(Path(folder))
    window.page("Glucose")
    _wait(lambda: window.hub is not None and window.context.state.row is not None and not window.context.feed.busy)
    return window


def _when_painted(label: Any, then: Callable[[str], object]) -> None:
    from PySide6.QtCore import QEvent, QObject

    class Spy(QObject):
        def eventFilter(self, _: Any, event: QEvent) -> bool:
            if painting := event.type() == QEvent.Type.Paint:
                label.event(event)
                then(label.text())
            return painting

    label.installEventFilter(Spy(label))


def _spread(times: list[float]) -> tuple[float, float]:
    return statistics.median(times), max(times)


def _turn(application: Any) -> None:
    from PySide6.QtCore import QEvent

    application.processEvents()
    application.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def _wait(condition: Callable[[], bool]) -> None:
    from PySide6.QtWidgets import QApplication

    deadline = time.monotonic() + 600
    while _turn(QApplication.instance()) or not condition():
        if time.monotonic() > deadline:
            raise TimeoutError
        time.sleep(0.001)


def _frame(change: Callable[[], None]) -> float:
    from PySide6.QtWidgets import QApplication

    began = time.perf_counter()
    change()
    for _ in range(3):  # The scene notes what changed, asks for a repaint, and paints.
        QApplication.processEvents()
    return 1000 * (time.perf_counter() - began)


def _report(**figures: object) -> None:
    print(json.dumps(figures), flush=True)
    os._exit(0)


if __name__ == "__main__":
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    globals()[sys.argv[1]](sys.argv[2])
