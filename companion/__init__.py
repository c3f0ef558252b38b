"""Glucose Companion, a desktop glucose monitor. It is not a medical device.

`read`, `replay`, `evaluate` and `report`, `companion.api` and the command line are public and stay compatible. Every
other module is private and may change.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from companion.notebook.commands import evaluate, read, replay, report

__all__ = ["evaluate", "read", "replay", "report"]


def __getattr__(name: str) -> object:
    """They need pandas, which a plugin or `companion add` should not wait for."""
    if name not in __all__:
        raise AttributeError(f"module 'companion' has no attribute {name!r}")
    from companion.notebook import commands

    return getattr(commands, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
