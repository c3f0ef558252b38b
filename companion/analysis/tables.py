"""Tables of plain text, which the terminal, the window and the PDF each lay out in their own way."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from companion.units import Unit

UNKNOWN = "–"


class TextTable(NamedTuple):
    title: str
    header: Sequence[str]
    """A heading may have two lines."""
    rows: Sequence[Sequence[str]]
    note: str = ""
    text_columns: Sequence[int] = (0,)
    """These are set to the left, and the others, being numbers, to the right."""


def number(value: float | None, decimals: int = 1) -> str:
    if value is None:
        return UNKNOWN
    # The errors of a filter that diverges must not burst the table.
    return format(value, f"z.{decimals}f" if abs(value) < 1e5 else ".0e").replace("-", "\N{MINUS SIGN}")


def fine_glucose(mgdl: float | None, unit: Unit) -> str:
    """An error or a spread, with one decimal more than a reading has."""
    return number(None if mgdl is None else mgdl / unit.factor, unit.decimals + 1)


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def day_text(day: date) -> str:
    return f"{day:%a} {day.day} {day:%b}"


def duration(minutes: float) -> str:
    hours, rest = divmod(round(minutes), 60)
    return f"{hours} h {rest:02} min" if hours else f"{rest} min"
