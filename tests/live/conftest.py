from contextlib import ExitStack

import pytest

from companion.clock import SetClock
from companion.live.preferences import Preferences
from companion.live.session import Session
from companion.store.log import Log
from tests import support


@pytest.fixture
def start_session(data_dir, quick_children):
    """Each call starts a live session on the same log, on a clock that the test sets."""
    with ExitStack() as running:

        def start(minutes=0, *, plugins=(), patience=20, **preferences):
            for plugin in plugins:
                support.install(data_dir, plugin)
            log = running.enter_context(Log.open(data_dir))
            clock = SetClock(support.at(minutes))
            session = Session(log, Preferences(timezone="UTC", **preferences), clock, tick=3600, patience=patience)
            session.start()
            running.callback(session.stop)
            return session

        yield start
