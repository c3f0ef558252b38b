import pytest

from companion.sources.bluetooth.radio import Pace, Radio
from companion.sources.hub import Hub
from tests.sources.rig import until

PACE = Pace(first_retry=0.005, poll=0.01, watch=None)


@pytest.fixture
def restart(rig, secrets):
    """Starts the rig's hub afresh, with a poll every hundredth of a second."""

    def start(pace=PACE):
        if rig.hub:
            rig.hub.stop()
        rig.hub = Hub(rig.sink, rig.computer_clock, Radio(pace))
        rig.do(lambda: None)

    start()
    return start


@pytest.fixture
def more_requests():
    def wait(server, count=6):
        wanted = len(server.requests) + count
        until(lambda: len(server.requests) >= wanted)

    return wait
