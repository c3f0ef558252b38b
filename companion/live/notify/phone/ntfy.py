"""The few requests that we make of an ntfy server. No error's text holds a topic or the token."""

import json
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

import httpx

from companion.errors import UserError
from companion.live.notify.phone.attempts import Outage
from companion.live.notify.phone.settings import Topics
from companion.sources.services.http import BAD_PROXY, PROXY_ERRORS
from companion.sources.services.loopback import is_loopback

_TIMEOUT = httpx.Timeout(15.0, connect=5.0)
_LONGEST_TEXT = 500
"""Characters. The server takes 4,096 bytes."""
_DAY_SPENT = 42908
_WAITING_ID = "glucose-companion"
"""The sequence id of the one message that waits on the server."""


class Unsupported(UserError):
    """The server does not know the request."""


class Ntfy:
    """Its methods block, may be called from several threads at once, and raise `UserError`."""

    def __init__(self, server: str, topics: Topics) -> None:
        self._server, self._topics, self._host = server, topics, urlsplit(server).hostname or ""
        self._last_snooze = ""
        headers = {"Authorization": f"Bearer {topics.token}"} if topics.token else {}
        try:
            self._client = httpx.Client(headers=headers, timeout=_TIMEOUT, trust_env=not is_loopback(self._host))
        except PROXY_ERRORS:
            raise UserError(BAD_PROXY) from None

    def close(self) -> None:
        self._client.close()

    def publish(self, title: str, text: str, priority: int, snooze_code: str = "") -> None:
        text = text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}…"
        text = text.encode(errors="replace").decode()  # A path can hold bytes that are no characters.
        message: dict[str, Any] = {"topic": self._topics.alarms, "title": title, "message": text, "priority": priority}
        if snooze_code:
            url = f"{self._server}/{self._topics.snoozes}"
            message["actions"] = [{"action": "http", "label": "Snooze", "url": url, "body": snooze_code, "clear": True}]
        if not _objects(self._request("POST", "", json=message)):
            raise UserError(f"{self._host} does not answer as an ntfy server does. Check the address and the network.")

    def publish_later(self, title: str, text: str, priority: int, minutes: int) -> bool:
        """In place of the message that is waiting. False if the server cannot replace one. The title is ASCII."""
        headers = {"Title": title, "Priority": str(priority), "In": f"{minutes}m"}
        try:
            reply = self._request("POST", f"{self._topics.alarms}/{_WAITING_ID}", headers=headers, content=text)
        except Unsupported:
            return False
        if not (messages := _objects(reply)):  # A hotel's login page says nothing about the server.
            raise Outage(f"{self._host} cannot be reached. Check the network.")
        return _WAITING_ID in messages[0].values()

    def cancel_later(self) -> None:
        self._request("DELETE", f"{self._topics.alarms}/{_WAITING_ID}")

    def snooze_codes(self) -> list[str]:
        """What Snooze buttons have posted since the last call."""
        query = {"poll": "1"} | ({"since": self._last_snooze} if self._last_snooze else {})
        posts = _objects(self._request("GET", f"{self._topics.snoozes}/json", params=query))
        posts = [post for post in posts if "message" in post]
        if posts:
            self._last_snooze = str(posts[-1].get("id", ""))
        return [str(post["message"]).strip() for post in posts]

    def _request(self, method: str, path: str, **parts: Any) -> httpx.Response:
        try:
            reply = self._client.request(method, f"{self._server}/{path}", **parts)
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            if "CERTIFICATE" in str(error):
                raise Outage(f"{self._host} has no valid certificate. Check it, and this computer's clock.") from None
            raise Outage(f"{self._host} does not answer. Check the network.") from None
        status = reply.status_code
        if reply.is_success:
            return reply
        if status == 429 and any(its.get("code") == _DAY_SPENT for its in _objects(reply)):
            raise UserError(f"{self._host} takes no more messages today.")
        if status in (408, 429) or status >= 500:
            raise Outage(f"{self._host} is busy or down (HTTP {status}).")
        if status in (401, 403):
            raise UserError(f"{self._host} refused access. Set the phone up with an access token that it accepts.")
        raise Unsupported(f"{self._host} does not answer as an ntfy server does (HTTP {status}). Check the address.")


def _objects(reply: httpx.Response) -> list[dict[str, Any]]:
    """A reply is one JSON object, or one on each line."""
    for texts in ([reply.content], reply.content.splitlines()):
        found = []
        for text in texts:
            with suppress(ValueError, RecursionError):
                found += [its for its in [json.loads(text)] if isinstance(its, dict)]
        if found:
            break
    return found
