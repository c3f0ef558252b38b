"""A site's address as the user pastes it."""

from typing import NamedTuple
from urllib.parse import parse_qs, unquote, urlsplit

from companion.errors import UserError

_NIGHTSCOUT, _PHONE = "/api/v1", ("/sgv.json", "/pebble")
_PHONE_PORTS = (17580, 17581)


class Address(NamedTuple):
    url: str
    """It holds no secret."""
    host: str
    secret: str
    in_path: bool = False
    """Whether the secret is the start of every path, as Juggluco allows."""


def split_address(address: str) -> Address:
    """A Nightscout site may lie in a folder. A phone app does not, so what comes before its endpoint is its secret."""
    refusal = UserError("The address must look like https://your-site or http://your-phone:17580.")
    try:
        parts = urlsplit(address.strip())
        host, port = parts.hostname, parts.port
    except ValueError:
        raise refusal from None
    if parts.scheme not in ("http", "https") or not host or " " in host or not address.strip().isprintable():
        raise refusal
    folder = path = parts.path.partition(_NIGHTSCOUT)[0]
    for endpoint in _PHONE:
        folder = folder.partition(endpoint)[0]
    origin = f"{parts.scheme}://{parts.netloc.rpartition('@')[2].lower()}"
    if folder.strip("/") and (port in _PHONE_PORTS or folder != path):
        return Address(origin, host, unquote(folder.strip("/")), in_path=True)
    query = parse_qs(parts.query)
    secret = (query.get("token") or query.get("secret") or [unquote(parts.password or parts.username or "")])[0]
    return Address(origin + folder.rstrip("/"), host, secret)
