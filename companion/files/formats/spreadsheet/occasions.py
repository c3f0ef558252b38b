"""The occasions of a paper logbook, such as "before lunch", and the hours that they usually have."""

import re

from companion.api import HOUR, MINUTE

BEFORE = r"\b(before|pre|vor|avant|antes|ac)\b|\bpre(?=meal|prand|break|lunch|dinner|supper|bed)"
AFTER = r"\b(after|post|nach|apres|despues|pc|pp|ppb[sg])\b|\bpost(?=meal|prand|break|lunch|dinner|supper)"
AFTER_A_MEAL = 2 * HOUR
_MEALS = {
    r"breakfast|\bb.?fast|fruhstuck|petit.dej|desayuno|ontbijt": 7.5,
    r"lunch|\bmittag|dejeuner|almuerzo": 12.5,
    r"dinner|supper|evening meal|abendessen|diner|\bcena": 18.5,
}
_OTHERS = {
    r"fasting|\bfb[sg]\b|\bwak(e|ing)|nuchtern|a jeun|ayunas": 7.0,
    r"\bbed|schlafen|coucher|\bhs\b": 22.0,
    r"overnight|(during|middle of)( the)? night": 3.0,
    r"night|nacht": 22.0,
    r"morning|morgen|matin|^a\.?m\b": 7.5,
    r"afternoon|nachmittag": 15.0,
    r"\bnoon|midday|\bmidi": 12.0,
    r"evening|abend|\bsoir|^p\.?m\b": 18.5,
}
_AFTER_ANY_MEAL = r"^pp(b[sg])?\b|post.?(meal|prand)|after (meal|food|eating)"
_CLOCK = r"\b(\d\d?)(?::(\d\d))? ?([ap])\.?m\b|\b(\d\d?):(\d\d)\b"
OCCASION_WORDS = rf"(?:{'|'.join([BEFORE, AFTER, *_MEALS, *_OTHERS, _CLOCK, 'meal|prandial|dem'])})\w*(?: time| up)?"


def usual_time(text: str) -> float | None:
    """Seconds after midnight, for `plain` text that names an occasion."""
    if clock := re.search(_CLOCK, text):
        hour = int(clock[1]) % 12 + 12 * (clock[3] == "p") if clock[1] else int(clock[4])
        return hour * HOUR + int(clock[2] or clock[5] or 0) * MINUTE if hour < 24 else None
    for pattern, usual in _MEALS.items():
        if re.search(pattern, text):
            return usual * HOUR + (wait_after(text) if re.search(AFTER, text) else 0)
    after_breakfast = 7.5 * HOUR + AFTER_A_MEAL if re.search(_AFTER_ANY_MEAL, text) else None
    return next((usual * HOUR for pattern, usual in _OTHERS.items() if re.search(pattern, text)), after_breakfast)


def wait_after(text: str) -> float:
    """How long after its meal a reading such as "1 h after" was taken."""
    hours = re.search(r"\b([1-4]) ?(h|hrs?|hours?|std)\b", text)
    return int(hours[1]) * HOUR if hours else AFTER_A_MEAL
