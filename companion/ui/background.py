"""Doing work off the window's thread."""

import threading
import traceback
from collections.abc import Callable
from functools import cache

from PySide6.QtCore import QCoreApplication, QObject, Qt, Signal
from shiboken6 import isValid

from companion.errors import UserError

Progress = Callable[[float], None]


class _Courier(QObject):
    """It lives as long as the app. A signal sent from another thread by an object that is being deleted can crash."""

    sent = Signal(object)

    def __init__(self) -> None:
        super().__init__(QCoreApplication.instance())
        self.sent.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    def _deliver(self, parcel: tuple[QObject, Callable[[], object]]) -> None:
        owner, call = parcel
        if isValid(owner):
            call()


_courier = cache(_Courier)


def poster(owner: QObject) -> Callable[[Callable[[], object]], None]:
    """Any thread may hand the result a call, to be made on the window's thread if `owner` still exists."""
    courier = _courier()
    return lambda call: courier.sent.emit((owner, call))


class Cancelled(Exception):
    """Raised by a job's `progress` once it has been cancelled."""


class Job(QObject):
    """Runs `work(progress)` on a thread. Its signals arrive on the window's thread, and none after `cancel`."""

    progressed = Signal(float)
    finished = Signal(object)
    failed = Signal(object)
    """The exception; `error_text` words it."""

    def __init__(self, work: Callable[[Progress], object], parent: QObject) -> None:
        super().__init__(parent)
        self._work, self._cancelled = work, threading.Event()
        self._post = poster(self)

    def start(self) -> None:
        threading.Thread(target=self._run, name="job", daemon=True).start()

    def cancel(self) -> None:
        self._cancelled.set()

    def _progress(self, share: float) -> None:
        if self._cancelled.is_set():
            raise Cancelled
        self._report("progressed", share)

    def _run(self) -> None:
        try:
            self._report("finished", self._work(self._progress))
        except Exception as error:
            if not isinstance(error, UserError | OSError | Cancelled):
                traceback.print_exception(error)
            self._report("failed", error)

    def _report(self, signal: str, value: object) -> None:
        self._post(lambda: self._cancelled.is_set() or getattr(self, signal).emit(value))


def error_text(error: BaseException) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error) if isinstance(error, UserError) else f"Something went wrong: {type(error).__name__}: {error}"
