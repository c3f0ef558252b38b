import random

import pytest

from companion.api import Event
from companion.estimation.history import ListHistory
from companion.live.display.streams import Streams
from tests.support import at

KINDS = ("glucose", "heart_rate", "steps")


@pytest.mark.parametrize("seed", range(5))
def test_the_spans_follow_late_and_withdrawn_readings(seed):
    chance, history = random.Random(seed), ListHistory([])
    streams = Streams(history, lambda: None)
    streams.worker.start()
    streams.watch()
    streams.worker.wait_idle(30)
    for _ in range(60):
        if history.events and chance.random() < 0.45:
            event = history.events.pop(chance.randrange(len(history.events)))
        else:
            event = Event(at(chance.randrange(80)), chance.choice(KINDS), 100)
            history.events = sorted([*history.events, event])
        streams.changed_from(event.time)
        assert streams.worker.wait_idle(30)
        assert streams.spans == {kind: span for kind in KINDS if (span := history.span([kind]))}
    streams.worker.stop()
