"""`companion convert`."""

from companion.cli.common import check_output, output, read_recording
from companion.cli.options import Columns, DateOrder, Files, FileUnit, Out, Timezone
from companion.files.formats.session_csv import write_events
from companion.zones import find_zone


def run(
    files: Files,
    out: Out = None,
    timezone: Timezone = None,
    date_order: DateOrder = None,
    unit: FileUnit = None,
    columns: Columns = None,
) -> None:
    """Write any supported files as one session CSV. What was read and skipped goes to standard error."""
    if out:
        check_output(out, files)
    recording = read_recording(files, find_zone(timezone), date_order, unit, columns)
    with output(out, files) as stream:
        write_events(recording.rows(), stream, arrivals=bool(recording.records))
