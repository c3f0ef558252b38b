"""A site's address as the user pastes it."""

from urllib.parse import parse_qs, unquote, urlsplit

from companion.errors import UserError

_ENDPOINTS = ("/api/v1", "/sgv.json", "/pebble")


def split_address(address: str) -> tuple[str, str, str]:
    """The site's URL, its host, and any secret that was pasted along with it."""
    refusal = UserError("The address must look like https://your-site or http://your-phone:17580.")
    try:
        parts = urlsplit(address.strip())
        host, _ = parts.hostname, parts.port
    except ValueError:
        raise refusal from None
    if parts.scheme not in ("http", "https") or not host or " " in host or not address.strip().isprintable():
        raise refusal
    path = parts.path
    for endpoint in _ENDPOINTS:
        path = path.partition(endpoint)[0]
    query = parse_qs(parts.query)
    secret = (query.get("token") or query.get("secret") or [unquote(parts.password or parts.username or "")])[0]
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2].lower()}{path.rstrip('/')}", host, secret
