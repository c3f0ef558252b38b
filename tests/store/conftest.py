import pytest

from companion.store.log import Log


@pytest.fixture
def log(data_dir):
    with Log.open(data_dir) as opened:
        yield opened
