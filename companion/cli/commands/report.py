"""`companion report`."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from companion.analysis.as_json import report_json
from companion.analysis.period import latest_period
from companion.analysis.report import tables as words
from companion.analysis.report.report import MEASURED_KINDS, REPORT_KINDS, STANDARD_DAYS, Report, make_report
from companion.analysis.tables import TextTable
from companion.cli import options
from companion.cli.common import check_output, open_log, read_recording, warn
from companion.cli.text_tables import Heading, ShownUnit, print_parts, shown_unit
from companion.errors import UserError
from companion.estimation.history import History, ListHistory
from companion.live.preferences import load_preferences
from companion.store.folder import data_folder
from companion.units import Unit
from companion.zones import find_zone


def run(
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE...]", help="One person's files. Without any, your log.")
    ] = None,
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
    show: ShownUnit = None,
    timezone: options.Timezone = None,
    date_order: options.DateOrder = None,
    unit: options.FileUnit = None,
    data_dir: options.DataDir = None,
) -> None:
    """Time in ranges, GMI, variability, episodes, the daily profile and meals, from measured glucose."""
    if days is not None and days < 1:
        raise UserError(f"--days is 1 or more, not {days}.")
    if out:
        check_output(out, files or ())
    preferences, notice = load_preferences(data_folder(data_dir))
    if notice:
        warn(notice)
    zone = find_zone(timezone) if files or timezone else preferences.zone()
    with ExitStack() as stack:
        history: History
        if files:
            history = ListHistory(read_recording(files, zone, date_order, unit).events())
        else:
            history, days = stack.enter_context(open_log(data_dir)), days or STANDARD_DAYS
        report = make_report(latest_period(history, MEASURED_KINDS, zone, days).events(history, REPORT_KINDS), zone)
    if report is None:
        if files:
            raise UserError(f"{', '.join(map(str, files))}: {words.NOTHING_MEASURED}")
        raise UserError(f"{words.NOTHING_MEASURED} Name a file, or add one to your log with `companion import`.")
    shown = shown_unit(show, preferences.unit)
    if out:
        from companion.ui.documents.pdf import write_pdf
        from companion.ui.documents.report_document import report_document

        write_pdf(report_document(report, shown), out)
        warn(f"Wrote {out}: {words.period(report)}.")
    if as_json:
        print(report_json(report))
    elif not out:
        print_parts(_parts(report, shown))


def _parts(report: Report, unit: Unit) -> Iterator[TextTable | str]:
    yield Heading(f"Glucose report: {words.period(report)}")
    yield from words.cautions(report)
    if report.figures:
        yield TextTable(
            "Main figures", ["Figure", "Value", ""], words.headline(report, report.figures, unit), "", (0, 2)
        )
        yield words.range_table(report.figures, unit)
        yield words.profile_table(report, unit)
        yield words.episode_table(report, unit)
    if report.meals:
        yield words.meal_size_table(report, unit)
    if report.fingersticks:
        yield words.fingerstick_table(report, unit)
    yield f"\n{words.FOOTNOTE}"
