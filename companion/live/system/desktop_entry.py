"""Starting at login, and a place in the applications menu."""

import os
import plistlib
import re
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

from companion.live.system import login_bundle

_NAME = "glucose-companion"


def icon_path() -> str:
    return str(files("companion_resources") / f"{_NAME}.svg")


def supported(purpose: str) -> bool:
    """`purpose` is `login` or `menu`."""
    return purpose == "login" or sys.platform not in ("win32", "darwin")


def installed(purpose: str, data_folder: Path) -> bool:
    """An entry of a bundle that has since been moved starts nothing, and does not count."""
    path = _path(purpose)
    try:
        entry = path.read_bytes()
    except OSError:
        return False
    return not getattr(sys, "frozen", False) or entry == _content(path.suffix, _command(data_folder))


def install(purpose: str, data_folder: Path | None) -> None:
    """Without a folder, removes it."""
    path = _path(purpose)
    if data_folder is None:
        path.unlink(missing_ok=True)
        if sys.platform == "darwin":
            login_bundle.remove()
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(_content(path.suffix, _command(data_folder)))


def _command(data_folder: Path) -> list[str]:
    options = ["--data-dir", str(data_folder)]
    if getattr(sys, "frozen", False):
        windowless = Path(sys.executable).with_stem("Glucose Companion")
        return [str(windowless) if windowless.exists() else sys.executable, *options]
    python = str(Path(sys.executable).with_name("pythonw.exe")) if sys.platform == "win32" else sys.executable
    command = [python, "-m", "companion", *options]
    return login_bundle.wrapped(command) if sys.platform == "darwin" else command


def _path(purpose: str) -> Path:
    if sys.platform == "win32":
        return Path(os.environ["APPDATA"], "Microsoft/Windows/Start Menu/Programs/Startup", f"{_NAME}.cmd")
    if sys.platform == "darwin":
        return Path.home() / "Library/LaunchAgents" / f"{_NAME}.plist"
    if purpose == "login":
        return Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config", "autostart", f"{_NAME}.desktop")
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share", "applications", f"{_NAME}.desktop")


def _content(suffix: str, command: list[str]) -> bytes:
    if suffix == ".plist":
        return plistlib.dumps({"Label": _NAME, "ProgramArguments": command, "RunAtLoad": True})
    if suffix == ".cmd":
        line = subprocess.list2cmdline(command).replace("%", "%%")
        return f'@chcp 65001 >nul\r\n@start "" {line}\r\n'.encode()
    entry = (files("companion_resources") / f"{_NAME}.desktop").read_text(encoding="utf-8")
    entry = entry.replace("Exec=companion", f"Exec={' '.join(map(_quoted, command))}")
    return entry.replace(f"Icon={_NAME}", f"Icon={icon_path()}").encode()


def _quoted(argument: str) -> str:
    """The Desktop Entry Specification escapes twice: once for the argument, once for the file."""
    escaped = re.sub(r'(["`$\\])', r"\\\1", argument)
    return '"' + escaped.replace("\\", "\\\\").replace("%", "%%").replace("\n", "\\n") + '"'
