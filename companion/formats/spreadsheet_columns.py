"""The names that people give the columns of their own tables. The patterns apply to `plain` text."""

from collections.abc import Sequence

from companion.formats.glucose import UNIT
from companion.formats.header import Positions, by_name


def _containing(*words: str, unless: str = "$^") -> str:
    return f"(?!.*(?:{unless})).*(?:{'|'.join(words)})"


BLOOD = r"\b(bgl?|bs|bsl|bz)\b|blood.?(gl|su)|blutz|bloed|blod"
VALUE_NAMES = ("value", "wert", "level")
_NO_READING = (
    r"target|goal|ziel|average|\bavg|mean|mittel|\bmin\b|\bmax\b|\brate|trend|delta|change|keton|a1c|cholest|lact"
    r"|estimat|predict|forecast|serial|\bid\b|\bname|\btype|\bmodel|status|source|time\b|date\b|note|comment"
)
_SENSOR = _containing(
    r"\b(cgms?|sgv?|egv|dexcom|libre|interstitial)\b",
    r"sensor.?(gl|wert|value|reading)",
    rf"^sensor\W*($|{UNIT})",
    unless=_NO_READING,
)
_METER = _containing(
    r"finger|glucometer|capill|kapill|strip|calibration|blutig",
    r"\b(meter|smbg|mbg|bgm)\b",
    r"reference.?(gl|bg|\W*m[gm])",
    unless=_NO_READING,
)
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
    "unit": r"((glucose|bg) )?(units?|einheit)$",
    "carbs": _containing(
        r"\b(carb|kohlenhydrat|glucides|koolhydra)",
        r"^(cho|kh|ch)\b",
        r"^(meal|food)\W*(g|grams)\b",
        unless=r"ratio|factor|faktor|serving|exchange|portion|\b[bk]e\b",
    ),
    "insulin": _containing(r"\b(insulin|bolus)", unless="basal|long|lang|type|ratio|board|sensitiv|name"),
    "fingerstick": _METER,
    "sensor": _SENSOR,
    "second sensor": _SENSOR,
    "glucose": (
        _containing(BLOOD, "gl[uy][ckz]|glic|sugar level|zucker", unless=_NO_READING),
        _containing(UNIT, r"^(gl|sugar|readings?|result|messwert)$", unless=_NO_READING),
    ),
    "meal size": r"(meal|portion).?size|size$|mahlzeit.*grosse",
    "meal": _containing(
        r"^(meal|food|mahlzeit|essen|repas|comida|pasto|maaltijd)", unless="tag|marker|context|relation|note|photo"
    ),
    "heart_rate": r"heart.?rate|hr\b|puls|herzfrequenz",
    "steps": r"steps?\b|schritte",
    "note": _containing("note|comment|remark|notiz|bemerkung|kommentar|^nota|memo"),
}


def locate(names: Sequence[str]) -> Positions | None:
    found = by_name(names, _COLUMNS)
    if "time" in found and "date" not in found:
        found |= by_name(names, {"date": "(day|tag|jour|dia|dag)$"})
    if "unit" in found and not found.keys() & {"fingerstick", "sensor", "glucose"}:
        found |= by_name(names, {"glucose": f"({'|'.join(VALUE_NAMES)})$"})
    data = found.keys() - {"date", "time", "unit", "note"}
    return found if found.keys() & {"date", "time"} and data else None
