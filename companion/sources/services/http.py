"""Requests to a service. No message made here holds an address, which may carry a session's id or a secret."""

import asyncio
import json
import re
import ssl
from collections.abc import Mapping
from contextlib import suppress
from email.utils import parsedate_to_datetime
from functools import cache
from typing import Any, NamedTuple, Self
from urllib.parse import urlsplit

import httpx

from companion.api import DAY, MINUTE
from companion.clock import Clock
from companion.sources.problems import DeviceError
from companion.sources.services.loopback import is_loopback
from companion.sources.services.service_clock import StatedTime, stated_time

AGAIN = " It will be tried again."
PROXY_ERRORS = (ImportError, ValueError, httpx.InvalidURL)
"""What making a client raises for a proxy that it cannot use, such as one for SOCKS."""
BAD_PROXY = "The system's proxy cannot be used. Set ALL_PROXY and HTTPS_PROXY to an http:// address, or unset them."
_LARGEST_REPLY = 8 << 20
_USUAL_WAIT = 5 * MINUTE


class Unreachable(DeviceError):
    """The request never left, so the service cannot hold it against the account."""


class Expired(Exception):
    """The session or token is no longer good."""


class Wait(DeviceError):
    """The service is to be left alone for so many seconds; if infinitely many, until the user acts."""

    def __init__(self, text: str, seconds: float, *, alarming: bool = True) -> None:
        super().__init__(text, alarming=alarming)
        self.seconds = seconds


class Reply(NamedTuple):
    status: int
    body: bytes
    headers: Mapping[str, str]
    stated: StatedTime | None

    def json(self) -> Any:
        """Nothing for a body that is not JSON."""
        with suppress(ValueError, RecursionError):
            return json.loads(self.body)
        return None

    def wait(self, title: str) -> Wait:
        """For a reply that says there were too many requests."""
        text, seconds = self.headers.get("retry-after", "").strip(), _USUAL_WAIT
        if re.fullmatch(r"[0-9]{1,9}(\.[0-9]+)?", text):
            seconds = float(text)
        elif self.stated:
            with suppress(ValueError, OverflowError):
                seconds = parsedate_to_datetime(text).timestamp() - self.stated.time
        seconds = min(max(seconds, 1.0), DAY)
        text = f"{title} has had too many requests, and is left alone for {minutes(seconds)}."
        return Wait(text, seconds, alarming=False)

    def trouble(self, title: str) -> DeviceError:
        """For a reply that is neither what was asked for nor a known error."""
        text = f"{title} is down, busy or blocking this app (HTTP {self.status}).{AGAIN}"
        return self.wait(title) if self.status in (429, 430) else DeviceError(text, alarming=False)


def minutes(seconds: float) -> str:
    count = -(-seconds // MINUTE)
    return f"{count:.0f} minute{'s' * (count != 1)}"


def part(reply: Any, *path: str) -> Any:
    """What lies at a path in a JSON reply; nothing if any step is missing or no object."""
    for name in path:
        reply = reply.get(name) if isinstance(reply, dict) else None
    return reply


@cache
def _certificates() -> ssl.SSLContext:
    return httpx.create_ssl_context()


class Http:
    """It follows no redirect, which would hand the secret to whoever is named. Raises `DeviceError`."""

    def __init__(self, title: str, origin: str, clock: Clock, timeout: float) -> None:
        """`origin` is the user's own address for the service, if there is one."""
        self._title, self._clock, self._timeout = title, clock, timeout
        # Plain HTTP goes to a phone on the local network, which a proxy could not reach.
        self._use_proxy = not (origin.startswith("http:") or is_loopback(urlsplit(origin).hostname))

    async def __aenter__(self) -> Self:
        try:
            self._client = httpx.AsyncClient(timeout=self._timeout, trust_env=self._use_proxy, verify=_certificates())
        except PROXY_ERRORS:
            raise Unreachable(BAD_PROXY) from None
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._client.aclose()

    async def request(self, method: str, url: str, **content: Any) -> Reply:
        """`content` are httpx's `headers`, `params` and `json`."""
        body, asked = bytearray(), self._clock()
        try:
            async with asyncio.timeout(2 * self._timeout), self._client.stream(method, url, **content) as response:
                stated = stated_time(response.headers, asked, self._clock())
                async for chunk in response.aiter_bytes():
                    body += chunk
                    if len(body) > _LARGEST_REPLY:
                        raise DeviceError(f"{self._title} sends far more than glucose. Check the address.")
        except (httpx.InvalidURL, UnicodeError):
            raise Unreachable(f"{self._title} cannot be reached at that address. Check it.") from None
        except (httpx.HTTPError, TimeoutError) as error:
            if "CERTIFICATE" in str(error):
                text = f"{self._title} has no valid certificate. Check its address, and this computer's clock."
                raise Unreachable(text) from None
            kind = Unreachable if isinstance(error, httpx.ConnectError | httpx.ConnectTimeout) else DeviceError
            raise kind(f"{self._title} does not answer. Check the network and the address.", alarming=False) from None
        return Reply(response.status_code, bytes(body), response.headers, stated)
