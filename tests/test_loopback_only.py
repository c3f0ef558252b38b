"""Spies take the place of the system's calls here, so nothing leaves even if the guard is broken."""

import socket

import httpx
import pytest

from tests.loopback_only import watch

AWAY = "elsewhere.invalid"


@pytest.fixture
def spied():
    calls = []
    with pytest.MonkeyPatch.context() as patch:
        for name in ("getaddrinfo", "gethostbyname"):
            patch.setattr(socket, name, lambda *arguments, **_: calls.append(arguments) or [])
        for name in ("connect", "connect_ex", "sendto"):
            patch.setattr(socket.socket, name, lambda _, *arguments: calls.append(arguments))
        watching = watch(patch)
        next(watching)
        with socket.socket() as own:
            yield own, calls, watching


@pytest.mark.parametrize(
    "reach",
    [
        lambda own: own.connect((AWAY, 9)),
        lambda own: own.connect_ex(("192.0.2.1", 9)),  # Reserved for documentation.
        lambda own: own.sendto(b"", (AWAY, 9)),
        lambda _: socket.getaddrinfo(host=AWAY, port=9),
        lambda _: socket.gethostbyname(AWAY),
        lambda _: httpx.get(f"http://{AWAY}"),
    ],
)
def test_elsewhere_is_refused_first_and_fails_the_test_though_the_error_is_caught(spied, reach):
    own, calls, watching = spied
    with pytest.raises((PermissionError, httpx.ConnectError)):
        reach(own)
    assert not calls
    with pytest.raises(pytest.fail.Exception, match="beyond loopback"):
        next(watching)


def test_loopback_passes(spied):
    own, calls, watching = spied
    own.connect(("127.0.0.1", 9))
    socket.getaddrinfo("localhost", 9)
    assert len(calls) == 2 and next(watching, "done") == "done"


def test_every_test_is_watched(request):
    assert "loopback_only" in request.fixturenames and socket.socket.connect.__wrapped__
