"""Fixtures for every test. No test touches the user's own folders."""

import gc
import multiprocessing
import os
import sys
from functools import cache
from importlib import metadata
from pathlib import Path

import pytest
from hypothesis import settings

from companion.cli.main import main
from tests.loopback_only import loopback_only

__all__ = ["loopback_only"]

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Where bytecode is not written, each child process would compile the project anew: a fifth of the suite's time.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
settings.load_profile("seeded")

SHARED = Path(__file__).parents[2] / "shared"


def pytest_collection_finish():
    """All that has been imported stays for good, and each full collection would go through it."""
    gc.collect()
    gc.freeze()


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


@pytest.fixture(scope="session", autouse=True)
def entry_points_read_once():
    """Hundreds of registries are made, and each would go through all installed packages. A new path is read anew."""
    read = metadata.entry_points
    on_path = cache(lambda path, **selection: read(**selection))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(metadata, "entry_points", lambda **selection: on_path(tuple(sys.path), **selection))
        yield


@pytest.fixture
def quick_children(monkeypatch):
    """Each child is still a process of its own, but a copy of one that has done the imports, and has its environment.

    The tests of reading files, and those that run the real command, start theirs afresh as the app does.
    """
    if sys.platform == "linux":
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(["tests.warm_start"])
        monkeypatch.setattr("companion.live.child._SPAWN", context)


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
