"""LibreLinkUp, read with a follower's account."""

import hashlib
import re
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, NamedTuple

from companion.api import DAY, MINUTE, Event
from companion.readings.nightscout.sgv import HIGH, LIBRE_HIGH, LOW, number_in, sensor_value
from companion.sources.problems import DeviceError
from companion.sources.services.account import Account, Fetched, Refused
from companion.sources.services.http import AGAIN, Expired, Http, Reply, Wait, minutes, part

_TITLE = "LibreLinkUp"
_HOSTS = {
    "": "api.libreview.io",
    **{its: f"api-{its}.libreview.io" for its in ("ae", "ap", "au", "ca", "de", "eu", "eu2", "fr", "jp", "la", "us")},
    "ru": "api.libreview.ru",
    "cn": "api-cn.myfreestyle.cn",
}
"""The password goes to no other."""
_VERSION = "4.17.0"
_MOST_REPEATS = 4
_LOCKOUT = _TIME_TO_ACCEPT = 5 * MINUTE
_STEPS = {
    "tou": "accept its terms of use",
    "pp": "accept its privacy policy",
    "verifyEmail": "verify your e-mail address",
}
_TIMESTAMP = re.compile(r"(\d\d?)/(\d\d?)/(\d{4})\s+(\d\d?):(\d\d?):(\d\d?)\s*([AP]M)?", re.IGNORECASE)
_NOT_SHARED = (
    "This person's readings are no longer shared with the LibreLinkUp account. "
    "Ask them to invite it again, and accept in the LibreLinkUp app."
)


class Wearer(NamedTuple):
    id: str
    first_name: str
    last_name: str

    @property
    def name(self) -> str:
        return f"{self.first_name} {self.last_name}".strip() or self.id


class LibreLinkUp(Account):
    """Its session also holds the `account`, the `region` that it was sent to and the `version` that was demanded."""

    async def log_in(self, http: Http, password: str) -> None:
        self.session["token"] = ""
        reply = await self._call(http, "auth/login", {"email": self.device.user, "password": password})
        token, user = (part(reply.json(), "data", *path) for path in (("authTicket", "token"), ("user", "id")))
        if not (user and isinstance(token, str) and re.fullmatch("[!-~]+", token)):
            raise reply.trouble(_TITLE)
        self.session |= {"token": token, "account": hashlib.sha256(str(user).encode(errors="replace")).hexdigest()}

    async def wearers(self, http: Http) -> list[Wearer]:
        connections = _listed(part((await self._call(http, "connections")).json(), "data"))
        fields = ([_text(part(its, name)) for name in ("patientId", "firstName", "lastName")] for its in connections)
        return [Wearer(*its) for its in fields if re.fullmatch(r"[\w-]+", its[0])]

    async def read(self, http: Http, seconds: float) -> Fetched:
        """The graph, of about 12 hours, ends well before the present reading."""
        reply = await self._call(http, f"connections/{self.device.person}/graph")
        data = part(reply.json(), "data")
        connection = part(data, "connection")
        if part(connection, "patientId") not in (None, self.device.person):
            raise DeviceError("LibreLinkUp sent another person's readings, which were left out.")
        items = [part(connection, "glucoseMeasurement"), *_listed(part(data, "graphData"))]
        readings = [(_reading(item), item) for item in items if item is not None]
        by_time = {its.time: its for its, _ in reversed(readings) if its}
        activations = (part(its, "sensor", "a") for its in (connection, *_listed(part(data, "activeSensors"))))
        starts = [Event(time, "sensor_start", 1.0) for time in set(map(number_in, activations)) if 1e9 < time < 1e10]
        return Fetched([*by_time.values(), *starts], [str(item) for its, item in readings if not its], reply)

    async def _call(self, http: Http, path: str, login: dict[str, str] | None = None) -> Reply:
        """A reply with status 0. A redirect and a demand for a newer version are met, and the call repeated."""
        for _ in range(_MOST_REPEATS):
            origin = self.device.server or f"https://{_HOSTS[self.session.get('region', '')]}"
            url, headers = f"{origin}/llu/{path}", self._headers()
            reply = await http.request("POST" if login else "GET", url, headers=headers, json=login)
            body = reply.json()
            version = str(part(body, "data", "minimumVersion"))
            if part(body, "data", "redirect"):
                self._move(str(part(body, "data", "region")).lower())
                if not login:
                    raise Expired
            elif (
                part(body, "status") == 920 and re.fullmatch("[0-9.]{1,20}", version) and version != headers["version"]
            ):
                self.session["version"] = version
            else:
                self._check(reply, body, logging_in=bool(login))
                return reply
        raise Wait(f"LibreLinkUp sends the login round in circles.{AGAIN}", _LOCKOUT)

    def _headers(self) -> dict[str, str]:
        session = self.session
        headers = {"product": "llu.android", "version": session.get("version", _VERSION)}
        if session.get("token"):
            headers |= {"Authorization": f"Bearer {session['token']}", "Account-Id": session["account"]}
        return headers | {"Content-Type": "application/json"}

    def _move(self, region: str) -> None:
        if not region or region not in _HOSTS:
            text = "LibreLinkUp names a region that this app does not know, so the password was not sent there."
            raise Wait(f"{text} Update the app.", 6 * _LOCKOUT)
        self.session["region"] = region

    def _check(self, reply: Reply, body: Any, *, logging_in: bool) -> None:
        """The body's `status` counts, whatever the HTTP code."""
        status, lockout = part(body, "status"), number_in(part(body, "data", "data", "lockout"))
        if status == 429 and (lockout > 0 or part(body, "data", "message") == "locked"):
            seconds = min(lockout, DAY) if lockout > 0 else _LOCKOUT
            raise Wait(f"LibreLinkUp has locked the account after failed logins. Wait {minutes(seconds)}.", seconds)
        if status in (429, 430):
            raise reply.wait(_TITLE)
        if status == 4 and part(body, "error", "message") == "couldNotLoadPatient":
            raise DeviceError(_NOT_SHARED)
        if step := part(body, "data", "step"):  # Its ticket would let an app agree in the user's place.
            wish = _STEPS.get(str(part(step, "type")), "confirm something")
            raise Wait(f"LibreLinkUp wants you to {wish}. Do that in the LibreLinkUp app.", _TIME_TO_ACCEPT)
        if logging_in and (status == 2 or (reply.status == 401 and status != 911 and body is not None)):
            raise Refused(
                self.device, "LibreLinkUp refused the e-mail address or password. The account must be a follower's."
            )
        if not logging_in and (status == 2 or reply.status == 401):
            raise Expired
        if status == 920:
            raise Wait("LibreLinkUp no longer accepts this app's version. Update the app.", 6 * _LOCKOUT)
        if status == 911:
            raise DeviceError(f"LibreLinkUp is down for maintenance.{AGAIN}", alarming=False)
        if status != 0:
            raise reply.trouble(_TITLE)


def _listed(items: object) -> list[object]:
    return items if isinstance(items, list) else []


def _text(cell: object) -> str:
    return "".join(filter(str.isprintable, str(cell or ""))).strip()


def _reading(item: object) -> Event | None:
    """`isLow` and `isHigh` mean LO and HI, whatever number comes with them. Some sensors measure up to 500."""
    time, cell = _time(str(part(item, "FactoryTimestamp"))), part(item, "ValueInMgPerDl")
    reading = sensor_value(cell, high=())
    if part(item, "isLow") is True:
        reading = LOW
    elif part(item, "isHigh") is True:
        reading = LIBRE_HIGH if number_in(cell) >= LIBRE_HIGH[0] else HIGH
    return Event(time, "glucose", reading[0], flag=reading[1]) if time and reading else None


def _time(text: str) -> float | None:
    """UTC, month first. `strptime` would look for the AM and PM of the user's language."""
    if found := _TIMESTAMP.fullmatch(text.strip()):
        month, day, year, hour, minute, second = map(int, found.groups()[:6])
        if found[7]:
            hour = hour % 12 + 12 * (found[7].upper() == "PM")
        with suppress(ValueError):
            return datetime(year, month, day, hour, minute, second, tzinfo=UTC).timestamp()
    return None
