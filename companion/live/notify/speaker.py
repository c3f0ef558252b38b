"""Playing samples through miniaudio, which needs no outside program and stops at once."""

import ctypes
import os
import sys
import threading
from collections.abc import Generator
from contextlib import suppress
from typing import Any

_BACKENDS = ("WASAPI", "DSOUND", "COREAUDIO", "PULSEAUDIO", "ALSA", "SNDIO")
"""Left to choose, miniaudio falls back on its null backend, which plays to nowhere."""
_PERIOD_MILLISECONDS = 50
_TAIL = 0.3
"""Seconds of silence after the sound, so that closing the device cuts none of it off."""
_PATIENCE = 2.0
_NO_DEVICE = "no sound device was found"
_in_use = threading.Lock()
"""Held for good by a device that hangs, so that the next alarm goes straight to the players."""


def play_samples(samples: bytes, rate: int, hushed: threading.Event) -> str:
    """Blocks until these 16-bit mono samples have played, or `hushed` is set. Returns why they could not be played.

    Without any, it only opens the device. That is done on another thread, since a sound server can hang.
    """
    if os.environ.get("COMPANION_SOUND") == "players":
        return _NO_DEVICE
    if not _in_use.acquire(timeout=_TAIL):
        return "the sound device does not answer"
    opened, outcome = threading.Event(), []

    def work() -> None:
        try:
            with _open(rate) as device:
                opened.set()
                outcome.append(_feed(device, samples, rate, hushed) if samples else "")
        except Exception:  # Its own errors, and those of a library that will not load.
            outcome.append("the sound device failed" if opened.is_set() else _NO_DEVICE)
        finally:
            opened.set()
            _in_use.release()

    thread = threading.Thread(target=work, name="speaker", daemon=True)
    thread.start()
    if opened.wait(_PATIENCE):
        thread.join(len(samples) / (2 * rate) + 2 * _PATIENCE)
    return outcome[0] if outcome else "the sound device does not answer"


def _open(rate: int) -> Any:
    import miniaudio

    if sys.platform == "linux":
        _quieten_alsa()
    for name in _BACKENDS:
        with suppress(miniaudio.MiniaudioError):
            return miniaudio.PlaybackDevice(
                nchannels=1,
                sample_rate=rate,
                buffersize_msec=_PERIOD_MILLISECONDS,
                backends=[miniaudio.Backend[name]],
                app_name="Glucose Companion",
            )
    raise OSError(_NO_DEVICE)


def _quieten_alsa() -> None:
    """It prints dozens of lines for a missing card. Any C function that ignores its arguments does as a handler."""
    with suppress(OSError, AttributeError):
        ctypes.CDLL("libasound.so.2").snd_lib_error_set_handler(ctypes.CDLL(None).getpid)


def _feed(device: Any, samples: bytes, rate: int, hushed: threading.Event) -> str:
    samples += bytes(2 * int(_TAIL * rate))
    ended = threading.Event()

    def pieces() -> Generator[bytes, int, None]:
        position, frames = 0, (yield b"")
        while position < len(samples) and not hushed.is_set():
            piece, position = samples[position : position + 2 * frames], position + 2 * frames
            frames = yield piece
        ended.set()
        while True:  # Were it to end, miniaudio would take the device for stopped, and not stop it.
            yield b""

    source = pieces()
    next(source)
    device.start(source)
    return "" if ended.wait(len(samples) / (2 * rate) + _PATIENCE) else "the sound device stopped playing"
