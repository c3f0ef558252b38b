"""`companion demo`."""

from companion.cli import options
from companion.cli.window import show
from companion.live.preferences import Preferences


def run(screenshot: options.Screenshot = None) -> None:
    """Open the window on a simulated person, live over emulated Bluetooth. It never touches your log."""
    show(lambda modes: modes.demo(Preferences()), screenshot)
