"""Google Fit's daily activity metrics: a file a day, a row for each quarter of an hour."""

import re
from collections.abc import Sequence

import numpy as np

from companion.api import DAY, HOUR
from companion.files.findings import TOTALS
from companion.files.formats.activity.series import add_counted, add_heart_rate
from companion.files.tables.column import Column
from companion.files.tables.glucose import UNIT
from companion.files.tables.header import Layout, Positions, requiring
from companion.files.tables.table import Table

_MEAN = "average|durchschn|moyen|medi[ao]|gemiddeld"
_COLUMNS = {
    "time": "start ?(time|zeit)$|beginn$|heure de debut$|hora de inicio$|ora di inizio$|(begin|start)tijd$",
    "end": "end ?(time|zeit)$|ende$|heure de fin$|hora de (fin|termino)|ora di fine$|eindtijd$",
    "energy": r"[ck]alor\w+ \(kcal",
    "steps": "step count$|schrittzahl$|anzahl der schritte|nombre de pas$|.* de pas+os$|.* passi$|aantal stappen$",
    "heart_rate": rf"(?=.*({_MEAN}))(?=.*(heart rate|herzfreq|cardia|hartslag))",
}
_header = requiring(_COLUMNS, "end", "time")
_OF_AN_OWN_SHEET = f"^(date|day|datum)$|^carb|^meal|^(?!.*({_MEAN}|max|min)).*({UNIT})"


def _locate(names: Sequence[str]) -> Positions | None:
    found = _header(names)
    if not found or any(re.search(_OF_AN_OWN_SHEET, name) for name in names):
        return None
    return found if found.keys() & {"energy", "steps"} else None


LAYOUT = Layout("Google Fit", "google-fit", _locate)


def read(table: Table) -> None:
    name = re.split(r"[/\\]", table.findings.name)[-1]
    day = re.search(r"\d{4}-\d\d-\d\d", name)
    table["date"] = Column.blank(len(table.lines)).edited(lambda _: day[0] if day else "")
    table.place_in_time()
    starts = table.times.utc
    if not day:
        table.close(np.isnan(starts), "the date is only in the file's name, which must stay like 2024-03-14.csv")
    seconds = table.times_in("end") - starts
    seconds[seconds <= 0] += DAY  # The last row ends at midnight.
    table.close(np.isfinite(starts) & ~(seconds > 0), "the end time cannot be read")
    table.close(seconds > HOUR, TOTALS)
    for kind in ("steps", "energy"):
        add_counted(table, kind, seconds)
    add_heart_rate(table, table.numbers("heart_rate"), seconds)
