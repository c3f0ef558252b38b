"""Times that a person typed, and that only the order of the rows makes clear."""

from collections.abc import Callable

import numpy as np

from companion.api import DAY, HOUR, MINUTE
from companion.files.findings import Findings
from companion.files.tables.column import Floats, Integers, Mask
from companion.files.tables.dates.row_times import WallClock

_NOON, _SLACK = 12 * HOUR, 2 * HOUR
_EVENING, _DAWN = 17 * HOUR, 5 * HOUR


def mend_typed_times(
    wall: WallClock,
    lines: Integers,
    tested: Mask,
    own_date: Mask | None,
    usual_times: Callable[[], Floats],
    findings: Findings,
    *,
    padded: bool,
) -> Mask:
    """Changes `wall`, and returns the rows whose time stays a guess.

    `tested` has the rows with glucose. Those of one line of the file are rows here, in the order of their columns.
    `own_date` has the rows whose date is written beside their time, and is None where one cell holds both.
    `usual_times` gives the time of the occasion that a row names, such as dinner, or NaN.
    Hours that are `padded` with a zero suggest a 24-hour clock, and it takes more to show otherwise.
    """
    unsure = np.zeros(len(lines), bool)
    rows = np.flatnonzero(np.isfinite(wall.days) & np.isfinite(wall.clock))
    bare = wall.clock[rows[~wall.twelve_hour[rows]]]
    if len(bare) > 1 and bare.min() >= HOUR and bare.max() < _NOON + HOUR:
        # A dose may be written to the right of its meal, and be a little earlier.
        slack = _SLACK * np.r_[False, (np.diff(lines) == 0) & ~(tested[1:] & tested[:-1])]
        unsure[_find_afternoons(wall, rows, slack, usual_times(), findings, padded=padded)] = True
    if own_date is not None and len(rows) > 1:
        unsure[_pass_midnights(wall, rows, lines[rows], own_date[rows], findings, is_diary=bool(tested.any()))] = True
    return unsure


def _find_afternoons(
    wall: WallClock, rows: Integers, slack: Floats, usual: Floats, findings: Findings, *, padded: bool
) -> Integers:
    """No hour is past 12. If the clock turns back on most days, or at dinner, it has 12 hours. Returns unsure rows."""
    days = np.split(rows, np.flatnonzero(np.diff(wall.days[rows])) + 1)
    late = ~wall.twelve_hour & (np.abs(wall.clock + _NOON - usual) < 4 * HOUR) & (usual > _NOON)
    steps = np.diff(np.unique(wall.days[rows] * DAY + wall.clock[rows]))
    continuous = len(steps) > 5 and np.median(steps) <= 20 * MINUTE
    least = 6 * HOUR if continuous else 0

    def turns(day: Integers) -> bool:
        return bool(
            (np.diff(wall.clock[day]) < -least - slack[day[1:]]).any() or (late[day] & (wall.clock[day] < _NOON)).any()
        )

    newest_first, backwards = wall.days[rows[0]] > wall.days[rows[-1]], [day[::-1] for day in days]
    orders = [backwards, days] if newest_first else [days, backwards] if len(days) == 1 else [days]
    several = max(sum(len(day) > 1 for day in days), 1)
    fewest = max(several / 2, 2 if padded and not (late.any() or continuous) else 1)
    if any(sum(map(turns, order)) < fewest for order in orders):
        return rows[:0]
    attempts = [[_halves(wall, day, late, slack) for day in order] for order in orders]
    misfits = [sum(clocks is None for clocks in attempt) for attempt in attempts]
    best = misfits.index(min(misfits))
    if 2 * misfits[best] >= several:
        findings.remark("The rows are in no order and no hour is past 12, so all were read as a 24-hour clock's.")
        return rows[:0]
    # Below the newest day, a day's own rows may run either way.
    unsure = [rows if newest_first and misfits[0] == misfits[1] else rows[:0]]
    for day, clocks in zip(orders[best], attempts[best], strict=True):
        if clocks is None or not (turns(day) or continuous or (clocks >= _NOON).any()):
            unsure.append(day[~wall.twelve_hour[day] & ~(np.abs(wall.clock[day] - usual[day]) < 4 * HOUR)])
        if clocks is not None:
            wall.clock[day] = clocks
    findings.remark("The times have no AM or PM. The order of each day's rows showed which are in the afternoon.")
    return np.concatenate(unsure)


def _halves(wall: WallClock, day: Integers, late: Mask, slack: Floats) -> Floats | None:
    """The earliest times that keep a day's rows in order, the small hours after it included. None if there are none."""
    clocks, previous = [], 0.0
    for row in day.tolist():
        clock = wall.clock[row] if wall.twelve_hour[row] else wall.clock[row] % _NOON + _NOON * late[row]
        while clock < previous - slack[row]:
            clock += DAY if wall.twelve_hour[row] else _NOON
        clocks.append(previous := clock)
    times: Floats = np.array(clocks)
    if times[-1] < _NOON and times[0] < _DAWN and not wall.twelve_hour[day].any():
        return times + _NOON  # A day that begins at 12:30 or 1:15 and never turns began at lunch.
    return times if times[-1] < DAY + _DAWN else None


def _pass_midnights(
    wall: WallClock, rows: Integers, lines: Integers, own_date: Mask, findings: Findings, *, is_diary: bool
) -> Integers:
    """A small hour below the evening's rows is on the next day. Returns those that bear the old date themselves."""
    clock, same_day = wall.clock[rows], np.diff(wall.days[rows]) == 0
    steps, same_line = np.diff(clock), np.diff(lines) == 0
    overnight = same_day & (clock[:-1] >= _EVENING) & (clock[:-1] < DAY)
    overnight &= clock[1:] < np.where(same_line, _NOON, _DAWN)
    if (same_day & ~overnight & (steps < 0)).sum() > (same_day & (steps > 0)).sum():
        return rows[:0]  # The newest row comes first.
    moved = np.flatnonzero(overnight & (same_line | ~own_date[1:])) + 1
    for first in moved.tolist():
        last = first + 1
        while last < len(rows) and same_day[last - 1] and steps[last - 1] >= 0:
            if not same_line[last - 1] and (own_date[last] or clock[last] >= _EVENING):
                break
            last += 1
        wall.days[rows[first:last]] += 1
    if len(moved):
        findings.remark("Small hours that follow an evening's entries were put on the next day.")
    in_order = not (same_day & ~overnight & (steps < 0)).any() and (np.diff(wall.days[rows]) >= 0).all()
    dated: Integers = rows[1:][
        overnight & ~same_line & own_date[1:] & is_diary & in_order & (same_day & (steps > 0)).any()
    ]
    if len(dated):
        findings.remark("A small hour below an evening's entries kept the date beside it, but may be a day later.")
    return dated
