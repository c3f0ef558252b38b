"""Whether alarms go to a phone, and how. The log keeps the choices; the topics and the token are secrets."""

import json
import re
import secrets
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

from companion.alarms.kinds import KINDS, URGENT_LOW
from companion.errors import UserError
from companion.sources.services.loopback import is_loopback
from companion.sources.services.secrets import Secrets
from companion.sources.sink import Memory

DEFAULT_SERVER = "https://ntfy.sh"
SILENCE = "computer_silent"
"""Has a priority like a kind of alarm, but is sent by the server once the computer stops renewing it."""
TITLES = {name: kind.title for name, kind in KINDS.items()} | {SILENCE: "Computer silent"}
PRIORITIES = ("not sent", "hidden", "silent", "normal", "high", "urgent")
"""By ntfy's number for each."""
WHAT_IS_SEEN = (
    "The server sees each alarm's time and text, which can hold your glucose, a device's name or a folder's path, and "
    "this computer's internet address. ntfy.sh keeps the text for 12 hours. Anyone who has the address can read the "
    "alarms and snooze them, so treat it as a password."
)
_USUAL = {URGENT_LOW: 5, "low": 5, "no_data": 4, "low_soon": 4, "high": 4, "falling_fast": 4, SILENCE: 4}
_NORMAL = 3
_NAME = "phone"


class PhoneSettings(NamedTuple):
    server: str = ""
    """Empty while it is off."""
    secret_name: str = ""
    """New whenever the topics or the token are, which tells a running app to fetch them."""
    priorities: Mapping[str, int] = {}
    """Where they differ from the usual."""

    def priority(self, kind: str) -> int:
        return self.priorities.get(kind, _USUAL.get(kind, _NORMAL))


class Topics(NamedTuple):
    alarms: str
    snoozes: str
    """The phone's Snooze button posts to it, so the computer needs no open port."""
    token: str = ""


def load_settings(memory: Memory) -> PhoneSettings:
    stored = memory.recall(_NAME)
    return PhoneSettings(**{name: stored[name] for name in PhoneSettings._fields if name in stored})


def load_topics(memory: Memory, settings: PhoneSettings) -> Topics:
    """It blocks while the keyring is locked."""
    try:
        return Topics(**json.loads(Secrets(memory).fetch(settings.secret_name)))
    except (ValueError, TypeError):
        raise UserError("The phone's address is damaged. Switch the phone off and set it up again.") from None


def address(memory: Memory) -> str:
    """What the phone subscribes to."""
    settings = load_settings(memory)
    return f"{settings.server}/{load_topics(memory, settings).alarms}"


def switch_on(memory: Memory, server: str = "", token: str = "", file: Path | None = None) -> None:
    """The topics stay for as long as the server does, so that a subscribed phone goes on hearing."""
    before, store = load_settings(memory), Secrets(memory)
    server = check_server(server) if server else before.server or DEFAULT_SERVER
    if not re.fullmatch(r"[!-~]*", token):
        raise UserError("That is not an access token. One looks like tk_ and 29 letters and digits.")
    topics = Topics(f"glucose-{secrets.token_hex(14)}", f"glucose-snooze-{secrets.token_hex(14)}")
    if server == before.server:
        with suppress(UserError):  # They are lost, so there is nothing for it but new ones.
            topics = load_topics(memory, before)
            if not (token or file):
                return
    name, secret = f"phone:{secrets.token_hex(8)}", topics._replace(token=token or topics.token)
    store.keep(name, json.dumps(secret._asdict()), file or store.file_of(before.secret_name))
    memory.remember(_NAME, before._replace(server=server, secret_name=name)._asdict() | _priorities(before))
    if before.server:
        store.drop(before.secret_name)


def switch_off(memory: Memory) -> None:
    """The topics are forgotten, so this is also the cure for an address that has got out."""
    before = load_settings(memory)
    if before.server:
        memory.remember(_NAME, _priorities(before))
        Secrets(memory).drop(before.secret_name)


def check_priority(kind: str, priority: int) -> None:
    if kind not in TITLES:
        raise UserError(f"There is no alarm {kind!r}. The alarms: {', '.join(TITLES)}.")
    if priority not in allowed_priorities(kind):
        allowed = allowed_priorities(kind)
        raise UserError(f"The priority of {kind} is a number from {allowed[0]} to {allowed[-1]}.")


def allowed_priorities(kind: str) -> range:
    """An urgent low always makes a sound."""
    return range(_NORMAL if kind == URGENT_LOW else 0, len(PRIORITIES))


def set_priority(memory: Memory, kind: str, priority: int) -> None:
    check_priority(kind, priority)
    before = load_settings(memory)
    memory.remember(_NAME, before._asdict() | {"priorities": {**before.priorities, kind: priority}})


def check_server(server: str) -> str:
    """The topic is a password and travels in every request, so plain http may not leave this computer."""
    refusal = UserError("The server must look like https://ntfy.example.org, with nothing after the name or the port.")
    server = server.strip().rstrip("/")
    try:
        parts = urlsplit(server)
        host, _ = parts.hostname or "", parts.port
        host.encode("idna")
    except ValueError:
        raise refusal from None
    if not (host and re.fullmatch(r"https?://[\w.:\[\]-]+", server, re.IGNORECASE)):
        raise refusal
    if parts.scheme == "http" and not is_loopback(host):
        raise UserError("The server must use https, since others on the network could read the alarms over http.")
    return server.lower()


def _priorities(settings: PhoneSettings) -> dict[str, dict[str, int]]:
    return {"priorities": dict(settings.priorities)}
