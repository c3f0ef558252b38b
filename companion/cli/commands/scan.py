"""`companion scan`."""

import asyncio
import re
from typing import Annotated

import typer

from companion.cli import options
from companion.cli.common import open_log, warn
from companion.cli.pairing import find_and_pair
from companion.errors import UserError
from companion.sources.bluetooth.radio import Radio
from companion.sources.bluetooth.scanner import Scanner
from companion.sources.device_kinds import Nearby
from companion.sources.paired_devices import Paired, PairedDevices
from companion.sources.products import BLUETOOTH, COMMANDS, PRODUCTS, find_product

_ADDRESS = re.compile(r"[0-9A-Fa-f]+([:-][0-9A-Fa-f]+)+")
"""macOS gives a UUID in its place."""


def run(
    add: Annotated[
        str | None,
        typer.Option(
            "--add",
            metavar="ADDRESS|PRODUCT",
            help="Add the device with this address, follow this URL, or be shown the way for a product, such as "
            "'Libre 3'. A URL's token or secret is asked for, or read from standard input.",
        ),
    ] = None,
    transmitter: Annotated[
        str, typer.Option("--transmitter", metavar="ID", help="With --add, the id of an xBridge's transmitter.")
    ] = "",
    forget: Annotated[str | None, typer.Option("--forget", metavar="ID", help="Forget one of your devices.")] = None,
    secret_file: options.SecretFile = None,
    data_dir: options.DataDir = None,
) -> None:
    """List your devices and those nearby; add or forget one."""
    if transmitter and add is None:
        raise UserError("--transmitter goes with --add ADDRESS.")
    with open_log(data_dir) as log:
        paired = PairedDevices(log)
        if forget is not None:
            paired.forget(forget)
            print(f"Forgot {forget}. Its readings stay in the log.")
        if add is not None and "://" in add:
            from companion.cli.commands.follow import given_site

            site = given_site(add, secret_file)
            device = paired.follow(site.device, site.secret, file=secret_file)
            print(f"Added {device.name} as {device.id}.")
        elif add is not None and not _ADDRESS.fullmatch(add.strip()):
            _show_the_way(add, paired.devices())
        elif add is not None:
            device = paired.add(find_and_pair(Radio(), add.strip()), transmitter)
            print(f"Added {device.name} as {device.id}.")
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


def _show_the_way(name: str, paired: list[Paired]) -> None:
    product = find_product(name)
    if product is None:
        raise UserError(f"{name!r} is no address, and not one of: {', '.join(its.name for its in PRODUCTS)}.")
    print(f"{product.name}: {product.advice}", flush=True)
    if product.way == BLUETOOTH:
        _list(paired)
    else:
        print(f"To add it, run: companion {COMMANDS[product.way]}")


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
