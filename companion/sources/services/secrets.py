"""The follower's token or secret, which lives in the system's keyring and nowhere else."""

from contextlib import suppress
from urllib.parse import parse_qs, unquote, urlsplit

from companion.errors import UserError

_SERVICE = "glucose-companion"
_ENDPOINTS = ("/api/v1", "/sgv.json", "/pebble")
_NO_KEYRING = (
    "The system's keyring is missing or locked, and the follower's secret is kept nowhere else. "
    "Unlock it, or install one such as GNOME Keyring or KWallet."
)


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


def keep(url: str, secret: str) -> None:
    import keyring

    try:
        keyring.set_password(_SERVICE, url, secret)
    except Exception as error:  # Each backend has errors of its own.
        raise UserError(_NO_KEYRING) from error
    if keyring.get_password(_SERVICE, url) != secret:
        raise UserError(_NO_KEYRING)


def fetch(url: str) -> str:
    import keyring

    try:
        secret = keyring.get_password(_SERVICE, url)
    except Exception as error:
        raise UserError(_NO_KEYRING) from error
    if secret is None:
        raise UserError("The follower's secret is no longer in the system's keyring. Add the follower again.")
    return secret


def drop(url: str) -> None:
    import keyring

    # A locked keyring must not keep the user from forgetting a follower.
    with suppress(Exception):
        keyring.delete_password(_SERVICE, url)
