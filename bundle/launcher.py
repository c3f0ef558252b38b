"""The bundled program. Its child processes start here too."""

import multiprocessing
import os
import sys


def spare_other_programs() -> None:
    """A sound player or a notifier must load the system's libraries, not ours. Our own children find ours anew."""
    os.environ.pop("LD_LIBRARY_PATH", None)
    if original := os.environ.pop("LD_LIBRARY_PATH_ORIG", ""):
        os.environ["LD_LIBRARY_PATH"] = original
    os.environ["PYINSTALLER_RESET_ENVIRONMENT"] = "1"


if __name__ == "__main__":
    if sys.platform == "linux":
        spare_other_programs()
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # As on Windows without a console.
            setattr(sys, name, open(os.devnull, "w"))  # noqa: PTH123, SIM115
    multiprocessing.freeze_support()

    from companion.cli.main import main

    main()
