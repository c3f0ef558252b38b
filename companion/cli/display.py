"""Saying what is missing for a window, where Qt would abort."""

import ctypes
import importlib.util
import os
import re
import sys
from pathlib import Path

from companion.errors import UserError

_PACKAGES = "libegl1 libgl1 libdbus-1-3 libfontconfig1 libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-keysyms1"
_MORE = "libxcb-shape0 libxcb-image0 libxcb-render-util0"


def check_display(*, screenshot: bool) -> None:
    """A screenshot falls back on drawing offscreen."""
    try:
        importlib.import_module("PySide6.QtWidgets")
    except ImportError as error:
        raise UserError(_lacking(error)) from error
    if (
        sys.platform != "linux"
        or os.environ.get("QT_QPA_PLATFORM", "xcb") != "xcb"
        or os.environ.get("WAYLAND_DISPLAY")
    ):
        return
    if problem := _x11_problem():
        if not screenshot:
            raise UserError(problem)
        os.environ["QT_QPA_PLATFORM"] = "offscreen"


def _x11_problem() -> str:
    without = "Without a window, use `companion record`, `companion replay` or --screenshot."
    if not os.environ.get("DISPLAY"):
        return f"There is no display: neither DISPLAY nor WAYLAND_DISPLAY is set. {without}"
    plugin = Path(sys.modules["PySide6"].__path__[0], "Qt/plugins/platforms/libqxcb.so")
    try:
        if plugin.exists():
            ctypes.CDLL(str(plugin))
        xcb = ctypes.CDLL("libxcb.so.1")
    except OSError as error:
        return _lacking(error)
    xcb.xcb_connect.restype = ctypes.c_void_p
    connection = ctypes.c_void_p(xcb.xcb_connect(None, None))
    if xcb.xcb_connection_has_error(connection):
        return f"The display {os.environ['DISPLAY']} does not answer. {without}"
    # The connection stays open: an X server whose last client leaves starts over, and would refuse Qt meanwhile.
    return ""


def _lacking(error: Exception) -> str:
    library = re.search(r"lib[\w.+-]+\.so[\d.]*", str(error))
    if not library:
        return f"Qt cannot be loaded: {error}"
    return (
        f"The window needs the system library {library[0]}. On Debian or Ubuntu: sudo apt install {_PACKAGES} {_MORE}"
    )
