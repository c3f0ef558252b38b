"""What the banner has to say, the most serious first. The window shows the first, and counts the rest."""

from typing import Literal, NamedTuple

from companion.alarms.alarms import Raised
from companion.alarms.current_value import CurrentValue
from companion.alarms.kinds import KINDS, URGENT_LOW
from companion.live.display.feed import State
from companion.live.preferences import Preferences

NO_SENSOR = "There is no sensor, so lows cannot be detected."
ASK_INSULIN = "Do you take insulin, or another medicine that can cause lows?"
_ASK_NEW_SENSOR = "The signal is back after a gap. Is this a new sensor?"


class Note(NamedTuple):
    about: Literal["alarm", "said", "notice", "new sensor", "insulin", "nothing"]
    text: str
    alarm: Raised | None = None


def notes(state: State, preferences: Preferences, said: str, dismissed: set[object], *, own_log: bool) -> list[Note]:
    """`said` is the answer to what the user has just done. It gives way only to a sounding alarm or an unheeded low."""
    urgent, quiet, snoozed = list[Note](), list[Note](), list[Note]()
    for alarm in state.alarms:
        low = alarm.alarm in (URGENT_LOW, "low")
        group = snoozed if alarm.snoozed_until else urgent if alarm.sounds or low else quiet
        group.append(Note("alarm", f"⚠ {KINDS[alarm.alarm].title}. {alarm.message}", alarm))
    snoozed_lows = [its for its in snoozed if its.alarm and its.alarm.alarm in (URGENT_LOW, "low")]
    found = [
        *urgent,
        *([Note("said", said)] if said else []),
        *snoozed_lows,
        *(Note("notice", text) for text in state.notices if text not in dismissed),
        *quiet,
        *([Note("new sensor", _ASK_NEW_SENSOR)] if state.new_sensor_at not in {None, *dismissed} else []),
        *(its for its in snoozed if its not in snoozed_lows),
        *([Note("insulin", ASK_INSULIN)] if own_log and not preferences.takes_insulin else []),
    ]
    unknown = state.progress is not None and state.current == CurrentValue()
    return found or [Note("nothing", "" if unknown else "No alarms." if state.current.has_sensor else NO_SENSOR)]
