import io
import sys
import wave

import numpy as np
import pytest

from companion.alarms.alarms import AlarmChange
from companion.alarms.kinds import KINDS
from companion.alarms.settings import AlarmSettings
from companion.live.notify.announcer import Announcer
from companion.live.notify.sound import LOUDEST, SOUNDS, render
from tests.support import wait_for

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the stand-in players are shell scripts")


@pytest.fixture
def rig(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    warnings, notices = [], []
    announcer = Announcer(
        lambda: AlarmSettings(sounds={"high": "siren"}), warnings.append, lambda *n: notices.append(n)
    )

    def install(name, script):
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)

    yield announcer, install, warnings, notices
    announcer.stop()


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_sounds_and_notifies_by_one_path(rig, tmp_path, kind):
    announcer, install, warnings, notices = rig
    install("pw-play", "exit 1")
    install("aplay", f'/bin/cp "$2" {tmp_path}/part && /bin/mv {tmp_path}/part {tmp_path}/heard')
    announcer.start()
    announcer.announce([AlarmChange(0, kind, "repeated", "Why.", LOUDEST)])
    wait_for((tmp_path / "heard").exists)
    assert (tmp_path / "heard").read_bytes() == render("siren" if kind == "high" else KINDS[kind].sound, LOUDEST)
    assert notices == [(KINDS[kind].title, "Why.")] and not warnings


def test_a_missing_speaker_is_reported_before_any_alarm(rig):
    announcer, _, warnings, _ = rig
    announcer.start()
    wait_for(lambda: warnings)
    assert "no sound device" in warnings[0]


@pytest.mark.parametrize(("answer", "cause"), [("Mute: yes", "muted"), ("auto_null", "dummy output")])
def test_sound_that_goes_nowhere_is_reported(rig, answer, cause):
    announcer, install, warnings, _ = rig
    install("paplay", "exit 0")
    install("pactl", f"echo '{answer}'")
    announcer.start()
    wait_for(lambda: warnings)
    assert cause in warnings[0]


def test_a_test_shows_that_sound_fails_and_that_it_works_again(rig):
    announcer, install, warnings, _ = rig
    install("paplay", "exit 1")
    announcer.start()
    announcer.test("low", "falling")
    wait_for(lambda: warnings)
    install("paplay", "exit 0")
    announcer.test("low", "falling")
    wait_for(lambda: len(warnings) == 2)
    assert warnings == ["Alarms cannot be heard: paplay could not play.", ""]


@pytest.mark.parametrize("sound", SOUNDS)
def test_each_step_is_louder(sound):
    def peak(loudness):
        with wave.open(io.BytesIO(render(sound, loudness))) as file:
            return np.frombuffer(file.readframes(file.getnframes()), "<i2").max()

    assert 5000 < peak(1) < peak(2) < peak(3) < peak(LOUDEST) == peak(99)
