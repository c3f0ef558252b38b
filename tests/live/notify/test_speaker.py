"""Only miniaudio's null backend is ever opened here, so nothing is heard."""

import threading

import miniaudio
import pytest

from companion.live.notify import sound, speaker


@pytest.fixture
def played(monkeypatch):
    """The pieces that the device has taken."""
    pieces, convert = [], miniaudio._bytes_from_generator_samples
    monkeypatch.delenv("COMPANION_SOUND")
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(speaker, "_BACKENDS", ("NULL",))
    monkeypatch.setattr(
        miniaudio, "_bytes_from_generator_samples", lambda piece: pieces.append(piece) or convert(piece)
    )
    return pieces


def test_every_sample_reaches_the_device_with_no_player(played, monkeypatch):
    monkeypatch.setitem(sound.SOUNDS, "chime", ((880, 0.05),))
    assert sound.sound_problem() == "" and not played
    assert sound.play("chime", 1, threading.Event()) == ""
    assert b"".join(played).rstrip(b"\0") == sound.render("chime", 1).partition(b"data")[2][4:].rstrip(b"\0")


def test_nothing_is_played_after_a_snooze(played):
    class AfterTwoPieces(threading.Event):
        def is_set(self):
            return len(played) >= 2

    assert sound.play("siren", 4, AfterTwoPieces()) == ""
    assert len(list(filter(None, played))) == 2


def test_the_null_backend_is_not_taken_for_a_speaker(monkeypatch):
    opened = miniaudio.PlaybackDevice

    def only_null(backends=None, **options):
        if backends and miniaudio.Backend.NULL not in backends:
            raise miniaudio.MiniaudioError("cannot init context")
        return opened(backends=[miniaudio.Backend.NULL], **options)

    monkeypatch.delenv("COMPANION_SOUND")
    monkeypatch.setattr(miniaudio, "PlaybackDevice", only_null)
    assert speaker.play_samples(bytes(100), 22050, threading.Event()) == "no sound device was found"


def test_a_device_that_hangs_gives_way_and_is_used_again_once_it_answers(played, monkeypatch):
    answers, opened = threading.Event(), speaker._open
    with monkeypatch.context() as hanging:
        hanging.setattr(speaker, "_open", lambda rate: answers.wait() and opened(rate))
        hanging.setattr(speaker, "_PATIENCE", 0.05)
        for _ in range(2):
            assert "does not answer" in speaker.play_samples(b"", 22050, threading.Event())
    answers.set()
    with speaker._in_use:
        pass
    assert speaker.play_samples(b"", 22050, threading.Event()) == ""
