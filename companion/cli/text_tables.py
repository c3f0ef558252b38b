"""Printing the results of `report` and `evaluate`, and the option for their unit."""

import shutil
import sys
from collections.abc import Iterable
from enum import StrEnum
from typing import Annotated

import typer
from rich import box
from rich.console import Console
from rich.table import Column
from rich.table import Table as RichTable
from rich.text import Text

from companion.analysis.tables import TextTable
from companion.cli.common import output, parse_unit
from companion.units import Unit

WIDTH = 100


class UnitName(StrEnum):
    MGDL = "mgdl"
    MMOL = "mmol"


ShownUnit = Annotated[
    UnitName | None,
    typer.Option("--show", help="The unit of tables and PDF. Default: your setting. JSON is always in mg/dL."),
]


class Heading(str):
    """A line that stands out."""


def shown_unit(name: UnitName | None, preferred: Unit) -> Unit:
    return parse_unit(name) if name else preferred


def print_parts(parts: Iterable[TextTable | str]) -> None:
    """Text is wrapped, and none of it is taken for markup."""
    width = min(shutil.get_terminal_size().columns, WIDTH) if sys.stdout.isatty() else WIDTH
    with output(None) as stream:
        console = Console(file=stream, width=width, highlight=False)
        for index, part in enumerate(parts):
            if index and isinstance(part, TextTable | Heading):
                console.print()
            if isinstance(part, TextTable):
                _print_table(console, part)
            else:
                console.print(_plain(part, "bold underline" if isinstance(part, Heading) else ""))


def _print_table(console: Console, table: TextTable) -> None:
    columns = (
        Column(_plain(name), justify="left" if index in table.text_columns else "right", overflow="fold")
        for index, name in enumerate(table.header)
    )
    laid_out = RichTable(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    for row in table.rows:
        laid_out.add_row(*map(_plain, row))
    console.print(_plain(table.title, "bold"))
    # Numbers stay whole on a narrow terminal, which then wraps the lines itself.
    laid_out.width = Console(width=WIDTH).measure(laid_out).maximum
    console.print(laid_out, crop=False)
    if table.note:
        console.print(_plain(table.note, "dim"))


def _plain(text: str, style: str = "") -> Text:
    return Text("".join(char if char.isprintable() or char == "\n" else " " for char in text), style)
