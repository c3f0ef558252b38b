"""Making alarm sounds and playing them through miniaudio, or else through a player that the computer has."""

import io
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
import wave
from contextlib import suppress
from pathlib import Path

import numpy as np

from companion.live.notify.speaker import play_samples

SOUNDS: dict[str, tuple[tuple[int, float], ...]] = {
    "siren": ((1319, 0.14), (880, 0.14)) * 4 + ((0, 0.2),),
    "falling": ((1047, 0.18), (784, 0.18), (587, 0.34), (0, 0.3)),
    "rising": ((587, 0.18), (784, 0.18), (1047, 0.34), (0, 0.3)),
    "double": ((740, 0.16), (0, 0.1), (740, 0.16), (0, 0.55)),
    "chime": ((880, 0.22), (1175, 0.5), (0, 0.3)),
}
"""Pitch in Hz and seconds of each note."""

LOUDEST = 4
_RATE = 22050
_PLAYERS = (("afplay",), ("pw-play",), ("paplay",), ("aplay", "-q"), ("ffplay", "-nodisp", "-autoexit", "-v", "error"))
_WAV_HEADER = 44
_CURE = "Connect a speaker, and check the system's sound settings"


def render(sound: str, loudness: int) -> bytes:
    """A WAV file. Each step of loudness, from 1 to `LOUDEST`, is louder and longer than the last."""
    loudness = max(1, min(loudness, LOUDEST))
    notes = []
    for pitch, seconds in SOUNDS.get(sound, SOUNDS["siren"]):
        times = np.arange(int(seconds * _RATE)) / _RATE
        tone = 0.8 * np.sin(2 * np.pi * pitch * times) + 0.2 * np.sin(6 * np.pi * pitch * times)
        notes.append(tone * np.clip(np.minimum(times, seconds - times) / 0.015, 0, 1))
    samples = np.tile(np.concatenate(notes), loudness + 1) * 32767 * 0.7 ** (LOUDEST - loudness)
    buffer = io.BytesIO()
    with wave.open(buffer, "wb") as file:
        file.setparams((1, 2, _RATE, 0, "NONE", ""))
        file.writeframes(samples.astype("<i2").tobytes())
    return buffer.getvalue()


def _players() -> list[tuple[str, ...]]:
    return [player for player in _PLAYERS if shutil.which(player[0])]


def sound_problem() -> str:
    """Why sound is sure not to be heard, as far as can be told without playing any."""
    if not _players() and (failure := play_samples(b"", _RATE, threading.Event())):
        return f"{failure}. {_CURE}"
    return _server_problem()


def _server_problem() -> str:
    """Linux's sound server takes a sound gladly when it is muted, or has only a dummy to play it on."""
    if b"yes" in _pactl("get-sink-mute", "@DEFAULT_SINK@"):
        return "the computer's sound is muted"
    return f"the computer has only a dummy output. {_CURE}" if b"auto_null" in _pactl("get-default-sink") else ""


def _pactl(*arguments: str) -> bytes:
    with suppress(OSError, subprocess.TimeoutExpired):
        english = os.environ | {"LC_ALL": "C"}
        return subprocess.run(["pactl", *arguments], env=english, capture_output=True, timeout=2, check=False).stdout
    return b""


def play(sound: str, loudness: int, hushed: threading.Event) -> str:
    """Blocks until it has played or `hushed` is set. Returns why it could not be heard; empty if all went well."""
    data = render(sound, loudness)
    if not (cause := play_samples(data[_WAV_HEADER:], _RATE, hushed)):
        return _server_problem()
    try:
        if sys.platform == "win32" and not hushed.is_set():
            import winsound

            winsound.PlaySound(data, winsound.SND_MEMORY)
            return ""
        failures = []
        for player in _players():
            if not (failure := _run(player, data, hushed)):
                return _server_problem()
            failures.append(failure)
        return "; ".join(failures) or f"{cause}. {_CURE}"
    except (OSError, RuntimeError) as error:
        return str(error)


def _run(player: tuple[str, ...], data: bytes, hushed: threading.Event) -> str:
    """On Linux the sound is handed over in memory, so that it plays with the disk full."""
    memory, quiet = Path("/dev/shm"), subprocess.DEVNULL
    with tempfile.NamedTemporaryFile(suffix=".wav", dir=memory if memory.is_dir() else None) as file:
        file.write(data)
        file.flush()
        deadline = time.monotonic() + len(data) / (2 * _RATE) + 4
        with subprocess.Popen([*player, file.name], stdin=quiet, stdout=quiet, stderr=quiet) as process:
            while process.poll() is None:
                if hushed.wait(0.02) or time.monotonic() > deadline:
                    process.kill()
                    return "" if hushed.is_set() else f"{player[0]} did not answer"
    return f"{player[0]} could not play" if process.returncode else ""
