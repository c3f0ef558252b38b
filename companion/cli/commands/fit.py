"""`companion fit`."""

from typing import Annotated

import typer

from companion.analysis.accuracy.constant_fit import fit, fitted_settings, mard, split
from companion.cli import options
from companion.cli.common import progress_bar, read_recording, warn
from companion.cli.plugin_options import load_registry, make_setup
from companion.zones import find_zone


def run(
    estimator: Annotated[str, typer.Argument(metavar="ESTIMATOR", help="See `companion plugins`.")],
    files: options.Files,
    changes: options.SettingChanges = None,
    plugin: options.PluginFiles = None,
    timezone: options.Timezone = None,
    date_order: options.DateOrder = None,
    unit: options.FileUnit = None,
    columns: options.Columns = None,
    data_dir: options.DataDir = None,
) -> None:
    """Fit an estimator's constants to recordings with fingersticks, one person a file, and print them as --set flags.

    The last third of the files, or of a single file's fingersticks, is held out to show whether the fit carries over.
    """
    zone, registry = find_zone(timezone), load_registry(data_dir, plugin)
    setup = make_setup(registry, estimator, None, changes, zone)
    settings = fitted_settings(setup, registry)
    people = {str(file): read_recording([file], zone, date_order, unit, columns).events() for file in files}
    with progress_bar("Fitting") as progress:
        training, held_out = split(people, setup, registry)
        constants = fit(training, settings, progress)
        errors = [(mard(trials, {}), mard(trials, constants)) for trials in (training, held_out)]
    typer.echo(f"{'MARD, %':<10}{'fingersticks':>13}{'before':>8}{'after':>8}")
    for label, trials, (before, after) in zip(("fitted on", "held out"), (training, held_out), errors, strict=True):
        typer.echo(f"{label:<10}{sum(len(trial.scored) for trial in trials):>13}{before:8.2f}{after:8.2f}")
    flags = {**setup.values.get(estimator, {}), **constants}
    typer.echo("\n" + " ".join(f"--set {estimator}.{name}={value}" for name, value in flags.items()))
    if errors[1][1] >= errors[1][0]:
        warn("The fitted constants do no better on what was held out. Keep the present ones.")
