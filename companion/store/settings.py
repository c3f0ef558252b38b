"""The settings file."""

import json
from pathlib import Path
from typing import Any

from companion.errors import UserError
from companion.store.folder import make_private, replacing

FILE_NAME = "settings.json"
_VERSION = 1


def read_settings(folder: Path) -> dict[str, Any]:
    """Empty when there is no file. Raises `ValueError` for one that is damaged."""
    path = folder / FILE_NAME
    try:
        stored = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return {}
    if not isinstance(stored, dict) or not isinstance(version := stored.pop("version", _VERSION), int):
        raise ValueError("it is not a table of settings")
    if version > _VERSION:
        raise UserError(f"{path} is from a newer Glucose Companion. It was left untouched: update the app.")
    return stored


def write_settings(folder: Path, settings: dict[str, Any]) -> None:
    make_private(folder)
    with replacing(folder / FILE_NAME) as part:
        part.write_text(json.dumps({"version": _VERSION, **settings}, indent=2), encoding="utf-8")
