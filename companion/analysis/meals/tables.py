"""Meals in words and tables. Every estimate is marked with ≈, and stands under a title that says so."""

from collections.abc import Sequence
from datetime import datetime, tzinfo
from statistics import median

from companion.analysis.meals.activity import AFTER, ENOUGH
from companion.analysis.meals.comparisons import (
    FEWEST_EACH_WAY,
    FEWEST_OF_A_NAME,
    FEWEST_TESTED,
    ActivityEffect,
    MealGroup,
    Ranked,
    activity_effect,
    group_of,
    rank_meals,
)
from companion.analysis.meals.response import MealResponse
from companion.analysis.tables import UNKNOWN, TextTable, counted, day_text, duration
from companion.api import MINUTE
from companion.kinds import MEAL_NAMES
from companion.units import Unit

TOO_FEW = "too few to tell"
ESTIMATED = (
    "These are estimates (≈), not measurements: a model drew them in hindsight from your meals, fingersticks and "
    "devices. They tend to understate a rise, and have not been shown to detect lows."
)
FOOTNOTE = "A rise is the highest glucose in three hours, less that at the meal. Not a medical device."
_UNDISTURBED = "Undisturbed: no gap in the first two hours, and no other meal within them or before the peak."


def by_basis(responses: Sequence[MealResponse]) -> dict[bool, list[MealResponse]]:
    """The measured meals and the others, by whether they are measured. The two are never compared."""
    parts = {measured: [its for its in responses if its.measured == measured] for measured in (True, False)}
    return {measured: part for measured, part in parts.items() if part}


def heading(measured: bool) -> str:
    return "What meals do, measured by your CGM" if measured else "What meals do, estimated"


def titled(title: str, measured: bool, unit: Unit) -> str:
    return f"{title}, {'measured' if measured else 'estimated'}, {unit}"


def rise_text(rise: float, measured: bool, unit: Unit, uncertainty: float | None = None) -> str:
    spread = "" if uncertainty is None else f" ± {unit.number(uncertainty)}"
    return f"{'' if measured else '≈ '}{unit.number(rise, signed=True)}{spread}"


def answers(
    responses: Sequence[MealResponse], ranking: Sequence[Ranked], effect: ActivityEffect, unit: Unit
) -> list[str]:
    """What can be said of these meals, which are all measured or all not."""
    measured = responses[0].measured
    found = [_ranking_verdict(ranking, measured, unit), _activity_verdict(effect, measured, unit)]
    if measured:
        return found
    return list(filter(None, [*found, _shortfall(responses)]))


def all_parts(responses: Sequence[MealResponse], measured: bool, unit: Unit) -> list[TextTable | str]:
    """The answers and their tables, for a terminal."""
    ranking, effect = rank_meals(responses), activity_effect(responses)
    tables = [
        ranking_table(ranking, measured, unit),
        activity_table(effect, measured, unit),
        size_table(responses, measured, unit),
    ]
    caution = [] if measured else [ESTIMATED]
    return [*answers(responses, ranking, effect, unit), *caution, *(table for table in tables if table.rows)]


def _shortfall(responses: Sequence[MealResponse]) -> str:
    """Why meals that no CGM measured have no estimate either, if some have none."""
    if withheld := sum(its.rise is not None and not its.reliable for its in responses):
        return (
            f"No rise is shown for {counted(withheld, 'meal')}: the estimate was still learning, or did not predict "
            "your fingersticks. Log every meal, and test an hour or two after some."
        )
    if all(its.rise is None for its in responses):
        return "Without a CGM, a rise is estimated from logged meals and about four fingersticks a day."
    return ""


def _ranking_verdict(ranking: Sequence[Ranked], measured: bool, unit: Unit) -> str:
    if top := next((its for its in ranking if its.above), None):
        low = next(its.group for its in ranking if its.group.name == top.above[-1])
        return (
            f"{'' if measured else 'By the estimate, '}“{top.group.name}” raises you more than “{low.name}”: "
            f"{rise_text(top.group.rise, measured, unit)} against {rise_text(low.rise, measured, unit)} {unit}."
        )
    if sum(its.uncertainty is not None for its in ranking) > 1:
        return f"Which meals raise you most: {TOO_FEW}. The differences so far could be chance."
    tests = "" if measured else f", with a fingerstick an hour or two after at least {FEWEST_TESTED} of them"
    return (
        f"Which meals raise you most: {TOO_FEW}. It takes two named meals, each eaten {FEWEST_OF_A_NAME} times or "
        f"more{tests}."
    )


def ranking_table(ranking: Sequence[Ranked], measured: bool, unit: Unit) -> TextTable:
    rows = []
    for group, uncertainty, above in ranking:
        below = [its.group.name for its in ranking if group.name in its.above]
        verdict = f"more than {', '.join(above)}" if above else f"less than {', '.join(below)}" if below else TOO_FEW
        counts = f"{len(group.responses)} of {group.logged}"
        rows.append([group.name, counts, rise_text(group.rise, measured, unit, uncertainty), verdict])
    spread = "gives the 90% interval of the mean" if measured else "serves to compare meals: all may be understated"
    note = f"± {spread}. {_UNDISTURBED}"
    header = ["Meal", "Undisturbed", "Mean rise", "Raises you"]
    return TextTable(titled("Recurring meals", measured, unit), header, rows, note, (0, 1, 2, 3))


def _activity_verdict(effect: ActivityEffect, measured: bool, unit: Unit) -> str:
    found = effect.difference
    if found and found.clear:
        return (
            f"{'W' if measured else 'By the estimate, w'}ith activity afterwards, like meals raised you "
            f"{'' if measured else '≈ '}{unit.number(abs(found.size))} ± {unit.text(found.margin)} "
            f"{'less' if found.size < 0 else 'more'}."
        )
    if found:
        return f"Whether activity after a meal helps: {TOO_FEW}. The difference so far could be chance."
    if not (effect.active.logged or effect.still.logged):
        return f"Whether activity after a meal helps: {TOO_FEW}. Wear an armband, or log exercise."
    tests = "" if measured else f", and a fingerstick after at least {FEWEST_TESTED} of each"
    return (
        f"Whether activity after a meal helps: {TOO_FEW}. It takes {FEWEST_EACH_WAY} meals with it and "
        f"{FEWEST_EACH_WAY} without{tests}."
    )


def activity_table(effect: ActivityEffect, measured: bool, unit: Unit) -> TextTable:
    rows = []
    for group in (effect.active, effect.still):
        grams = [its.meal.carbs for its in group.responses if its.meal.carbs is not None]
        carbs = f"{median(grams):.0f} g" if grams else UNKNOWN
        if group.responses:
            counts = f"{len(group.responses)} of {group.logged}"
            rows.append([group.name, counts, carbs, rise_text(group.rise, measured, unit)])
    note = (
        f"Activity: {ENOUGH / MINUTE:.0f} minutes of walking or more within {AFTER / MINUTE:.0f} minutes of the meal. "
        "The meals may differ in other ways too, such as the time of day."
    )
    header = ["Meals", "Undisturbed", "Median carbohydrate", "Mean rise"]
    return TextTable(titled("Activity after meals", measured, unit), header, rows, note)


def size_groups(responses: Sequence[MealResponse]) -> list[MealGroup]:
    return [
        group_of(name.capitalize(), [its for its in responses if its.meal.size == size])
        for size, name in MEAL_NAMES.items()
    ]


def size_table(responses: Sequence[MealResponse], measured: bool, unit: Unit) -> TextTable:
    rows = []
    for group in size_groups(responses):
        typical = [UNKNOWN] * 2
        if group.responses:
            to_peak = median(its.minutes_to_peak or 0 for its in group.responses)
            typical = [rise_text(median(group.rises), measured, unit), duration(to_peak)]
        if group.logged:
            rows.append([group.name, f"{len(group.responses)} of {group.logged}", *typical])
    header = ["Size", "Undisturbed", "Median rise", "Peak after"]
    return TextTable(titled("Meals by size", measured, unit), header, rows, _UNDISTURBED)


def meal_table(responses: Sequence[MealResponse], measured: bool, zone: tzinfo, unit: Unit) -> TextTable:
    rows = []
    for its in responses:
        meal, when = its.meal, datetime.fromtimestamp(its.meal.time, zone)
        about = [MEAL_NAMES[meal.size], "" if meal.carbs is None else f"{meal.carbs:.0f} g", meal.note]
        levels = (its.before, its.peak, its.after_2h) if measured else ()
        rise, to_peak = (its.rise, its.minutes_to_peak) if its.reliable else (None, None)
        rows.append(
            [
                f"{day_text(when)} {when:%H:%M}{' *' if its.overlapped else ''}",
                ", ".join(filter(None, about)),
                *(UNKNOWN if level is None else unit.number(level) for level in levels),
                UNKNOWN if rise is None else rise_text(rise, measured, unit, its.uncertainty),
                UNKNOWN if to_peak is None else duration(to_peak),
                {True: "yes", False: "no", None: UNKNOWN}[its.active],
            ]
        )
    header = ["When", "Meal", *(["Before", "Peak", "At 2 h"] if measured else []), "Rise", "Peak after", "Active"]
    noise = "allows for sensor noise, and a meal logged 15 minutes off"
    spread = noise if measured else "is how unsure the estimate is, at the meal and at its peak together"
    note = f"* Another meal followed within three hours. ± {spread}."
    return TextTable(titled("Each meal", measured, unit), header, rows, note, (0, 1))
