"""Exports that hold only totals. They are known so that they are refused, and never taken for a person's own table."""

import re
from collections.abc import Sequence

from companion.files.findings import TOTALS
from companion.files.tables.cells import ANYTHING
from companion.files.tables.glucose import UNIT
from companion.files.tables.header import Layout, Positions
from companion.files.tables.table import Table

_HEADERS = (
    ("favou?rit|favori", "tit", "[ck]alor"),  # Garmin Connect's activities
    ("activity type$", "avg hr$"),
    ("activity id$", "elapsed time$"),  # Strava's
    ("move minutes count$|heart points$", "date$"),  # Google Fit's days
    ("minutes sedentary$", "date$"),  # Fitbit's
    (r"energy \(kcal", "completed$"),  # Cronometer's
    ("exercise calories$", "exercise minutes$"),  # MyFitnessPal's exercise
)
"""For each, patterns that some names in its header begin with."""
_MARKS = re.compile("|".join(patterns[0] for patterns in _HEADERS))


def _locate(names: Sequence[str]) -> Positions | None:
    if not any(map(_MARKS.match, names)) or any(re.search(f"{UNIT}|glucose", name) for name in names):
        return None
    known = any(all(any(re.match(each, name) for name in names) for each in patterns) for patterns in _HEADERS)
    return {"date": 0} if known else None


LAYOUT = Layout("summary", "", _locate, exported=False)


def read(table: Table) -> None:
    table.close(table[ANYTHING].filled(), TOTALS)
