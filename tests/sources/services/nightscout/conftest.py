import pytest

from tests.sources.services.nightscout.site import Site


@pytest.fixture
def site(rig, restart):
    with Site(rig.clock) as server:
        yield server
        rig.hub.stop()
