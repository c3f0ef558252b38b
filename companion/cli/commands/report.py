"""`companion report`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from companion.analysis.as_json import report_json
from companion.analysis.gathering import report_on
from companion.analysis.meals import tables as meal_words
from companion.analysis.report import tables as words
from companion.analysis.report.meter_tables import fingerstick_table, logbook_table, week_table
from companion.analysis.report.report import MEASURED_KINDS, STANDARD_DAYS, Report
from companion.analysis.report.weeks import weeks_of
from companion.analysis.tables import TextTable
from companion.cli import options
from companion.cli.common import check_output, warn
from companion.cli.person_data import OwnFiles, person_data
from companion.cli.text_tables import Heading, ShownUnit, print_parts, shown_unit
from companion.errors import UserError
from companion.units import Unit


def run(
    files: OwnFiles = None,
    days: Annotated[
        int | None,
        typer.Option(
            "--days",
            metavar="N",
            help=f"The days up to the last measurement. Default: {STANDARD_DAYS} of your log, or all of the files.",
        ),
    ] = None,
    as_json: options.Json = False,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="PDF", help="Write a PDF to take to a clinician.")
    ] = None,
    name: Annotated[str, typer.Option("--name", metavar="TEXT", help="Whose report it is, for its title.")] = "",
    show: ShownUnit = None,
    timezone: options.Timezone = None,
    date_order: options.DateOrder = None,
    unit: options.FileUnit = None,
    columns: options.Columns = None,
    data_dir: options.DataDir = None,
) -> None:
    """Time in ranges, GMI, variability, episodes, the daily profile and meals; without a CGM, the logbook."""
    if out:
        check_output(out, files or ())
    with person_data(files, timezone, date_order, unit, columns, data_dir) as data:
        period = data.period(MEASURED_KINDS, STANDARD_DAYS if days is None and not files else days)
        report = report_on(data.history, period, data.setup.zone, data.look_back)
    if report is None:
        if files:
            raise UserError(f"{', '.join(map(str, files))}: {words.NOTHING_MEASURED}")
        raise UserError(f"{words.NOTHING_MEASURED} Name a file, or add one to your log with `companion import`.")
    if report.estimate_problem:
        warn(report.estimate_problem)
    shown = shown_unit(show, data.unit)
    if out:
        from companion.ui.documents.pdf import write_pdf
        from companion.ui.documents.report_document import report_document

        write_pdf(report_document(report, shown, name), out)
        warn(f"Wrote {out}: {words.period(report)}.")
    if as_json:
        print(report_json(report))
    elif not out:
        print_parts(_parts(report, shown, name))


def _parts(report: Report, unit: Unit, name: str) -> Iterator[TextTable | str]:
    yield Heading(f"{words.title(name)}: {words.period(report)}")
    yield from words.cautions(report)
    if report.figures and report.profile:
        yield TextTable(
            "Main figures", ["Figure", "Value", ""], words.headline(report, report.figures, unit), "", (0, 2)
        )
        yield words.range_table(report.figures, unit)
        yield words.profile_table(report.profile, unit)
        yield words.episode_table(report, unit)
    if report.fingersticks:
        yield fingerstick_table(report, unit)
    if len(weeks := weeks_of(report)) > 1:
        yield week_table(report, weeks, unit)
    if report.meter_days:
        yield logbook_table(report, unit)
    for measured, meals in ((True, report.meals), (False, report.unmeasured_meals)):
        if meals:
            yield Heading(meal_words.heading(measured))
            yield from meal_words.all_parts(meals, measured, unit)
    if report.estimated_profile:
        yield words.profile_table(report.estimated_profile, unit, measured=False)
    yield f"\n{words.footnote(report)}"
