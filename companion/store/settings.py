"""The settings file."""

import json
from pathlib import Path
from typing import Any

from companion.errors import UserError
from companion.store.folder import make_private, replacing

FILE_NAME = "settings.json"
VERSION = 1


def read_settings(folder: Path) -> dict[str, Any]:
    """Empty when there is no file. Raises `ValueError` for one that is damaged."""
    path = folder / FILE_NAME
    try:
        stored = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except RecursionError:
        raise ValueError("it is nested too deeply") from None
    if not isinstance(stored, dict):
        raise ValueError("it is not a table of settings")
    if isinstance(version := stored.get("version"), int) and version > VERSION:
        raise UserError(f"{path} is from a newer Glucose Companion. It was left untouched: update the app.")
    return stored


def write_settings(folder: Path, settings: dict[str, Any]) -> None:
    make_private(folder)
    with replacing(folder / FILE_NAME) as part:
        part.write_text(json.dumps({"version": VERSION, **settings}, indent=2), encoding="utf-8")
