"""`companion evaluate`."""

import sys
from collections.abc import Iterator
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from companion.analysis.accuracy import tables as words
from companion.analysis.accuracy.batch import Batch
from companion.analysis.accuracy.comparison import Evaluation, evaluate
from companion.analysis.accuracy.trials import entrants
from companion.analysis.as_json import evaluation_json
from companion.analysis.tables import TextTable, counted
from companion.cli import options
from companion.cli.common import check_output, progress_bar, read_options, warn
from companion.cli.plugin_options import load_registry, setting_values
from companion.cli.text_tables import Heading, ShownUnit, print_parts, shown_unit
from companion.errors import UserError
from companion.estimation.setup import Setup
from companion.live.preferences import load_preferences
from companion.store.folder import data_folder, plugin_folder
from companion.units import Unit
from companion.zones import find_zone

_NARROW = "Run only the plugins that are named. May be repeated."


def run(
    files: options.Files,
    as_json: options.Json = False,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="PDF", help="Also save the tables, error grids and ROC curves.")
    ] = None,
    estimators: Annotated[list[str] | None, typer.Option("--estimator", metavar="NAME", help=_NARROW)] = None,
    forecasters: Annotated[list[str] | None, typer.Option("--forecaster", metavar="NAME", help=_NARROW)] = None,
    plugin: options.PluginFiles = None,
    changes: options.SettingChanges = None,
    show: ShownUnit = None,
    timezone: options.Timezone = None,
    date_order: options.DateOrder = None,
    unit: options.FileUnit = None,
    columns: options.Columns = None,
    data_dir: options.DataDir = None,
) -> None:
    """Score estimators and forecasters side by side. Each FILE is one person's recording."""
    zone, folder = find_zone(timezone), data_folder(data_dir)
    with redirect_stdout(sys.stderr):
        registry = load_registry(data_dir, plugin)
        warned = len(registry.problems)
        entrants(registry, estimators or (), forecasters or ())
    preferences, notice = load_preferences(folder)
    for problem in filter(None, [*registry.problems[warned:], notice]):
        warn(problem)
    if out:
        check_output(out, [*files, *(plugin or ())])
    files = list({path.resolve(strict=True): path for path in files}.values())
    batch = Batch(
        reading=read_options(zone, date_order, unit, columns),
        setup=Setup(values=setting_values(registry, changes), zone=zone),
        plugin_folder=plugin_folder(folder),
        plugin_files=plugin or (),
        estimators=estimators or (),
        forecasters=forecasters or (),
    )
    with progress_bar(f"Evaluating {counted(len(files), 'recording')}") as progress:
        results = batch.run(files, progress)
    for outcome, summary in results:
        warn(summary)
        if len(files) > 1 and not outcome.trials:
            warn(f"{outcome.recording} is left out: it suits none of the plugins.")
    evaluation, shown = evaluate([outcome for outcome, _ in results]), shown_unit(show, preferences.unit)
    named = str(files[0]) if len(files) == 1 else counted(len(files), "recording")
    if not evaluation.comparisons:
        raise UserError(f"{named}: nothing can be scored. {' '.join(words.left_out(evaluation))}")
    if as_json:
        print(evaluation_json(evaluation))
    else:
        print_parts(_parts(evaluation, shown))
    if out:
        from companion.ui.documents.comparison_document import comparison_document
        from companion.ui.documents.pdf import write_pdf

        write_pdf(comparison_document(evaluation, Path(named).name, shown), out)
        warn(f"Wrote {out}.")


def _parts(evaluation: Evaluation, unit: Unit) -> Iterator[TextTable | str]:
    for comparison in evaluation.comparisons:
        first, *others = words.comparison_tables(comparison, unit)
        yield Heading(words.heading(comparison))
        yield words.method(comparison)
        yield first
        yield from words.failures(comparison)
        yield from others
    yield from ("", *words.left_out(evaluation), words.NOT_HELD_OUT)
