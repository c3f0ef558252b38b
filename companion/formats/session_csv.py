"""The session CSV."""

import csv
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import TextIO

from companion.api import Event


def write_events(events: Iterable[Event], stream: TextIO) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(Event._fields)
    for event in events:
        time = datetime.fromtimestamp(event.time, UTC).isoformat().replace("+00:00", "Z")
        writer.writerow((time, event.kind, f"{event.value:.12g}", *event[3:]))
