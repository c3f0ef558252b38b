"""Small JSON states by name: the only part of the log that is overwritten."""

import json
import sqlite3
from contextlib import suppress
from typing import Any


def recall(connection: sqlite3.Connection, name: str) -> dict[str, Any]:
    """Empty if there is none, or it is damaged."""
    row = connection.execute("SELECT json FROM state WHERE name = ?", (name,)).fetchone()
    with suppress(ValueError, TypeError):
        return dict(json.loads(row[0]))
    return {}


def remember(connection: sqlite3.Connection, name: str, state: dict[str, Any]) -> None:
    connection.execute("INSERT OR REPLACE INTO state VALUES (?, ?)", (name, json.dumps(state)))
