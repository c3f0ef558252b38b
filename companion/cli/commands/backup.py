"""`companion backup`."""

from pathlib import Path
from typing import Annotated

import typer

from companion.cli import options
from companion.cli.common import open_log
from companion.errors import UserError
from companion.store import backups
from companion.store.database import FILE_NAME
from companion.store.folder import data_folder


def run(
    show: Annotated[bool, typer.Option("--list", help="List the backups, the newest first.")] = False,
    restore: Annotated[
        str | None, typer.Option("--restore", metavar="FILE|latest", help="Put a backup in the log's place.")
    ] = None,
    data_dir: options.DataDir = None,
) -> None:
    """Back up your log now. The app does so daily while it runs. Restoring sets the present log aside."""
    folder = data_folder(data_dir)
    if show and restore is not None:
        raise UserError("Give --list or --restore, not both.")
    if show:
        typer.echo("\n".join(map(str, backups.list_backups(folder))) or f"There are no backups in {folder}.")
    elif restore is not None:
        _restore(folder, restore)
    else:
        with open_log(data_dir) as log:
            typer.echo(backups.make_backup(log.database))


def _restore(folder: Path, name: str) -> None:
    listed = [path for path in backups.list_backups(folder) if name in ("latest", path.name)]
    if name == "latest" and not listed:
        raise UserError(f"There are no backups in {folder}.")
    if backups.in_use(folder / FILE_NAME):
        raise UserError("The log is in use. Quit Glucose Companion, then restore.")
    backup = listed[0] if listed else Path(name)
    aside = backups.restore(folder / FILE_NAME, backup)
    typer.echo(f"Restored {backup.name}." + (f" The log that was there is kept as {aside}." if aside else ""))
