"""Opening a window from the command line. Qt is imported only here, and only once it is known to work."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from companion.cli.common import check_output, warn
from companion.cli.display import check_display
from companion.store.folder import data_folder

if TYPE_CHECKING:
    from companion.ui.modes import Modes
    from companion.ui.window import Window


def show(open_window: Callable[["Modes"], "Window | None"], screenshot: Path | None) -> None:
    if screenshot:
        check_output(screenshot)
    check_display(screenshot=screenshot is not None)
    from companion.ui.application import run, start_qt
    from companion.ui.modes import Modes

    start_qt()
    with Modes() as modes:
        if window := open_window(modes):
            run(window, screenshot)


def open_own_log(data_dir: Path | None, screenshot: Path | None) -> None:
    def open_window(modes: "Modes") -> "Window | None":
        window = modes.own_log(data_folder(data_dir))
        if window is None:
            warn("Glucose Companion is already running on this log; its window has been raised.")
        return window

    from companion.live.estimation.plugin_process import start_early
    from companion.live.preferences import load_preferences

    if load_preferences(data_folder(data_dir))[0].has != "cgm":  # A CGM's number waits for no estimator.
        start_early()
    show(open_window, screenshot)
