"""A desktop notification, without Qt."""

import html
import os
import shutil
import subprocess
import sys
import threading
from contextlib import suppress

_APPLESCRIPT = ("on run argv", "display notification (item 2 of argv) with title (item 1 of argv)", "end run")
_POWERSHELL = (
    "Add-Type -AssemblyName System.Windows.Forms, System.Drawing; "
    "$icon = New-Object System.Windows.Forms.NotifyIcon; "
    "$icon.Icon = [System.Drawing.SystemIcons]::Warning; $icon.Visible = $true; "
    "$icon.ShowBalloonTip(10000, $env:ALARM_TITLE, $env:ALARM_TEXT, 'Warning'); Start-Sleep 10; $icon.Dispose()"
)


def notify_desktop(title: str, text: str) -> None:
    """It does not wait. The title and the text are never part of a script."""
    environment, flags = None, getattr(subprocess, "CREATE_NO_WINDOW", 0)
    if sys.platform == "win32":
        command = ["powershell", "-NoProfile", "-NonInteractive", "-Command", _POWERSHELL]
        environment = os.environ | {"ALARM_TITLE": title, "ALARM_TEXT": text or title}
    elif sys.platform == "darwin":
        command = ["osascript", *(word for line in _APPLESCRIPT for word in ("-e", line)), title, text]
    else:
        command = ["notify-send", "-a", "Glucose Companion", "-u", "critical", "--", title, html.escape(text, False)]

    def run() -> None:
        with suppress(OSError, ValueError, subprocess.TimeoutExpired):
            quiet = subprocess.DEVNULL
            subprocess.run(
                command, env=environment, creationflags=flags, stdin=quiet, stdout=quiet, stderr=quiet, timeout=20
            )

    if shutil.which(command[0]):
        threading.Thread(target=run, name="notification", daemon=True).start()
