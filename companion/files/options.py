"""What the user tells the readers, and what the readers may have to ask."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import NamedTuple

from companion.errors import UserError
from companion.units import Unit

Progress = Callable[[float], object]
"""Told the fraction that is done. It may raise to cancel."""

DATE_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

SKIP = "skip"
ROLES = {
    SKIP: "Not read",
    "date": "Date",
    "time": "Time",
    "fingerstick": "Fingerstick",
    "cgm": "CGM glucose",
    "glucose": "Glucose, either",
    "meal": "Meal or food",
    "meal-size": "Meal size",
    "carbs": "Carbs, g",
    "protein": "Protein, g",
    "fat": "Fat, g",
    "fibre": "Fibre, g",
    "insulin": "Insulin dose",
    "long-acting": "Long-acting dose",
    "insulin-type": "Insulin's name",
    "heart-rate": "Heart rate",
    "steps": "Steps",
    "note": "Note",
    "occasion": "Occasion",
    "am-pm": "AM or PM",
    "zone": "Offset from UTC",
    "type": "What the value is",
    "value": "Value",
    "unit": "Unit",
    "control": "Control test",
    "person": "Person's ID",
}
"""What a column of a person's own table can be: the word for `--columns`, and the window's."""
OF_THE_ROW = ("zone", "type", "unit", "control", "person", "am-pm", "occasion")
"""These roles hold no value, but say something of all the values beside them."""


@dataclass(frozen=True)
class ReadOptions:
    zone: tzinfo
    """Places times that carry no zone."""
    date_order: str | None = None
    """One of `DATE_ORDERS`, for a file that does not settle it."""
    unit: Unit | None = None
    """For a file that does not name its glucose unit."""
    columns: tuple[str, ...] = ()
    """One of `ROLES` for each column of a person's own table, from the left."""
    remembered: Mapping[str, str] = field(default_factory=dict)
    """Such roles, between commas, for the tables that have a certain `TableSample.key`."""


class TableSample(NamedTuple):
    """The start of a person's own table, to ask them about."""

    name: str
    key: str
    """The same for every table with this header. A table with no header is known by its file's name."""
    headings: list[str]
    rows: list[list[str]]
    roles: list[str]
    """What each column was taken for."""


class Ambiguous(UserError):
    """The file can be read in several ways. `option` is the field of `ReadOptions` that settles it."""

    def __init__(self, question: str, option: str, advice: str = "", sample: TableSample | None = None) -> None:
        """`advice` says how to answer on the command line; the window has buttons for that."""
        super().__init__(question, option, advice, sample)
        self.question, self.option, self.advice, self.sample = question, option, advice, sample

    def __str__(self) -> str:
        return f"{self.question} {self.advice}".strip()


def parse_columns(text: str) -> tuple[str, ...]:
    """The roles in a list such as `date,time,,carbs`, where a gap or a dash is a column that is not read."""
    roles = tuple(word.strip().lower().replace("_", "-").strip("-") or SKIP for word in text.split(","))
    if unknown := [role for role in roles if role not in ROLES]:
        raise UserError(f"--columns does not know {unknown[0]!r}. A column is one of: {', '.join(ROLES)}.")
    if problem := lacking(roles):
        raise UserError(f"--columns {text}: {problem}")
    return roles


def lacking(roles: tuple[str, ...]) -> str:
    """Why a table with these columns cannot be read; empty if it can."""
    if not {"date", "time"} & set(roles):
        return "One column must be the date or the time."
    if set(roles) <= {SKIP, "date", "time", *OF_THE_ROW}:
        return "One column must hold glucose, food, insulin or something else to read."
    return ""
