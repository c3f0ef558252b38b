"""Fails any test that reaches for more than loopback or a Unix socket, before a packet or a name look-up leaves."""

import functools
import ipaddress
import os
import socket

import pytest

_LOOKUPS = ("getaddrinfo", "gethostbyname", "gethostbyname_ex", "gethostbyaddr", "getnameinfo")
_ADDRESS_AT = {"connect": 0, "connect_ex": 0, "sendto": -1, "sendmsg": 3}
"""Where each method of a socket has the address among its arguments."""


def is_local(host):
    host = host.decode() if isinstance(host, bytes) else host
    try:
        return host in (None, "localhost") or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def looked_up(host=None, *_, **__):
    return host[0] if isinstance(host, tuple) else host


def addressed(place):
    def host(own, *arguments):
        over_ip = own.family in (socket.AF_INET, socket.AF_INET6)
        return arguments[place][0] if over_ip and len(arguments) > place else None

    return host


def guarded(call, host_of, refused):
    """The refusal is also noted, since the app takes it for an outage and carries on."""

    @functools.wraps(call)
    def guard(*arguments, **options):
        if not is_local(host := host_of(*arguments, **options)):
            refused.append(host)
            raise PermissionError(f"a test may not reach {host}")
        return call(*arguments, **options)

    return guard


def watch(patch):
    refused = []
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        patch.delenv(name)  # A proxy on loopback would pass a request on.
    for name in _LOOKUPS:
        patch.setattr(socket, name, guarded(getattr(socket, name), looked_up, refused))
    for name, place in _ADDRESS_AT.items():
        if hasattr(socket.socket, name):
            patch.setattr(socket.socket, name, guarded(getattr(socket.socket, name), addressed(place), refused))
    yield
    if refused:
        pytest.fail(f"the test reached beyond loopback, for {sorted(set(map(str, refused)))}")


@pytest.fixture(autouse=True)
def loopback_only():
    with pytest.MonkeyPatch.context() as patch:
        yield from watch(patch)
