"""What a column's heading claims it to be. The patterns apply to `words` of the heading."""

import re
from collections.abc import Sequence
from functools import lru_cache

from companion.files.formats.insulins import LONG_ACTING_NAMES
from companion.files.formats.spreadsheet.occasions import OCCASION_WORDS, usual_time
from companion.files.options import SKIP
from companion.files.tables.glucose import UNIT

BLOOD = r"\b(c?bgl?|bs|bsl|bz|[fr]b[sg]|ppb[sg])\b|blood.?(gl|su)|blutz|bloed(gl|su)|blod(gl|s[ou])"
SENSOR_WORDS = r"\b(cgms?|sgv?|egv|dexcom|libre|interstitial)\b"
METER_WORDS = r"finger|glucometer|capill|kapill|\bstrip|teststr|calibration|blutig|\b(meter|smbg|mbg|bgm)\b"
GLUCOSE_WORDS = rf"{BLOOD}|gl[uy][ckz](?!ag|ogen|er|osam|ophage|osyl|ated|emic|aemic|amisch)|glicem|sugar level"
CARB_WORDS = r"\b(carb(?!on)|kohlenhydrat|glucides|koolhydra|kolhydrat|hidratos)|^(cho|kh|ch)\b"
LONG_ACTING = rf"\blong|\blang|\bslow|\blente?\b|background|{LONG_ACTING_NAMES}"
DOSE_WORDS = (
    r"\b(insulin|bolus)|humalog|novolog|novorapid|fiasp|apidra|lyumjev|admelog|lispro|\baspart\b|(rapid|short).acting"
)
SUMMARY = (
    r"daily|per day|/ ?day|/d\b|today|weekly|\btdd\b|\bsum\b|summe|cumul|running|tages|average|\bavg|\bmean\b|mittel"
    r"|durchschn|moyen|median|\b(min|max)(imum)?\b(?! (after|before|post))|lowest|highest|\bgoal|target|\bziel"
    r"|remaining|\bleft\b|budget|limit|percent|(?<!mg)(?<!mg )%"
)
"""A figure about many readings or a plan, and not something that happened at the row's time."""
NO_READING = (
    rf"{SUMMARY}|\brate|trend|delta|change|\bdiff|keton|a1c|cholest|lact|triglyc|\b[hl]dl\b|uric|urin|creatin|\burea"
    r"|\bbun\b|sodium|potass|calcium|chlorid|bilirub|albumin|h(a?e)moglob|\bcrp\b|protein"
    r"|estimat|predict|forecast|serial|\bid\b|\bname|\btype|\bmodel|status|source|\btime\b|date\b|note|comment"
    r"|\btab(let)?s?\b|\bgel\b|traubenzucker|\((m?g|m|s|h|kg|kcal)\)|\bg$|grams|\binput|wizard|calculator|\bbwz\b"
    r"|\b(sd|cv|std|gmi|tir|auc|lot|code|age)\b|deviation|variab|score|index|\bload\b|count|number of|factor|slope"
    r"|intercept|threshold|alert|alarm|battery|\braw\b|signal|distance|elevation|altitude|pressure|spike|\brise"
)
NO_DOSE = (
    rf"{SUMMARY}|ratio|board|\biob\b|active|sensitiv|resist|suggest|recommend|estimat|calculat|duration|\brate|/ ?hr?\b"
    r"|per hour|reservoir|cartridge|prim(e|ing)|\bfill|\bsite|\bid\b|number|count|factor|\blevel|serum|plasma|/m?l\b"
    r"|\btemp|\(min|minutes|\bhours|\btime\b|carb(?!s? (bolus|insulin|dose))"
)
_NO_GRAMS = (
    rf"{SUMMARY}|ratio|factor(?! 1\))|faktor|serving|exchange|portion|\b[bk]e\b|board|\bcob\b|absor|\bk?cal|\bkj\b"
    r"|per 100|/ ?100|\btime\b|insulin|bolus|\bunits?\b|choices|burn|body|\bmass|\bkg\b|\blbs?\b"
)
_DURATION = (
    r"duration|dauer|duree|elapsed|in range|\b(moving|active|total|sleep|screen|lap|rest|workout|action)\W*time"
    r"|exercise time|time (in|asleep|awake|spent|since|to|above|below)\b|\((s|secs?|seconds|mins?|minutes|hours|hrs)\)"
)
_NUTRIENT = r"calorie|kalorien|\bkcal|sodium|natrium|protein|eiwei|\bfat\b|\bfett|fib(er|re)|vitamin|fructose|starch"
_PLAIN = (
    rf"{UNIT}|{OCCASION_WORDS}|\d ?h(rs?|ours?)?\b|\b(l|in|of|hours?|test|level|value|wert|valeur|valor"
    r"|mesure|measurement|gl|sugar|zucker|readings?|result|messwert|ergebnis"
    r"|contour|next|accu|chek|one ?touch|freestyle|relion|blood)\b|[\W\d]"
)
"""What may stand in the heading of a glucose column that does not say glucose."""


def _containing(*patterns: str, unless: str = "$^") -> str:
    return f"(?!.*(?:{unless})).*(?:{'|'.join(patterns)})"


_CLAIMS = {
    "am-pm": r"a\.?m\.? ?(/|or) ?p\.?m\.?$",
    "zone": r"(time ?zone|zeitzone|utc offset)$",
    "occasion": r"(occasion|period|timing|context|(meal )?(tag|marker|relation|context)|(time )?slot)$",
    "date": _containing(r"\b(date|datum|fecha|dato)|^(data|day|jour|dia|dag)$", unless="birth|geburt|expir"),
    "time": _containing(
        r"time\b|timestamp|zeit(stempel|punkt)?\b",
        r"^(heure|hora|ora$|tijd|tid$|when$|clock$|hour$|ts$|t( \w+)?$)",
        r"^(created|recorded|measured|logged|taken|occurred) at",
        unless=f"zone|offset|mahlzeit|wake|sunrise|bed ?time|(day|night|lunch|dinner|tea|meal)time .|{_DURATION}",
    ),
    "type": r"((item|event|entry|record|reading|measurement) ?)?(type|kind)$|(category|event|source|typ|art|metric)$",
    "control": r"control (test|solution)|funktionskontrolle|kontrolllosung",
    "person": r"(subject|patient|participant)? ?id$|(subject|patient|participant)$",
    "unit": r"((glucose|bg) )?(units?|einheit)$",
    "insulin-type": r"insulin ?(type|name|brand|kind|art|typ)$|(type|name|kind) of insulin$",
    "carbs": _containing(CARB_WORDS, r"^meal\W*(g|grams)\b", unless=_NO_GRAMS),
    "protein": _containing(r"^(total )?(prote[ii]n|eiwei)", unless=f"{_NO_GRAMS}|/d?l"),
    "fat": r"(total )?(fats?|fett|lipides)\W*(g|grams)?\W*$",
    "fibre": r"(total |dietary )?(fib(er|re)s?|ballaststoffe)\W*(g|grams)?\W*$",
    "long-acting": _containing(
        rf"({LONG_ACTING}|basal).*(insulin|acting|inject|dose)|insulin.*({LONG_ACTING}|basal)",
        rf"{LONG_ACTING_NAMES}|^basal\W*(ie|iu|u|units?)?\W*$",
        unless=f"{NO_DOSE}|total|type|name",
    ),
    "insulin": _containing(DOSE_WORDS, unless=f"{NO_DOSE}|basal|type|name|note|{BLOOD}|glucose"),
    "fingerstick": _containing(METER_WORDS, r"reference.?(gl|bg|\W*m[gm])", unless=rf"{NO_READING}|\(meter\)"),
    "cgm": _containing(SENSOR_WORDS, r"sensor.?(gl|wert|value|reading)", rf"^sensor\W*($|{UNIT})", unless=NO_READING),
    "glucose": _containing(GLUCOSE_WORDS, unless=NO_READING),
    "meal-size": r"(meal|portion).?size|size$|mahlzeit.*grosse",
    "note": _containing("note|comment|remark|notiz|bemerkung|kommentar|^nota|memo"),
    "meal": _containing(
        r"^(meal|food|mahlzeit|essen|repas|comida|pasto|maaltijd)",
        unless=rf"\btag|marker|photo|weight|amount|quantity|\bid\b|number|count|score|group|\(|\bg\b|{_NUTRIENT}",
    ),
    "heart-rate": _containing(
        r"^(heart.?rate|hr\b|bpm$|puls|herzfrequenz)",
        unless=r"\b(min|max)(imum)?\b(?<!/min)|rest|variab|zone|recov|press|ox",
    ),
    "steps": _containing(r"^(steps?\b|schritte)", unless=f"{SUMMARY}|length|speed|cadence|/ ?min"),
    "value": r"(value|wert|level|amount)$",
}
"""The first that matches counts."""
_LONGEST = 100

PERHAPS_GLUCOSE = "perhaps glucose"
"""A heading such as Reading, Sugar or Bedtime. The rest of the table has to bear it out."""


def words(name: str) -> str:
    """`plain` text, with glued words such as bg1 and timeafter set apart, and no reminder such as (target 80-130)."""
    name = re.sub(r"(?<=[a-z])(?<!\ba)(?<!hba)(?=\d\b)", " ", name[: _LONGEST + 1])
    name = re.sub(r"\b(bg|start|end|creation)(value|level|reading|date|time)\b", r"\1 \2", name)
    name = re.sub(r" ?\((target|goal|aim|normal|range|max|min|ziel)\b[^)]*\d[^)]*\)", "", name)
    name = re.sub(r"\b(time|bg|bs|glucose|sugar|t)\.?(before|after|pre|post)\b", r"\1 \2", name)
    return re.sub(r"\b(before|after|pre|post)\.?(time|bg|bs|glucose|sugar)\b", r"\1 \2", name)


@lru_cache(maxsize=4096)
def claim(name: str) -> str:
    """The role that a heading claims, or `PERHAPS_GLUCOSE`."""
    if not 0 < len(name) <= _LONGEST:
        return SKIP
    if role := next((role for role, pattern in _CLAIMS.items() if re.match(pattern, name)), None):
        return role
    hinted = re.search(
        rf"{UNIT}|\b(gl|sugar|zucker|readings?|result|messwert|ergebnis|before|after|pre|post|pp)\b", name
    )
    is_plain = not re.sub(_PLAIN, "", name)
    return PERHAPS_GLUCOSE if is_plain and (hinted or usual_time(name) is not None) else SKIP


def names_a_time(name: str) -> bool:
    """Quicker than `claim`, for the many lines that are no header."""
    return any(re.match(_CLAIMS[role], name) for role in ("date", "time"))


def is_about_food(names: Sequence[str]) -> bool:
    """In a table of nutrients, Sugar is grams."""
    return any(re.search(_NUTRIENT, name) for name in names)


def lists_sugars(names: Sequence[str]) -> bool:
    return any(re.search("fructose|sucrose|lactose|maltose|starch|vitamin|sodium", name) for name in names)


def is_about_workouts(names: Sequence[str]) -> bool:
    """Each row may sum up a stretch of time."""
    return any(re.search(rf"{_DURATION}|\bpace\b|activity (type|name)|^end\b", name) for name in names)
