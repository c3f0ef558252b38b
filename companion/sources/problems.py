"""What can go wrong with a device, in words that name the cure."""

import sys
from typing import NamedTuple

_PAIRING_HINTS = {
    "linux": "Type the device's passkey when the window or `companion scan --add` asks for it. If neither does, "
    "pair it in the desktop's Bluetooth settings, or run `bluetoothctl` and in it `scan on`, then `pair ADDRESS`.",
    "darwin": "Type the device's passkey when macOS asks, on the first connection.",
    "win32": "Pair a device that has a passkey in Settings > Bluetooth & devices > Add device before you add it here.",
}
_REMOVING = {
    "linux": "Remove it in the desktop's Bluetooth settings, or with `bluetoothctl remove ADDRESS`",
    "darwin": "Forget it in System Settings > Bluetooth",
    "win32": "Remove it in Settings > Bluetooth & devices",
}
_LOST_KEYS = ("peer removed pairing information", "key missing", "key-missing")
_NO_SERVICE = "The Bluetooth service is not running. Install BlueZ and run `sudo systemctl enable --now bluetooth`."
_NO_BUS = "Bluetooth is out of reach, because D-Bus is not running. Run `sudo systemctl start dbus bluetooth`."
_NO_ADAPTER = "This computer has no Bluetooth Low Energy adapter. Plug in one for Bluetooth 4.0 or later."
_OFF = "Bluetooth is switched off. Switch it on in the system's settings."
_REFUSED = (
    "Permission to use Bluetooth was refused. Allow it in the system's privacy settings, "
    "or on Linux join the group `bluetooth` and log in again."
)
_REFUSED_ON_MACOS = (
    "Permission to use Bluetooth was refused. Allow it for this app or your terminal in the system's privacy settings. "
    "If it was started at login and is not listed there, this start has no Bluetooth: quit and start it yourself, and "
    "switch Start at login off and on."
)
_UNPAIRED_CODES = (0x05, 0x08, 0x0F)
"""ATT errors for too little authentication, authorisation or encryption."""


class Problem(NamedTuple):
    text: str = ""
    alarming: bool = False


class DeviceError(Exception):
    """Ends a connection for a reason that the user must hear."""

    def __init__(self, text: str, *, alarming: bool = True) -> None:
        super().__init__(text)
        self.problem = Problem(text, alarming)


class LinkLost(Exception):
    """The link dropped or went silent. This is routine, and mended by connecting again."""


def pairing_hint(platform: str = sys.platform) -> str:
    return _PAIRING_HINTS.get(platform, _PAIRING_HINTS["linux"])


def pair_again_hint(platform: str = sys.platform) -> str:
    """The app never unpairs a device itself: some then need a factory reset."""
    return f"{_REMOVING.get(platform, _REMOVING['linux'])}, then put it in pairing mode and pair it again."


def explain_radio(error: Exception, platform: str = sys.platform) -> str:
    """Why a scan could not start."""
    from bleak.exc import BleakBluetoothNotAvailableError, BleakDBusError

    if isinstance(error, BleakBluetoothNotAvailableError):
        reason = error.reason.name
        if reason.startswith("DENIED") and platform == "darwin":
            return _REFUSED_ON_MACOS
        if reason != "UNKNOWN":
            return _OFF if reason == "POWERED_OFF" else _REFUSED if reason.startswith("DENIED") else _NO_ADAPTER
    if isinstance(error, BleakDBusError):
        name = error.dbus_error.rpartition(".")[2]
        known = {"ServiceUnknown": _NO_SERVICE, "NoSuchUnit": _NO_SERVICE, "AccessDenied": _REFUSED, "NotReady": _OFF}
        if name in known:
            return known[name]
    if isinstance(error, PermissionError):
        return _REFUSED
    if isinstance(error, FileNotFoundError | ConnectionError):
        return _NO_BUS
    return f"Bluetooth does not work ({str(error) or type(error).__name__}). Switch it off and on again."


def has_lost_keys(error: Exception) -> bool:
    """Whether the computer holds a bond that the device no longer has. No prompt comes until it is removed."""
    return any(words in str(error).lower() for words in _LOST_KEYS)


def is_unpaired(error: Exception) -> bool:
    """Whether a device turned us away for want of a bond. Only some of bleak's backends give that a code."""
    from bleak.exc import BleakGATTProtocolError

    if isinstance(error, BleakGATTProtocolError):
        return error.args[0] in _UNPAIRED_CODES
    return not has_lost_keys(error) and any(
        word in str(error).lower() for word in ("authenticat", "pair", "encryption")
    )
