"""The follower's requests. No message made here holds the secret."""

import asyncio
import hashlib
import re
from collections.abc import AsyncIterator
from typing import Self

import httpx

from companion.api import MINUTE
from companion.sources.bluetooth.wire import BadPacket
from companion.sources.device_feed import DeviceFeed
from companion.sources.problems import DeviceError
from companion.sources.services.nightscout.entries import Entry, decode_entries
from companion.sources.services.service_clock import StatedTime, stated_time

_PATHS = ("/api/v1/entries/sgv.json", "/sgv.json")
"""Nightscout's and Juggluco's, then that of xDrip+."""
_TOKEN = re.compile(r"\w*-[0-9a-f]{16}")
"""The shape of a Nightscout access token. Anything else is an API secret."""
_PAGE = 1000
_MOST_PAGES = 200
_LARGEST_REPLY = 8 << 20
_NOT_A_SITE = "That address does not serve glucose as Nightscout, xDrip+ or Juggluco do. Check it."


class Site:
    """Raises `DeviceError` for whatever goes wrong."""

    def __init__(self, feed: DeviceFeed, secret: str) -> None:
        self._feed, self._paths = feed, list(_PATHS)
        self._token = {"token": secret} if _TOKEN.fullmatch(secret) else {}
        # xDrip+ turns away a request that has the header when it has no secret.
        headers = {"api-secret": hashlib.sha1(secret.encode()).hexdigest()} if secret else {}
        # Plain HTTP goes to a phone on the local network, which a proxy could not reach.
        use_proxy = feed.device.address.startswith("https:")
        self._client = httpx.AsyncClient(headers=headers, timeout=feed.pace.call, trust_env=use_proxy)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._client.aclose()

    async def pages(self, since: float, now: float) -> AsyncIterator[tuple[list[Entry], StatedTime | None]]:
        """The entries from `since` on, the newest page first. Both times are by the site's clock."""
        count = min(_PAGE, int(max(0, now - since) / MINUTE) + 10)
        query = {"count": str(count), "find[date][$gte]": str(int(since * 1000))}
        before: int | None = None
        for _ in range(_MOST_PAGES):
            entries, stated = await self._get(query if before is None else query | {"find[date][$lt]": str(before)})
            yield [entry for entry in entries if entry.time >= since], stated
            oldest = min((entry.milliseconds for entry in entries), default=None)
            # A short page is not the end, since a site may cap its size; and the phone apps cannot page at all.
            if oldest is None or oldest / 1000 <= since + MINUTE or (before is not None and oldest >= before):
                return
            before = oldest

    async def _get(self, query: dict[str, str]) -> tuple[list[Entry], StatedTime | None]:
        status, body, stated = await self._request(self._paths[0], query)
        if status in (400, 404):
            self._paths.reverse()
            status, body, stated = await self._request(self._paths[0], query)
        if status in (401, 403):
            raise DeviceError("The site refused the token or secret. Add the follower again with the right one.")
        if status == 429 or status >= 500:
            raise DeviceError(f"The site is busy or down (HTTP {status}). It will be tried again.", alarming=False)
        if 300 <= status < 400:
            # Following it would hand the secret to whoever is named.
            raise DeviceError("The site has moved, perhaps to https. Add the follower again with its new address.")
        if status not in (200, 204):
            raise DeviceError(_NOT_A_SITE)
        try:
            entries, undated = decode_entries(body)
        except BadPacket:
            self._feed.skip()
            raise DeviceError(_NOT_A_SITE) from None
        self._feed.skip(undated)
        return entries, stated

    async def _request(self, path: str, query: dict[str, str]) -> tuple[int, bytes, StatedTime | None]:
        url, body, asked = self._feed.device.address + path, bytearray(), self._feed.clock()
        try:
            async with (
                asyncio.timeout(2 * self._feed.pace.call),
                self._client.stream("GET", url, params=query | self._token) as response,
            ):
                stated = stated_time(response.headers, asked, self._feed.clock())
                async for chunk in response.aiter_bytes():
                    body += chunk
                    if len(body) > _LARGEST_REPLY:
                        raise DeviceError(_NOT_A_SITE)
        except (httpx.InvalidURL, UnicodeError):
            raise DeviceError(_NOT_A_SITE) from None
        except (httpx.HTTPError, TimeoutError) as error:
            if "CERTIFICATE" in str(error):
                raise DeviceError("The site's certificate is not valid. Check it, and this computer's clock.") from None
            raise DeviceError("The site does not answer. Check the network and the address.", alarming=False) from None
        return response.status_code, bytes(body), stated
