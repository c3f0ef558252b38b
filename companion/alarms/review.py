"""How often the alarms sounded, and how early the warnings came."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from statistics import median

from companion.alarms.alarms import AlarmChange
from companion.alarms.kinds import KINDS
from companion.api import DAY, MINUTE

_WARNED_WITHIN = 45 * MINUTE


def review(changes: Sequence[AlarmChange], seconds: float) -> list[str]:
    """A few sentences on the alarms of a stretch that long."""
    raised = [change for change in changes if change.state == "raised"]
    counts, days = Counter(change.alarm for change in raised), seconds / DAY
    if not raised:
        return [f"No alarms in {days:.1f} days."]
    listed = ", ".join(f"{kind.title.lower()} {counts[name]}" for name, kind in KINDS.items() if counts[name])
    rate = f", {len(raised) / days:.1f} a day" if days >= 1 else ""
    lines = [f"Alarms in {days:.1f} days: {len(raised)}{rate} ({listed})."]
    for kind in ("low", "high"):
        events, warnings = ([its.time for its in raised if its.alarm == name] for name in (kind, f"{kind}_soon"))
        leads = [
            event - warning for event in events for warning in _within(warnings, event - _WARNED_WITHIN, event)[:1]
        ]
        unfounded = sum(not _within(events, warning, warning + _WARNED_WITHIN) for warning in warnings)
        if events or warnings:
            early = f", by a median of {median(leads) / MINUTE:.0f} minutes" if leads else ""
            lines.append(
                f"{kind.title()} alarms warned of: {len(leads)} of {len(events)}{early}."
                f" Warnings with no {kind} within 45 minutes: {unfounded}."
            )
    return lines


def _within(times: Sequence[float], start: float, end: float) -> Sequence[float]:
    return times[bisect_left(times, start) : bisect_left(times, end)]
