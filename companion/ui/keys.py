"""The keys of each action, and how this system writes them. On macOS, Qt's Ctrl is the Command key."""

import re
import sys

from PySide6.QtGui import QKeySequence

_KEYS = {
    "quick fingerstick": "F",
    "more": "M",
    "fingerstick": "Ctrl+F",
    **{f"meal {size}": f"Ctrl+{size}" for size in (1, 2, 3)},
    "undo": "Ctrl+Z",
    "snooze": "Ctrl+Space",
    "next page": "Ctrl+Tab",
    "previous page": "Ctrl+Shift+Tab",
    "open": "Ctrl+O",
    "devices": "Ctrl+D",
    "small view": "Ctrl+M",
    "play": "Ctrl+P",
    "quit": "Ctrl+Q",
}
_ON_MACOS = {
    "snooze": "Ctrl+S",
    "next page": "Ctrl+Alt+Right",
    "previous page": "Ctrl+Alt+Left",
    "small view": "Ctrl+Shift+M",
}
"""There the usual ones belong to Spotlight, the app switcher and Minimise."""


def sequence(action: str, platform: str = sys.platform) -> QKeySequence:
    return QKeySequence((_KEYS | _ON_MACOS if platform == "darwin" else _KEYS)[action])


def key_text(action: str) -> str:
    return sequence(action).toString(QKeySequence.SequenceFormat.NativeText)


def with_keys(text: str) -> str:
    """Puts each action's key in the place of `<action>`."""
    return re.sub(r"<(.+?)>", lambda found: key_text(found[1]), text)
