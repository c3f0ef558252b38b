"""A process of its own for whatever may hang, crash or eat memory, so that it never shares one with the alarms."""

import ctypes
import faulthandler
import multiprocessing
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any, Self

import psutil

from companion.errors import UserError
from companion.estimation.plugins.guard import Pulse, explain

PATIENCE = 8.0
"""Seconds that a plugin may take over one moment, or over being imported. Another has then taken over within 15."""
MEMORY = 3 << 29
"""Bytes."""

_POLL = 0.2
_PR_SET_PDEATHSIG = 1
_SPAWN = multiprocessing.get_context("spawn")


class ChildFailed(UserError):
    """The process has been ended. `plugin` names the one that was running, if any was."""

    def __init__(self, reason: str, plugin: str = "") -> None:
        super().__init__(f"The plugin {plugin} failed: {reason}." if plugin else f"The work was given up: {reason}.")
        self.reason, self.plugin = reason, plugin


class _Beat(ctypes.Structure):
    _fields_ = (("plugin", ctypes.c_char * 1024), ("count", ctypes.c_uint32))


class _SharedPulse(Pulse):
    """Kept in memory that the parent reads, even after a crash."""

    def __init__(self, beat: _Beat) -> None:
        self._beat = beat

    def enter(self, plugin: str) -> None:
        self._beat.plugin = plugin.encode(errors="replace")[:1023]
        self._beat.count += 1

    def leave(self) -> None:
        self._beat.plugin = b""


class Parent:
    """What a function that runs in the child is given first."""

    def __init__(self, pipe: Connection, pulse: Pulse) -> None:
        self._pipe, self.pulse = pipe, pulse
        self.kept: Any = None
        """Whatever one call leaves for the next."""

    def progress(self, share: float) -> None:
        self._pipe.send(("progress", share))


class Child:
    """One thread at a time may `call`. On Linux it ends with the thread that made it, so that one must outlive it."""

    def __init__(self, patience: float = PATIENCE, *, first: Callable[[], object] | None = None) -> None:
        """`first` is done at once, such as loading what the first call will need."""
        self.patience = patience
        self._beat = _SPAWN.RawValue(_Beat)
        self._pipe, theirs = _SPAWN.Pipe()
        self._process = _SPAWN.Process(target=_serve, args=(theirs, self._beat, first), daemon=True)
        with theirs:
            self._process.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()

    def call(
        self,
        function: Callable[..., Any],
        *arguments: Any,
        progress: Callable[[float], None] | None = None,
        strict: bool = False,
    ) -> Any:
        """Runs `function(parent, *arguments)` there. A `UserError` or `OSError` comes through as it is.

        With `strict` it also counts as hung between calls into plugins, as it is when one's thread holds the lock.
        Polls are counted rather than seconds, so a computer that wakes from sleep blames no plugin.
        """
        seen, still, share = None, 0, 0.0
        try:
            if ailment := self.ailment():
                raise self._failed(ailment)
            self._pipe.send((function, arguments))
            while True:
                if self._pipe.poll(_POLL):
                    what, value = self._pipe.recv()
                    if what != "progress":
                        break
                    share = value
                else:
                    beat = (strict or self._beat.plugin) and self._beat.count
                    seen, still = beat, still + 1 if beat and beat == seen else 0
                    if still * _POLL >= self.patience:
                        raise self._failed(f"it did not answer within {self.patience:g} s")
                if ailment := self.ailment():
                    raise self._failed(ailment)
                if progress:
                    progress(share)  # Also while there is none, since it may raise to cancel.
        except (EOFError, OSError):
            self._process.join(1)
            raise self._failed(self.ailment() or "it closed its connection") from None
        if what == "failed":
            raise self._failed(value)
        if what == "refused":
            raise value
        return value

    def ailment(self) -> str:
        """Why the process cannot go on, if it has died or holds too much memory."""
        if (code := self._process.exitcode) is not None:
            return f"it crashed ({signal.strsignal(-code)})" if code < 0 else f"it exited with status {code}"
        with suppress(psutil.Error):
            if psutil.Process(self._process.pid).memory_info().rss > MEMORY:
                return f"it took over {MEMORY / (1 << 30):.2g} GB of memory"
        return ""

    def kill(self) -> None:
        """From any thread."""
        self._process.kill()
        self._process.join(5)

    def _failed(self, reason: str) -> ChildFailed:
        plugin = self._beat.plugin.decode(errors="replace")
        self.kill()
        return ChildFailed(reason, plugin)


def _serve(pipe: Connection, beat: _Beat, first: Callable[[], object] | None) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the parent.
    multiprocessing.current_process().daemon = False  # A plugin may start processes of its own.
    sys.stdout = sys.stderr  # What a plugin prints stays out of the results.
    _end_with_parent()
    if first:
        first()
    parent = Parent(pipe, _SharedPulse(beat))
    with suppress(EOFError, BrokenPipeError):
        while True:
            function, arguments = pipe.recv()
            try:
                pipe.send(("done", function(parent, *arguments)))
            except (UserError, OSError) as error:
                pipe.send(("refused", error))
            except MemoryError:
                pipe.send(("failed", "it ran out of memory"))
            except BaseException as error:
                traceback.print_exception(error)
                pipe.send(("failed", explain(error) or type(error).__name__))
    os._exit(0)  # Without waiting for a plugin's threads.


def _end_with_parent() -> None:
    """Also when the parent is killed outright, and while a plugin holds the interpreter's lock."""
    parent = multiprocessing.parent_process()
    assert parent
    by_kernel = sys.platform == "linux" and not ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)

    def watch() -> None:
        with open(os.devnull, "w") as nowhere:  # noqa: PTH123
            while not wait([parent.sentinel], None if by_kernel else 5):
                # This timer needs no lock: it ends the process unless it is set again in time.
                faulthandler.dump_traceback_later(120, exit=True, file=nowhere)
        os._exit(0)

    threading.Thread(target=watch, name="parent", daemon=True).start()
