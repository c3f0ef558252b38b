"""`companion import`."""

from pathlib import Path
from typing import Annotated

import typer

from companion.cli import options
from companion.cli.common import open_log, progress_bar, read_recording, user_preferences, warn
from companion.errors import UserError
from companion.store.imports import import_events, undo_import
from companion.store.overlap import find_overlap
from companion.zones import find_zone


def run(
    files: Annotated[list[Path] | None, typer.Argument(metavar="FILE...", help="Session CSVs or exports.")] = None,
    undo: Annotated[bool, typer.Option("--undo", help="Take back the latest import.")] = False,
    replace: Annotated[
        bool, typer.Option("--replace", help="Replace what an import of these events in another time zone added.")
    ] = False,
    timezone: options.Timezone = None,
    date_order: options.DateOrder = None,
    unit: options.FileUnit = None,
    columns: options.Columns = None,
    data_dir: options.DataDir = None,
) -> None:
    """Add files to your log, all or nothing. What the log already has is not added again. Ctrl+C cancels."""
    if undo == bool(files):
        raise UserError("Name the files to import, or give --undo alone.")
    if files:
        remembered = user_preferences(data_dir).columns
        recording = read_recording(files, find_zone(timezone), date_order, unit, columns, remembered)
        rows, local_times = [*recording.rows(), *recording.invalid], recording.local_times
        del recording
        with open_log(data_dir) as log, progress_bar("Importing") as progress:
            overlap = find_overlap(log, rows, local_times=True) if local_times else None
            if overlap and overlap.misplaced and not replace:
                raise UserError(
                    f"{', '.join(map(str, files))}: nothing was imported, because {overlap.clash()}. "
                    "If this --timezone is the right one, add --replace."
                )
            imported = import_events(log, rows, progress, replacing=overlap.misplaced if overlap else ())
        typer.echo(imported._replace(ahead=0))
        if imported.ahead:
            warn(
                f"Events dated in the future: {imported.ahead:,}. They do not count. If --timezone, --date-order or"
                " this computer's clock was wrong, use import --undo, set it right and import again."
            )
        return
    with open_log(data_dir) as log:
        removed = undo_import(log)
    if not removed:
        raise UserError("There is no import to undo.")
    typer.echo(f"Took back the latest import: {removed:,} events.")
