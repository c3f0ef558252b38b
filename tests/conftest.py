"""Fixtures for every test. No test touches the user's own folders."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

from companion.cli.main import main
from tests.loopback_only import loopback_only

__all__ = ["loopback_only"]

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
settings.load_profile("seeded")

SHARED = Path(__file__).parents[2] / "shared"


@pytest.fixture(autouse=True)
def data_dir(tmp_path, monkeypatch):
    folder = tmp_path / "data"
    monkeypatch.setenv("COMPANION_DATA_DIR", str(folder))
    monkeypatch.setenv("COMPANION_SOUND", "players")  # So that a test with no PATH makes no sound.
    monkeypatch.setenv("WAKEPY_FAKE_SUCCESS", "1")
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "share"))
    monkeypatch.setenv("PYTHON_KEYRING_BACKEND", "keyring.backends.fail.Keyring")
    return folder


@pytest.fixture(scope="session")
def qapp_cls():
    from companion.ui.application import Application

    return Application


@pytest.fixture
def shared():
    """The folder of real recordings, exports and packets, which is not part of the project."""
    if not (SHARED / "recordings").is_dir():
        pytest.skip("needs the real recordings in ../shared, which may not be redistributed")
    return SHARED


@pytest.fixture
def companion(capsys):
    """Runs the command line in this process; returns the exit code, standard output and standard error."""

    def run(*arguments):
        code = 0
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            code = stop.code or 0
        out, err = capsys.readouterr()
        return (1, out, err + code + "\n") if isinstance(code, str) else (code, out, err)

    return run
