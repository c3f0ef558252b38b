"""`companion scan`."""

import asyncio
import sys
from typing import Annotated

import typer

from companion.cli import options
from companion.cli.common import open_log, warn
from companion.errors import UserError
from companion.sources.bluetooth.radio import Radio
from companion.sources.bluetooth.scanner import Scanner
from companion.sources.device_kinds import Nearby
from companion.sources.paired_devices import Paired, PairedDevices
from companion.sources.problems import pairing_hint
from companion.sources.services.nightscout.address import split_address

_RESTART = "This takes effect when `companion` or `companion record` next starts."


def run(
    add: Annotated[
        str | None,
        typer.Option(
            "--add",
            metavar="ADDRESS",
            help="Add the device with this address, or follow this URL. A URL's token or secret is asked for, "
            "or read from standard input.",
        ),
    ] = None,
    transmitter: Annotated[
        str, typer.Option("--transmitter", metavar="ID", help="With --add, the id of an xBridge's transmitter.")
    ] = "",
    forget: Annotated[str | None, typer.Option("--forget", metavar="ID", help="Forget one of your devices.")] = None,
    data_dir: options.DataDir = None,
) -> None:
    """List your devices and those nearby; add or forget one."""
    if transmitter and add is None:
        raise UserError("--transmitter goes with --add ADDRESS.")
    with open_log(data_dir) as log:
        paired = PairedDevices(log)
        if forget is not None:
            paired.forget(forget)
            print(f"Forgot {forget}. Its readings stay in the log. {_RESTART}")
        if add is not None:
            device = _follow(paired, add) if "://" in add else _add(paired, add, transmitter)
            print(f"Added {device.name} as {device.id}. {_RESTART}")
        if add is None and forget is None:
            _list(paired.devices())


def _list(paired: list[Paired]) -> None:
    if paired:
        print("Your devices:")
    for device in paired:
        print(f"  {device.id:<12}{device.name:<24} {device.address}", flush=True)
    found = [nearby for nearby in _scan() if all(nearby.address != device.address for device in paired)]
    print("Nearby:" if found else "No new device is nearby. Wake it, or put it in pairing mode, and scan again.")
    for nearby in found:
        signal = "" if nearby.signal is None else f"{nearby.signal} dBm"
        print(f"  {nearby.kind.title:<12}{nearby.name:<24} {nearby.address}  {signal}  {nearby.unsupported}".rstrip())
    if found:
        warn("Add one with: companion scan --add ADDRESS")


def _add(paired: PairedDevices, address: str, transmitter: str) -> Paired:
    nearby = next((nearby for nearby in _scan() if nearby.address.lower() == address.strip().lower()), None)
    if nearby is None:
        raise UserError(f"No device with the address {address} is nearby. Wake it, and run `companion scan`.")
    device = paired.add(nearby, transmitter)
    if nearby.kind.pairs:
        warn(pairing_hint())
    return device


def _follow(paired: PairedDevices, url: str) -> Paired:
    # No option takes the secret: it would stay in the shell's history.
    if split_address(url)[2]:
        return paired.follow(url)
    if sys.stdin.isatty():
        prompt = "Token or secret (Enter for none)"
        return paired.follow(url, typer.prompt(prompt, "", hide_input=True, show_default=False, err=True))
    return paired.follow(url, sys.stdin.readline())


def _scan() -> list[Nearby]:
    async def look() -> list[Nearby]:
        radio = Radio()
        scanner = Scanner(radio)
        await radio.open()
        try:
            return await scanner.nearby()
        finally:
            await scanner.close()
            await radio.close()

    return asyncio.run(look())
