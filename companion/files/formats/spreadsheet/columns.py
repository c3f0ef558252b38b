"""The names that people give the columns of their own tables. The patterns apply to `plain` text."""

from collections.abc import Sequence

from companion.files.tables.glucose import UNIT
from companion.files.tables.header import Positions, by_name


def _containing(*words: str, unless: str = "$^") -> str:
    return f"(?!.*(?:{unless})).*(?:{'|'.join(words)})"


BLOOD = r"\b(bgl?|bs|bsl|bz)\b|blood.?(gl|su)|blutz|bloed|blod"
SENSOR_WORDS = r"\b(cgms?|sgv?|egv|cbg|dexcom|libre|interstitial)\b"
METER_WORDS = r"finger|glucometer|capill|kapill|strip|calibration|blutig|\b(meter|smbg|mbg|bgm)\b"
CARB_WORDS = r"\b(carb|kohlenhydrat|glucides|koolhydra)|^(cho|kh|ch)\b"
UNLABELLED = ("glucose", "second glucose", "third glucose", "fourth glucose")
"""Columns of glucose whose heading does not say what measured it."""
_NO_READING = (
    r"target|goal|ziel|average|\bavg|mean|mittel|\bmin\b|\bmax\b|\brate|trend|delta|change|keton|a1c|cholest|lact"
    r"|estimat|predict|forecast|serial|\bid\b|\bname|\btype|\bmodel|status|source|time\b|date\b|note|comment"
    r"|\btab(let)?s?\b|\bgel\b|traubenzucker|\(g\)|grams"
)
_SENSOR = _containing(
    SENSOR_WORDS,
    r"sensor.?(gl|wert|value|reading)",
    rf"^sensor\W*($|{UNIT})",
    unless=_NO_READING,
)
_METER = _containing(METER_WORDS, r"reference.?(gl|bg|\W*m[gm])", unless=_NO_READING)
_GLUCOSE = _containing(BLOOD, "gl[uy][ckz]|glic|sugar level|zucker", unless=_NO_READING)
# Where a column has several patterns, the earlier is preferred.
_COLUMNS: dict[str, str | tuple[str, ...]] = {
    "date": (r"(date|datum)$", _containing(r"\b(date|datum|fecha|dato)|^data$", unless="birth|geburt")),
    "time": (
        r"(time|timestamp|zeit|uhrzeit)($| ?[(\[])",
        _containing(
            r"time\b|timestamp|zeit(stempel|punkt)?\b",
            r"^(heure|hora|ora$|tijd|tid$|when$|clock$|hour$|ts$)",
            r"^(created|recorded|measured|logged) at",
            unless="zone|offset|duration|elapsed|in range|mahlzeit|bedtime",
        ),
    ),
    "half": r"a\.?m\.? ?(/|or) ?p\.?m\.?$",
    "zone": r"(time ?zone|zeitzone|utc offset)$",
    "type": r"((item|event|entry|record|reading|measurement) ?)?(type|kind)$|(category|event|source|typ|art)$",
    "control": r"control (test|solution)|funktionskontrolle|kontrolllosung",
    "person": r"(subject|patient|participant)? ?id$|(subject|patient|participant)$",
    "unit": r"((glucose|bg) )?(units?|einheit)$",
    "carbs": _containing(
        CARB_WORDS,
        r"^(meal|food)\W*(g|grams)\b",
        unless=r"ratio|factor(?! 1\))|faktor|serving|exchange|portion|\b[bk]e\b",
    ),
    "insulin": _containing(r"\b(insulin|bolus)", unless="basal|long|lang|type|ratio|board|sensitiv|name"),
    "fingerstick": _METER,
    "sensor": _SENSOR,
    "second sensor": _SENSOR,
    "glucose": (
        _GLUCOSE,
        _containing(UNIT, r"^(gl|sugar|readings?|result|messwert|ergebnis)$", unless=_NO_READING),
    ),
    **dict.fromkeys(UNLABELLED[1:], _GLUCOSE),
    "meal size": r"(meal|portion).?size|size$|mahlzeit.*grosse",
    "meal": _containing(
        r"^(meal|food|mahlzeit|essen|repas|comida|pasto|maaltijd)", unless="tag|marker|context|relation|note|photo"
    ),
    "heart_rate": r"heart.?rate|hr\b|puls|herzfrequenz",
    "steps": r"steps?\b|schritte",
    "note": _containing("note|comment|remark|notiz|bemerkung|kommentar|^nota|memo"),
}
_NO_DATA = {"date", "time", "half", "zone", "type", "control", "person", "unit", "note"}


def locate(names: Sequence[str]) -> Positions | None:
    found = by_name(names, _COLUMNS)
    # A table that stands beside this one has its own times, and must not be given these.
    timing = [place for name, place in found.items() if name in ("date", "time")]
    for place, name in enumerate(names):
        if any(first < place and names[first] == name for first in timing) and (left := locate(names[:place])):
            return left
    if "time" in found and "date" not in found:
        found |= by_name(names, {"date": "(day|tag|jour|dia|dag)$"})
    if found.keys() & {"unit", "type"} and not found.keys() & {"fingerstick", "sensor", "glucose"}:
        found |= by_name(names, {"value": "(value|wert|level|amount)$"})
    return found if timing and found.keys() - _NO_DATA else None
