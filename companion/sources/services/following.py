"""Starting to follow a service: what the user gave is tried before anything is saved."""

import json
import time
from collections.abc import Sequence
from typing import NamedTuple
from urllib.parse import urlsplit

from companion.api import HOUR
from companion.errors import UserError
from companion.sources.device_feed import DeviceFeed
from companion.sources.device_kinds import DEXCOM, DEXCOM_REGIONS, FOLLOWER, DeviceKind
from companion.sources.paired_devices import Paired
from companion.sources.problems import DeviceError
from companion.sources.services.account import AccountPoller, Refused
from companion.sources.services.dexcom import DexcomShare
from companion.sources.services.http import AGAIN, Expired, Http
from companion.sources.services.libre import LibreLinkUp, Wearer
from companion.sources.services.loopback import is_loopback
from companion.sources.services.nightscout.address import split_address
from companion.sources.services.nightscout.follower import Follower
from companion.sources.services.nightscout.site import GLUCOSE, NotServed, Site
from companion.sources.services.poller import Poller

_TIMEOUT, _SITE_TIMEOUT = 20.0, 5.0
_NO_WEARER = (
    "Nobody shares readings with this LibreLinkUp account. The wearer invites it from the Libre app, "
    "and you accept the invitation in the LibreLinkUp app."
)
_NO_READINGS = (
    "Dexcom Share has no reading from the last hour. Check that Share is on in the wearer's Dexcom app, "
    "with at least one follower, and that this is the wearer's own account."
)


class Following(NamedTuple):
    """What is to be saved."""

    device: Paired
    secret: str
    session: str = ""
    remark: str = ""
    """What the user should know, though it did not stand in the way."""


class ChooseWearer(UserError):
    def __init__(self, text: str, wearers: Sequence[Wearer]) -> None:
        super().__init__(text)
        self.wearers = wearers


class WrongPassword(UserError):
    pass


def poller_for(feed: DeviceFeed) -> Poller:
    device = feed.device
    if device.kind is FOLLOWER:
        return Follower(feed)
    return AccountPoller(feed, DexcomShare(device) if device.kind is DEXCOM else LibreLinkUp(device))


def site(address: str, secret: str = "") -> Following:
    """Untried. A secret in the address's path is the one that counts."""
    url, host, found, in_path = split_address(address)
    secret = found if in_path else secret.strip() or found
    return Following(Paired("", FOLLOWER.id, host, url, has_secret=bool(secret), secret_in_path=in_path), secret)


async def try_site(following: Following) -> Following:
    """A phone may be away just now, so only a refusal stands in the way."""
    device, now = following.device, time.time()
    try:
        async with Http("The site", device.origin, time.time, _SITE_TIMEOUT) as http:
            await anext(Site(device, following.secret).pages(http, GLUCOSE, now - HOUR, now))
    except NotServed as error:
        raise UserError(str(error)) from None
    except DeviceError as error:
        return following._replace(remark=str(error))
    return following


def account(kind: DeviceKind, user: str, region: str = "", server: str = "") -> Paired:
    """Untried. Raises `UserError` for what can be seen to be wrong without the password."""
    if not (user := user.strip()) or not user.isprintable():
        raise UserError(f"{kind.title} needs the account's {'user name' if kind is DEXCOM else 'e-mail address'}.")
    if kind is DEXCOM and region not in DEXCOM_REGIONS:
        raise UserError(f"The region must be one of: {', '.join(DEXCOM_REGIONS)}.")
    address = f"{kind.id}:{user.lower()}"
    return Paired("", kind.id, kind.title, address, has_secret=True, user=user, region=region, server=_origin(server))


async def try_account(device: Paired, password: str, person: str = "") -> Following:
    """It logs in once. `person` is a Libre wearer's first name, whole name or id."""
    if not password or not password.isprintable():
        raise UserError("The password is empty, or has characters that cannot be typed.")
    client, remark = DexcomShare(device) if device.kind is DEXCOM else LibreLinkUp(device), ""
    try:
        async with Http(device.kind.title, device.origin, time.time, _TIMEOUT) as http:
            await client.log_in(http, password)
            if isinstance(client, LibreLinkUp):
                wearer = _chosen(await _wearers(client, http, password), person.strip())
                device = device._replace(person=wearer.id, name=f"{device.name} ({wearer.first_name or wearer.name})")
            else:
                remark = await _first_look(client, http)
    except Refused as error:
        raise WrongPassword(
            f"{error.cause} Nothing was saved. Several wrong tries in a row lock the account."
        ) from None
    except Expired:
        raise UserError(f"{device.kind.title} ended the session at once. Try again later.") from None
    except DeviceError as error:
        raise UserError(f"{str(error).removesuffix(AGAIN)} Nothing was saved.") from None
    return Following(device, password, json.dumps(client.session), remark)


async def _first_look(client: DexcomShare, http: Http) -> str:
    """The password has been accepted, so whatever happens now is only worth a remark."""
    try:
        return "" if (await client.read(http, HOUR)).events else _NO_READINGS
    except Expired:
        client.session.clear()
        return ""
    except DeviceError as error:
        return str(error)


async def _wearers(client: LibreLinkUp, http: Http, password: str) -> list[Wearer]:
    try:
        return await client.wearers(http)
    except Expired:  # Sent on to another region.
        await client.log_in(http, password)
        return await client.wearers(http)


def _chosen(wearers: list[Wearer], person: str) -> Wearer:
    """Never simply the first: that would show, and alarm on, somebody else's glucose."""
    if not wearers:
        raise UserError(_NO_WEARER)
    named = [its for its in wearers if person.casefold() in map(str.casefold, ("", its.first_name, its.name, its.id))]
    if len(named) == 1:
        return named[0]
    names = [its.name for its in wearers]
    listed = ", ".join(its.name + f" ({its.id})" * (names.count(its.name) > 1) for its in wearers)
    cause = f"{'Several wearers are' if named else 'No wearer is'} called {person}" if person else "Choose a wearer"
    raise ChooseWearer(f"{cause}. This account follows: {listed}.", wearers)


def _origin(server: str) -> str:
    """The password goes there, so only over TLS or within this computer."""
    if not (server := server.strip().rstrip("/")):
        return ""
    try:
        parts = urlsplit(server)
        safe = parts.scheme == "https" or (parts.scheme == "http" and is_loopback(parts.hostname))
        bare = parts.hostname and parts.port != 0 and server.lower() == f"{parts.scheme}://{parts.netloc}".lower()
    except ValueError:
        safe = bare = False
    if not (safe and bare) or "@" in server or " " in server or not server.isprintable():
        raise UserError("--server takes a scheme and a host: https://HOST, or http://127.0.0.1:PORT on this computer.")
    return server
