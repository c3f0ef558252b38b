"""`companion demo`."""

from enum import StrEnum
from typing import Annotated

import typer

from companion.cli import options
from companion.cli.window import show
from companion.live.preferences import Preferences


class Wears(StrEnum):
    CGM = "cgm"
    RAW = "raw"
    ARMBAND = "armband"


def run(
    person: Annotated[
        Wears, typer.Option("--person", help="They wear a CGM, a raw-signal transmitter, or only an armband.")
    ] = Wears.CGM,
    screenshot: options.Screenshot = None,
) -> None:
    """Open the window on a simulated person, live over emulated Bluetooth. It never touches your log."""
    show(lambda modes: modes.demo(Preferences(), wears=person.value), screenshot)
