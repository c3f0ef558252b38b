"""`companion characterize`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from companion.analysis.sensor_model.stretches import FEWEST_READINGS, LONGEST_REFERENCE_GAP, Stretch, find_stretches
from companion.analysis.sensor_model.table import Posteriors, as_text, characterize, population, unsettled
from companion.cli import options
from companion.cli.common import check_output, output, progress_bar, read_recording, warn
from companion.errors import UserError
from companion.zones import find_zone

ITERATIONS = 2400
FEW_INDIVIDUALS = 5


def run(
    files: options.Files,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="JSON", help="Also save the result, for `simulate --population`.")
    ] = None,
    as_json: options.Json = False,
    iterations: Annotated[int, typer.Option("--iterations", min=60, help="The length of each chain.")] = ITERATIONS,
    timezone: options.Timezone = None,
    date_order: options.DateOrder = None,
    unit: options.FileUnit = None,
    columns: options.Columns = None,
) -> None:
    """Fit Lunn's three sensor error models to recordings with frequent reference values, one person a file."""
    zone = find_zone(timezone)
    if out:
        check_output(out, files)
    stretches: list[Stretch] = []
    for file in files:
        found = find_stretches(read_recording([file], zone, date_order, unit, columns).events())
        if not found:
            raise UserError(
                f"{file}: the fit needs {FEWEST_READINGS} sensor readings of glucose during which reference values or"
                f" fingersticks are at most {LONGEST_REFERENCE_GAP:.0f} minutes apart."
            )
        stretches += found
    if len(stretches) < FEW_INDIVIDUALS:
        warn(f"With under {FEW_INDIVIDUALS} recordings, the spread between people comes mostly from the prior.")
    with progress_bar("Sampling") as progress:
        table = characterize(stretches, iterations, progress)
    if out:
        with output(out) as stream:
            stream.write(_json(table, len(stretches)) + "\n")
    typer.echo(_json(table, len(stretches)) if as_json else as_text(table))
    if names := unsettled(table):
        warn(f"The chains disagree on {', '.join(names)}. Run it again with more --iterations.")


def _json(table: Posteriors, individuals: int) -> str:
    models = {model: {name: row._asdict() for name, row in rows.items()} for model, rows in table.items()}
    return json.dumps(
        {"individuals": individuals, "population": population(table)._asdict(), "models": models}, indent=2
    )
