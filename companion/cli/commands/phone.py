"""`companion phone`."""

import sys
from typing import Annotated

import typer

from companion.cli import options
from companion.cli.common import open_log, warn
from companion.errors import UserError
from companion.live.notify.phone import settings as phone


def run(
    server: Annotated[
        str | None, typer.Option("--server", metavar="URL", help=f"Your ntfy server. Default: {phone.DEFAULT_SERVER}")
    ] = None,
    test: Annotated[bool, typer.Option("--test", help="Send a test, as loud as an urgent low.")] = False,
    off: Annotated[bool, typer.Option("--off", help="Send nothing more, and forget the address.")] = False,
    priority: Annotated[
        list[str] | None,
        typer.Option("--priority", metavar="ALARM=N", help="From 0, not sent, to 5, urgent. May be repeated."),
    ] = None,
    token: Annotated[
        bool, typer.Option("--token", help="Ask for a protected server's access token, or read it from standard input.")
    ] = False,
    secret_file: options.SecretFile = None,
    data_dir: options.DataDir = None,
) -> None:
    """Send alarms to a phone through ntfy, and print the address to subscribe to. A running app follows at once."""
    if off and (server or test or priority or token):
        raise UserError("--off goes with none of --server, --test, --priority and --token.")
    priorities = dict(map(_parse_priority, priority or []))
    server = "" if server is None else phone.check_server(server)
    with open_log(data_dir) as log:
        if off:
            phone.switch_off(log)
            warn("No alarms go to a phone.")
            return
        if (test or priorities) and not (server or phone.load_settings(log).server):
            raise UserError("No phone is set up. Run `companion phone` first, and subscribe to the address.")
        if server or token or secret_file or not (test or priorities):
            phone.switch_on(log, server, _ask_for_token() if token else "", secret_file)
        for kind, number in priorities.items():
            phone.set_priority(log, kind, number)
        print(phone.address(log), flush=True)
        if test:
            from companion.live.notify.phone.trial import SENT, send_test

            send_test(log)
            warn(SENT)
            return
        settings = phone.load_settings(log)
    warn("Subscribe to this address in the ntfy app, then run `companion phone --test`.")
    warn("Alarms are sent while `companion` or `companion record` runs.")
    warn(f"Priorities: {', '.join(f'{kind}={settings.priority(kind)}' for kind in phone.TITLES)}.")
    warn(phone.WHAT_IS_SEEN)


def _parse_priority(text: str) -> tuple[str, int]:
    kind, _, number = (part.strip() for part in text.partition("="))
    priority = int(number) if len(number) == 1 and number in "0123456789" else -1
    phone.check_priority(kind, priority)
    return kind, priority


def _ask_for_token() -> str:
    # No option takes it: it would stay in the shell's history.
    typed = typer.prompt("Access token", hide_input=True, err=True) if sys.stdin.isatty() else sys.stdin.readline()
    if not typed.strip():
        raise UserError("--token needs the token on standard input.")
    return str(typed).strip()
