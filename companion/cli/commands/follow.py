"""`companion follow`."""

import asyncio
import sys
from pathlib import Path
from typing import Annotated

import typer

from companion.cli import options
from companion.cli.common import open_log, warn
from companion.errors import UserError
from companion.sources.device_kinds import DEXCOM, FOLLOWER, LIBRE
from companion.sources.paired_devices import PairedDevices
from companion.sources.products import UNOFFICIAL
from companion.sources.services import following
from companion.sources.services.secrets import written_by_user

_OPTIONS = {DEXCOM: ("--user", "--region", "--server"), LIBRE: ("--user", "--person", "--server"), FOLLOWER: ("URL",)}
"""What each service takes. It needs the first."""


def run(
    service: Annotated[str, typer.Argument(metavar="dexcom|libre|nightscout", show_default=False)],
    url: Annotated[str, typer.Argument(metavar="[URL]", help="For nightscout: the site, or a phone app.")] = "",
    user: Annotated[
        str, typer.Option("--user", metavar="NAME", help="The wearer's Dexcom account, or a LibreLinkUp follower's.")
    ] = "",
    region: Annotated[
        str, typer.Option("--region", metavar="us|japan|other", help="Where the Dexcom account is. Default: us.")
    ] = "",
    person: Annotated[
        str, typer.Option("--person", metavar="FIRST_NAME", help="Which of several LibreLinkUp wearers.")
    ] = "",
    server: Annotated[
        str,
        typer.Option("--server", metavar="URL", help="Stands in for the service's host: https, or http on loopback."),
    ] = "",
    secret_file: options.SecretFile = None,
    data_dir: options.DataDir = None,
) -> None:
    """Follow Dexcom Share, LibreLinkUp, or a Nightscout site, xDrip+ or Juggluco.

    The password or token is asked for, or read from standard input, and is tried before anything is saved.
    Dexcom Share and LibreLinkUp are unofficial interfaces, and have been run only against stand-ins.
    """
    kind = next((kind for kind in _OPTIONS if kind.command == service.lower()), None)
    if kind is None:
        raise UserError(f"There is no service {service!r}. Choose dexcom, libre or nightscout.")
    given = {"URL": url, "--user": user, "--region": region, "--person": person, "--server": server}
    if odd := [name for name, value in given.items() if value and name not in _OPTIONS[kind]]:
        raise UserError(f"`follow {kind.command}` takes no {odd[0]}.")
    if not given[_OPTIONS[kind][0]]:
        raise UserError(f"`follow {kind.command}` needs {_OPTIONS[kind][0]}.")
    if kind is FOLLOWER:
        tried = asyncio.run(following.try_site(given_site(url, secret_file)))
    else:
        device = following.account(kind, user, region.lower() or ("us" if kind is DEXCOM else ""), server)
        password = _secret(f"Password of {device.user}", secret_file)
        try:
            tried = asyncio.run(following.try_account(device, password, person))
        except following.ChooseWearer as error:
            raise UserError(f"{error} Give one with --person.") from None
    with open_log(data_dir) as log:
        device = PairedDevices(log).follow(tried.device, tried.secret, tried.session, secret_file)
    print(
        f"Added {device.name} as {device.id}. The window or `companion record` follows it, also if it is running now."
    )
    for remark in filter(None, (tried.remark, UNOFFICIAL * (kind is not FOLLOWER))):
        warn(remark)


def given_site(url: str, secret_file: Path | None) -> following.Following:
    site = following.site(url)
    return site if site.secret else following.site(url, _secret("Token or secret (Enter for none)", secret_file))


def _secret(prompt: str, file: Path | None) -> str:
    """No option takes it: it would stay in the shell's history."""
    if file and (written := written_by_user(file)):
        return written
    if sys.stdin and sys.stdin.isatty():
        try:
            return str(typer.prompt(prompt, "", hide_input=True, show_default=False, err=True))
        except typer.Abort:
            raise KeyboardInterrupt from None
    try:
        return sys.stdin.readline().rstrip("\r\n") if sys.stdin else ""
    except UnicodeError:
        raise UserError("The password on standard input is not text.") from None
