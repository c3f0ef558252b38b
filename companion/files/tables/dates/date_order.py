"""Deciding from a whole file whether 01/02 has the day or the month first, and whether 24-03-12 has the year."""

import re
from typing import Literal

import numpy as np

from companion.api import DAY, HOUR
from companion.files.findings import Findings
from companion.files.options import DATE_ORDERS, Ambiguous
from companion.files.tables.column import Floats, Integers
from companion.files.tables.dates.date_formats import DASHES, DOTS, SHORT_YEAR, Fields, days_since_1970

Habit = Literal["day first", "by clock"] | None
"""How a format writes dates. By clock: the month is first where there is AM and PM, and only there."""

_OLD_YEAR = 2015
_DAYS_IN_A_ROW = 4


def read_days(fields: Fields, lines: Integers, preamble: str, findings: Findings, *, habit: Habit) -> Floats:
    """Each row's date in days since 1970."""
    month_first = days_since_1970(fields.year, fields.first, fields.second)
    unordered = fields.unordered > 0
    if not unordered.any():
        return month_first
    day_first = np.where(unordered, days_since_1970(fields.year, fields.second, fields.first), month_first)
    days = {"dmy": day_first, "mdy": month_first}
    if habit is None and (year_first := _year_first(fields, lines, preamble, findings, days)) is not None:
        return year_first
    proofs = {
        "dmy": lines[np.isfinite(day_first) & np.isnan(month_first)],
        "mdy": lines[np.isfinite(month_first) & np.isnan(day_first)],
    }
    proven = [order for order in days if len(proofs[order])]
    unclear = np.flatnonzero(np.abs(day_first - month_first) > 0)
    if len(proven) == 1 or not (proven or len(unclear)):
        return days[proven[0] if proven else "dmy"]
    if habit == "day first":
        return day_first
    if findings.options.date_order in days:
        return days[findings.options.date_order]
    if proven:
        line, cause = proofs["dmy"][0], f"the day comes first here, but the month does on line {proofs['mdy'][0]}"
    elif order := _shown_by(preamble) or ("dmy" if (fields.unordered[unordered] % SHORT_YEAR == DOTS).all() else None):
        return days[order]
    elif order := _unbroken(days, fields.clock) or (_by_clock(fields) if habit == "by clock" else None):
        findings.remark(f"Dates were read {DATE_ORDERS[order]}, as the file suggests; --date-order changes that.")
        return days[order]
    else:
        row = unclear[0]
        date = f"{fields.first[row]:02.0f}/{fields.second[row]:02.0f}/{fields.year[row]:.0f}"
        line, cause = lines[row], f"the date {date} is ambiguous: the day or the month may come first"
    raise Ambiguous(
        f"{findings.name}, line {line}: {cause}.", "date_order", "Give --date-order dmy or --date-order mdy."
    )


def _year_first(
    fields: Fields, lines: Integers, preamble: str, findings: Findings, others: dict[str, Floats]
) -> Floats | None:
    """The days, if two-digit years come first. Read in another order, such rows lie years apart."""
    short, told = fields.unordered > SHORT_YEAR, findings.options.date_order
    if not short.any() or told in others:
        return None
    year = fields.first + np.where(fields.first < 70, 2000, 1900)
    days = np.where(short, days_since_1970(year, fields.second, fields.year % 100), others["dmy"])
    if told or re.search(r"\b(yy|jj|aa)[-/.]mm[-/.](dd|tt|jj)", preamble, re.IGNORECASE):
        return days
    own, *rivals = (np.unique(each[short][np.isfinite(each[short])]) for each in (days, *others.values()))
    rivals = [each for each in rivals if len(each) >= len(own)]
    if not len(own) or _shown_by(preamble) or any(len(each) > len(own) for each in rivals):
        return None
    row = int(np.argmax(short))
    if len(own) == 1:
        # One date settles nothing. 24-03-12 is asked about; 14/03/24 has always meant the day first.
        if fields.unordered[row] % SHORT_YEAR != DASHES or not fields.year[row] < _OLD_YEAR <= year[row]:
            return None
    elif any(np.ptp(each) < max(360, 3 * np.ptp(own)) for each in rivals):
        return None
    elif np.median(np.diff(own)) <= 7:
        findings.remark("Dates were read year first, as the file suggests; --date-order changes that.")
        return days
    date = "-".join(f"{part[row] % 100:02.0f}" for part in (fields.first, fields.second, fields.year))
    raise Ambiguous(
        f"{findings.name}, line {lines[row]}: the date {date} is ambiguous: the year may come first or last.",
        "date_order",
        "Give --date-order ymd, dmy or mdy.",
    )


def _shown_by(preamble: str) -> str | None:
    """The order of the dates above the table, or the one that the header spells out."""
    orders = set()
    for first, second in re.findall(r"(?<![\d/.-])(\d\d?)[-/.](\d\d?)[-/.](?:\d{4}|\d\d)(?![\d/.-])", preamble):
        if min(int(first), int(second)) <= 12 < max(int(first), int(second)) <= 31:
            orders.add("dmy" if int(first) > 12 else "mdy")
    for order, pattern in (("dmy", r"(dd?|tt|jj)[-/.]mm?[-/.][yja]{2}"), ("mdy", r"mm?[-/.]dd?[-/.]yy")):
        if re.search(rf"\b{pattern}", preamble, re.IGNORECASE):
            orders.add(order)
    return orders.pop() if len(orders) == 1 else None


def _unbroken(days: dict[str, Floats], clock: Floats) -> str | None:
    """The only order in which readings run on through a midnight, or through several days in a row."""
    orders = []
    for order, day in days.items():
        times = np.sort((day * DAY + clock)[np.isfinite(day + clock)])
        dates = np.unique(times // DAY)
        overnight = (np.diff(times // DAY) == 1) & (np.diff(times) <= HOUR)
        in_a_row = dates[_DAYS_IN_A_ROW - 1 :] - dates[: 1 - _DAYS_IN_A_ROW] == _DAYS_IN_A_ROW - 1
        if overnight.any() or in_a_row.any():
            orders.append(order)
    return orders[0] if len(orders) == 1 else None


def _by_clock(fields: Fields) -> str:
    return "mdy" if (fields.twelve_hour > 0).any() else "dmy"
