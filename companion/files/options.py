"""What the user tells the readers, and what the readers may have to ask."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import tzinfo

from companion.errors import UserError
from companion.units import Unit

Progress = Callable[[float], object]
"""Told the fraction that is done. It may raise to cancel."""


@dataclass(frozen=True)
class ReadOptions:
    zone: tzinfo
    """Places times that carry no zone."""
    date_order: str | None = None
    """`dmy` or `mdy`, for a file that does not settle it."""
    unit: Unit | None = None
    """For a file that does not name its glucose unit."""


class Ambiguous(UserError):
    """The file can be read in two ways. `option` is the field of `ReadOptions` that settles it."""

    def __init__(self, message: str, option: str) -> None:
        super().__init__(message, option)
        self.option = option

    def __str__(self) -> str:
        return str(self.args[0])
