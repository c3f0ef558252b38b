import asyncio
import time

import pytest

from companion.sources.services.http import Http, Unreachable


def test_a_proxy_that_cannot_be_used_is_named(monkeypatch):
    """No request is made: the client cannot even be set up."""
    monkeypatch.setenv("ALL_PROXY", "socks://127.0.0.1")  # As GNOME writes it.

    async def set_up():
        async with Http("The site", "", time.time, 1):
            pass

    with pytest.raises(Unreachable, match="proxy cannot be used"):
        asyncio.run(set_up())
