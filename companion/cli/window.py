"""Opening a window from the command line. Qt is imported only here, and only once it is known to work."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from companion.cli.common import check_output, warn
from companion.cli.display import check_display
from companion.store.folder import data_folder

if TYPE_CHECKING:
    from companion.ui.sittings import Sittings
    from companion.ui.window import Window


def show(open_window: Callable[["Sittings"], "Window | None"], screenshot: Path | None) -> None:
    if screenshot:
        check_output(screenshot)
    check_display(screenshot=screenshot is not None)
    from companion.ui.application import run, start_qt
    from companion.ui.sittings import Sittings

    start_qt()
    with Sittings() as sittings:
        if window := open_window(sittings):
            run(window, screenshot)


def open_own_log(data_dir: Path | None, screenshot: Path | None) -> None:
    def open_window(sittings: "Sittings") -> "Window | None":
        window = sittings.own_log(data_folder(data_dir))
        if window is None:
            warn("Glucose Companion is already running on this log; its window has been raised.")
        return window

    show(open_window, screenshot)
