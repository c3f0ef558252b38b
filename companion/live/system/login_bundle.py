"""A small app for macOS to start at login. It denies Bluetooth, without asking, to a program started outside one."""

import plistlib
import shlex
import shutil
import subprocess
from pathlib import Path

_INFO = {
    "CFBundleIdentifier": "glucose-companion.login",
    "CFBundleName": "Glucose Companion",
    "NSBluetoothAlwaysUsageDescription": "To read your glucose sensor, meter and armband.",
    "LSUIElement": True,
}


def _place() -> Path:
    return Path.home() / "Library/Application Support/glucose-companion-login/Glucose Companion.app"


def wrapped(command: list[str]) -> list[str]:
    """The command that runs `command` from inside the bundle. If none can be made, alarms still start, by `command`."""
    bundle, line = _place(), shlex.join(command).replace("\\", "\\\\").replace('"', '\\"')
    info = bundle / "Contents/Info.plist"
    remove()
    try:
        bundle.parent.mkdir(parents=True, exist_ok=True)
        _run("/usr/bin/osacompile", "-o", str(bundle), "-e", f'do shell script "{line} >/dev/null 2>&1 || true"')
        info.write_bytes(plistlib.dumps(plistlib.loads(info.read_bytes()) | _INFO))
        _run("/usr/bin/codesign", "--force", "--sign", "-", str(bundle))
    except (OSError, ValueError, subprocess.SubprocessError):
        remove()
        return command
    return ["/usr/bin/open", str(bundle)]


def remove() -> None:
    shutil.rmtree(_place(), ignore_errors=True)


def _run(*command: str) -> None:
    subprocess.run(command, capture_output=True, timeout=20, check=True)
