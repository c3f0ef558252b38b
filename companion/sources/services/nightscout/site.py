"""Requests to a Nightscout site, or to the web service of xDrip+ or Juggluco."""

import hashlib
import math
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from datetime import UTC, datetime
from typing import NamedTuple
from urllib.parse import quote

from companion.api import MINUTE
from companion.readings.nightscout.mapping import Upload, date_of, fields_of, is_valid, uploads_of
from companion.readings.nightscout.sgv import number_in
from companion.sources.paired_devices import Paired
from companion.sources.problems import DeviceError
from companion.sources.services.http import Http, Reply
from companion.sources.services.service_clock import StatedTime

_PAGE = 1000
_MOST_PAGES = 200
_YEAR_2001, _YEAR_2286 = 1e9, 1e10
_XDRIP = "/sgv.json"
_NOT_A_SITE = "That address does not serve glucose as Nightscout, xDrip+ or Juggluco do. Check it."


def _in_milliseconds(time: float) -> str:
    return str(round(time * 1000))


def _in_iso(time: float) -> str:
    return datetime.fromtimestamp(time, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


class Collection(NamedTuple):
    paths: tuple[str, ...]
    """Nightscout's and Juggluco's, then that of xDrip+."""
    dated_by: str = "date"
    date: Callable[[float], str] = _in_milliseconds


GLUCOSE = Collection(("/api/v1/entries/sgv.json", _XDRIP))
FINGERSTICKS = Collection(("/api/v1/entries/mbg.json",))
TREATMENTS = Collection(("/api/v1/treatments.json", "/treatments.json"), "created_at", _in_iso)


class Page(NamedTuple):
    uploads: list[Upload]
    bad: list[str]
    """Each record that could not be used, as text."""
    oldest: float
    stated: StatedTime | None


class NotServed(DeviceError):
    """The site has no such collection, or not for this secret."""


class Site:
    """Raises `DeviceError` for whatever goes wrong."""

    def __init__(self, device: Paired, secret: str) -> None:
        self._base = device.address + f"/{quote(secret)}" * device.secret_in_path
        # A token goes here too, since proxies log addresses. xDrip+ refuses the header when it has no secret.
        self._headers = {"api-secret": hashlib.sha1(secret.encode()).hexdigest()} if secret else {}
        self._paths: dict[Collection, str] = {}

    async def pages(self, http: Http, collection: Collection, since: float, now: float) -> AsyncIterator[Page]:
        """The records from `since` on, the newest page first. Both times are by the site's clock."""
        count = min(_PAGE, int(max(0, now - since) / MINUTE) + 10)
        field, before = f"find[{collection.dated_by}]", math.inf
        query = {"count": str(count), f"{field}[$gte]": collection.date(since)}
        if collection is GLUCOSE:  # Else Juggluco thins its readings, and xDrip+ stops at the last sensor change.
            query |= {"interval": "0", "all_data": "1"}
        for _ in range(_MOST_PAGES):
            page = await self._get(http, collection, query)
            yield page
            # A short page is not the end, since a site may cap its size; and the phone apps cannot page at all.
            if not since + MINUTE < page.oldest < before:
                return
            # Records of one moment may lie on both sides of a page's end.
            before = page.oldest
            query[f"{field}[$lt]"] = collection.date(before + 0.001)

    async def _get(self, http: Http, collection: Collection, query: dict[str, str]) -> Page:
        for path in sorted(collection.paths, key=lambda path: path != self._paths.get(collection)):
            reply = await http.request("GET", self._base + path, params=query, headers=self._headers)
            if reply.status not in (400, 404):
                self._paths[collection] = path
                break
        return _page(_records(reply), reply.stated, from_xdrip=path == _XDRIP)


def _records(reply: Reply) -> list[object]:
    if reply.status in (401, 403):
        raise NotServed("The site refused the token or secret. Add the follower again with the right one.")
    if reply.status == 429 and "retry-after" in reply.headers:
        raise reply.wait("The site")
    if reply.status == 429 or reply.status >= 500:
        raise DeviceError(f"The site is busy or down (HTTP {reply.status}). It will be tried again.", alarming=False)
    if 300 <= reply.status < 400:
        raise NotServed("The site has moved, perhaps to https. Add the follower again with its new address.")
    # For nothing, xDrip+ sends an empty body and Juggluco an empty object.
    records = reply.json() if reply.body.strip() else []
    if reply.status not in (200, 204) or not (isinstance(records, list) or records == {}):
        raise NotServed(_NOT_A_SITE)
    return list(records)


def _page(records: list[object], stated: StatedTime | None, *, from_xdrip: bool) -> Page:
    uploads, bad, oldest = [], [], math.inf
    for record in records:
        fields = fields_of(record)
        time, started = _time(date_of(fields)), _time(fields.get("sessionstartdate"))
        found, unusable = uploads_of(fields, time, started, from_xdrip=from_xdrip)
        if not math.isnan(time):
            uploads += found
            oldest = min(oldest, time)
        if math.isnan(time) or (is_valid(fields) and (unusable or (fields.get("type") == "sgv" and not found))):
            bad.append(str(record))
    return Page(uploads, bad, oldest, stated)


def _time(date: object) -> float:
    """From milliseconds, seconds or ISO 8601; else NaN."""
    time = number_in(date)
    if isinstance(date, str) and math.isnan(time):
        with suppress(ValueError, OverflowError):
            moment = datetime.fromisoformat(date.strip())
            time = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    time = round(time / 1000 if time > _YEAR_2286 else time, 3)
    return time if _YEAR_2001 < time < _YEAR_2286 else math.nan
