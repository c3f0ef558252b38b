"""Dexcom Share, read with the wearer's own account."""

import math
import re
from typing import Any

from companion.api import MINUTE, Event
from companion.readings.nightscout.sgv import HIGH, sensor_value
from companion.sources.services.account import Account, Fetched, Refused
from companion.sources.services.http import Expired, Http, Reply, Wait, minutes, part

_TITLE = "Dexcom Share"
_APPLICATION = "d89443d2-327c-4a6f-89e5-496bbb0317db"
_REGIONS = {
    "us": ("share2.dexcom.com", _APPLICATION),
    "japan": ("share.dexcom.jp", "d8665ade-9673-4e27-9ff6-92db4ce13d13"),
    "other": ("shareous1.dexcom.com", _APPLICATION),
}
_HEADERS = {"Content-Type": "application/json", "Accept": "application/json"}
_EXPIRED = ("SessionIdNotFound", "SessionNotValid")
_REFUSED = ("AccountPasswordInvalid", "SSO_AuthenticatePasswordInvalid", "SSO_AuthenticateAccountNotFound")
_LOCKED = "SSO_AuthenticateMaxAttemptsExce"
"""The rest of the word is spelt in two ways."""
_LOCKOUT = 10 * MINUTE
_MOST_MINUTES, _MOST_READINGS = 1440, 288
_DATE = re.compile(r"Date\((\d{1,14})")
_WRONG = (
    "Dexcom refused the user name or password, or the region is wrong, which looks the same. "
    "The account must be the wearer's, not a follower's."
)


class DexcomShare(Account):
    async def log_in(self, http: Http, password: str) -> None:
        secret = {"password": password, "applicationId": _REGIONS[self.device.region][1]}
        account = await self._id(http, "AuthenticatePublisherAccount", {"accountName": self.device.user, **secret})
        self.session["token"] = await self._id(http, "LoginPublisherAccountById", {"accountId": account, **secret})

    async def read(self, http: Http, seconds: float) -> Fetched:
        reach = min(max(math.ceil(seconds / MINUTE), 1), _MOST_MINUTES)
        query = {"sessionId": self.session["token"], "minutes": reach, "maxCount": _MOST_READINGS}
        reply = await self._post(http, "Publisher/ReadPublisherLatestGlucoseValues", params=query, json={})
        code, items = self._code(reply), reply.json()
        # The session's id is all that was sent, so any refusal is of that. Whether the password holds, a login shows.
        if code in (*_EXPIRED, *_REFUSED, "InvalidArgument") or (reply.status == 200 and not reply.body.strip()):
            raise Expired
        if reply.status != 200 or not isinstance(items, list):
            raise reply.trouble(_TITLE)
        readings = [(_reading(item), item) for item in items]
        return Fetched([its for its, _ in readings if its], [str(item) for its, item in readings if not its], reply)

    async def _id(self, http: Http, call: str, body: dict[str, str]) -> str:
        reply = await self._post(http, f"General/{call}", json=body)
        code, id = self._code(reply), reply.json()
        if code == "InvalidArgument":
            raise Refused(self.device, "Dexcom takes the user name or password for empty or malformed.")
        if code in _REFUSED or "cannot authenticate by" in str(part(id, "Message")).lower():
            raise Refused(self.device, _WRONG)
        if reply.status != 200 or not (isinstance(id, str) and id):
            raise reply.trouble(_TITLE)
        if not id.strip("0-"):
            raise Refused(self.device, _WRONG)
        return id

    async def _post(self, http: Http, call: str, **content: Any) -> Reply:
        origin = self.device.server or f"https://{_REGIONS[self.device.region][0]}"
        return await http.request("POST", f"{origin}/ShareWebServices/Services/{call}", headers=_HEADERS, **content)

    def _code(self, reply: Reply) -> str:
        """Errors come as HTTP 500, like an outage. Their `Message` can hold ids, so it is never shown."""
        code = str(part(reply.json(), "Code") or "")
        if code.startswith(_LOCKED):
            text = f"Dexcom has locked the account after too many failed logins. Wait {minutes(_LOCKOUT)}."
            raise Wait(f"{text} Check the password in any other app that uses it.", _LOCKOUT)
        return code


def _reading(item: object) -> Event | None:
    """`DT` and `ST` can be an hour out. The trend is worked out from the values, as for any sensor."""
    date, reading = _DATE.search(str(part(item, "WT"))), sensor_value(part(item, "Value"))
    if not (date and reading):
        return None
    glucose, flag = HIGH if reading[0] > HIGH[0] else reading
    return Event(int(date[1]) / 1000, "glucose", glucose, flag=flag)
