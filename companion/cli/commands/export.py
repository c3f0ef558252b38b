"""`companion export`."""

from companion.cli import options
from companion.cli.common import open_log, output
from companion.errors import UserError
from companion.files.formats.session_csv import write_events


def run(out: options.Out = None, data_dir: options.DataDir = None) -> None:
    """Write your whole log as session CSV. Importing that gives the same log."""
    with open_log(data_dir) as log, output(out, [log.database.path]) as stream:
        if log.database.unwritable and log.span() is None:
            raise UserError(log.database.unwritable)
        write_events(log.everything(), stream, arrivals=log.has_notable_rows())
