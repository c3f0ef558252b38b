"""How often the alarms sounded, and how early the warnings came."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from companion.alarms.alarms import AlarmChange
from companion.alarms.kinds import KINDS
from companion.api import DAY, MINUTE

_WARNED_WITHIN = 45 * MINUTE


class Warned(NamedTuple):
    episodes: int
    """How often the alarm itself was raised."""
    leads: list[float]
    """For each of those that was warned of, how many minutes ahead."""
    unfounded: int
    """The warnings that no such alarm followed."""


def warned(changes: Sequence[AlarmChange], kind: str) -> Warned:
    """How well the alarm `low` or `high` was foretold."""
    alarms, warnings = (
        [its.time for its in changes if its.alarm == name and its.state == "raised"] for name in (kind, f"{kind}_soon")
    )
    leads = [
        (alarm - first) / MINUTE for alarm in alarms for first in _within(warnings, alarm - _WARNED_WITHIN, alarm)[:1]
    ]
    return Warned(len(alarms), leads, sum(not _within(alarms, its, its + _WARNED_WITHIN) for its in warnings))


def review(changes: Sequence[AlarmChange], seconds: float) -> list[str]:
    """A few sentences on the alarms of a stretch that long."""
    raised = [change for change in changes if change.state == "raised"]
    counts, days = Counter(change.alarm for change in raised), seconds / DAY
    if not raised:
        return ["No alarms."]
    listed = ", ".join(f"{kind.title.lower()} {counts[name]}" for name, kind in KINDS.items() if counts[name])
    rate = f", {len(raised) / days:.1f} a day" if days >= 1 else ""
    lines = [f"Alarms{f' in {days:.1f} days' * (days >= 1)}: {len(raised)}{rate} ({listed})."]
    for kind in ("low", "high"):
        episodes, leads, unfounded = warned(raised, kind)
        if episodes or unfounded:
            early = f", by a median of {median(leads):.0f} minutes" if leads else ""
            lines.append(
                f"{kind.title()} alarms warned of: {len(leads)} of {episodes}{early}."
                f" Warnings with no {kind} within 45 minutes: {unfounded}."
            )
    return lines


def _within(times: Sequence[float], start: float, end: float) -> Sequence[float]:
    return times[bisect_left(times, start) : bisect_left(times, end)]
