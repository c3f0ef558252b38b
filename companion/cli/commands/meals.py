"""`companion meals`."""

from typing import Annotated

import typer

from companion.analysis.as_json import meals_json
from companion.analysis.gathering import DATING_MEALS, MEAL_DAYS, responses_in
from companion.analysis.meals import tables as words
from companion.analysis.tables import TextTable
from companion.cli import options
from companion.cli.common import warn
from companion.cli.person_data import OwnFiles, person_data
from companion.cli.text_tables import Heading, ShownUnit, print_parts, shown_unit

_DAYS = f"The days up to the last meal. Default: {MEAL_DAYS} of your log, or all of the files."


def run(
    files: OwnFiles = None,
    days: Annotated[int | None, typer.Option("--days", metavar="N", help=_DAYS)] = None,
    as_json: options.Json = False,
    show: ShownUnit = None,
    timezone: options.Timezone = None,
    date_order: options.DateOrder = None,
    unit: options.FileUnit = None,
    columns: options.Columns = None,
    data_dir: options.DataDir = None,
) -> None:
    """What each meal did, which raise you most, and whether activity helps. Without a CGM these are estimates."""
    with person_data(files, timezone, date_order, unit, columns, data_dir) as data:
        period = data.period(DATING_MEALS, MEAL_DAYS if days is None and not files else days)
        responses, problem = responses_in(data.history, period, data.look_back)
    if problem:
        warn(problem)
    if not responses:
        warn("These files hold no meal." if files else "No meal is logged. Try: companion add meal 45g --name porridge")
    if as_json:
        print(meals_json(responses))
    elif responses:
        shown, parts = shown_unit(show, data.unit), list[TextTable | str]()
        for measured, part in words.by_basis(responses).items():
            parts += [Heading(words.heading(measured)), *words.all_parts(part, measured, shown)]
            parts.append(words.meal_table(part, measured, data.setup.zone, shown))
        print_parts([*parts, f"\n{words.FOOTNOTE}"])
