"""The meals and nutrients in a person's own table."""

import re

import numpy as np

from companion.files.formats.spreadsheet.amounts import summed
from companion.files.formats.spreadsheet.entries import numbered
from companion.files.formats.spreadsheet.headings import CARB_WORDS, SUMMARY
from companion.files.tables.column import Column
from companion.files.tables.encodings import plain
from companion.files.tables.numbers import read_numbers
from companion.files.tables.table import Table

NO = r"^(0([.,]0+)?|no?|none|nein|false|falsch|n/?a|nan|null|\W*)$"
_SIZES = {
    1: r"^(1([.,]0+)?|sm?)$|\b(small|light|little|snack|klein|petit(?!.dej)|pequen)",
    2: r"^(2([.,]0+)?|m)$|\b(medium|med\b|normal|regular|moderate|mittel|moyen|median)",
    3: r"^(3([.,]0+)?|x?l|lg)$|\b(large|big|heavy|huge|gross|grande?\b)",
}
_FOOD = r"^(meal|food|mahlzeit)"
_DRINK = r"(water|wasser|eau|agua|black coffee|black tea|plain tea|herbal tea|diet (coke|soda))"
_NOTHING_EATEN = (
    rf"{NO}|^(nothing|nil|nichts|rien|nada|keine?|not? (eaten|yet|hungry)|did ?n.?t eat|did not eat|ate nothing"
    r"|fast(ed)?$|skip|missed|empty stomach|npo\b|no (breakfast|lunch|dinner|supper|snack))(?!.*\b(but|except)\b)"
    rf"|^((just|only|nur|plain|some|nothing but|(a )?glass of) )*{_DRINK}( only)?\W*$"
)
_CONTEXT = (
    r"\b(before|after|pre|post|fasting|bedtime|skipped|no (meal|food)|vor|nach|nuchtern|avant|apres|antes|despues)\b"
    r"|^(pre|post)(meal|prand)|^(random|general|other|waking|wake.?up|overnight|night|unmarked|no (mark|tag))$"
)
"""A meter's tag for when a test was made, which is no meal."""
_STARTS_WITH_SIZE = r"^(small|medium|large|big|light)\b"


def add_food(table: Table) -> None:
    meal, size = _meal_cells(table), table["meal-size"]
    context = meal.has(_CONTEXT) & ~meal.has(_STARTS_WITH_SIZE)
    eaten = ~meal.has(_NOTHING_EATEN) & ~context
    carbs = summed(table, "carbs")
    # Beside a column of carbohydrate, grams in a meal's cell are what the food weighed.
    spelt = r"g carbs?" if table["carbs"].filled().any() else r"g|grams?|g carbs?"
    grams = np.where(meal.has(r"\d ?g"), read_numbers(meal, spelt)[0], np.nan)
    carbs = np.where(np.isnan(carbs), grams, carbs)
    sizes = np.where(eaten, meal.map(_size, float), np.nan)
    nutrients = {kind: summed(table, kind) for kind in ("protein", "fat", "fibre") if kind in table.headings}
    analysed = np.any([np.isfinite(amounts) for amounts in nutrients.values()], axis=0)
    # A word such as "snack", or the "large" of an egg, only suggests a size: grams know better.
    sizes[((carbs > 0) & meal.has("snack")) | analysed] = np.nan
    sizes = np.where(size.filled(), size.map(_size, float), sizes)
    food = np.where(eaten & np.isnan(grams), meal.map(_description), "")
    number = meal.has(r"^[-\d.,]+$") & eaten & np.isnan(sizes)
    unsized = number | (~size.has(_NOTHING_EATEN) & np.isnan(sizes))
    table.skip(unsized, "a meal's size is not 1 to 3, small, medium or large")
    table.add("meal", sizes, note=food)
    table.add_amounts("carbs", carbs, np.where(np.isnan(sizes), food, ""))
    for kind, amounts in nutrients.items():
        table.add_amounts(kind, amounts, food)
    table.add_unsized_meals(eaten & ~number & np.isnan(sizes) & np.isnan(carbs) & ~analysed, food)
    table.skip(context, "a meal cell that only says when the test was made")
    if "value" in table.headings:
        _add_listed(table)


def _meal_cells(table: Table) -> Column:
    """Meal and Food are read together. Where they are empty, a note on the meal counts if it gives a size."""
    columns = [table[name] for name in numbered(table, "meal")] or [table["meal"]]
    notes = [table[name] for name in numbered(table, "note") if re.search(_FOOD, table.headings[name])]
    if len(columns) == 1 and not notes:
        return columns[0]
    texts = columns[0].stripped()
    for column in columns[1:]:
        first = Column.of(texts)
        said = first.filled() & ~first.has(f"{_CONTEXT}|{_NOTHING_EATEN}")
        texts = np.where(column.filled(), np.where(said, texts + ", ", "") + column.stripped(), texts)
        texts = np.where(column.filled() & column.has(_NOTHING_EATEN), "", texts)
    for note in notes:
        sized = (
            note.has(_STARTS_WITH_SIZE) & ~note.has(r"headed|headache") & np.isnan(Column.of(texts).map(_size, float))
        )
        texts = np.where(sized, note.stripped() + np.where(texts != "", ", " + texts, ""), texts)
    return Column.of(texts)


def _add_listed(table: Table) -> None:
    """Food in a table that has one column of values, and another that says what each is."""
    types, values, unit = table["type"], table["value"], table["unit"]
    in_grams = unit.has("^g(ram.*)?$") | values.has(r"\d ?g")
    carbs = types.has(CARB_WORDS) & ~types.has(rf"{SUMMARY}|ratio|board|\bnet\b") & (in_grams | ~unit.filled())
    if not carbs.any() and "carbs" not in table.headings:
        carbs = types.has(f"{_FOOD}$") & in_grams
    table.add_amounts("carbs", table.amounts("carbs", "value", carbs))
    table.add("meal", np.where(types.has(f"{_FOOD}( size)?$") & ~in_grams, values.map(_size, float), np.nan))


def _size(cell: str) -> float:
    return next((size for size in (3, 2, 1) if re.search(_SIZES[size], plain(cell))), np.nan)


def _description(cell: str) -> str:
    """What was eaten, if the cell says more than a size or a tick."""
    return "" if re.fullmatch(r"[\d.,]+|.|small|medium|large|yes|true|ja", plain(cell).rstrip(".")) else cell.strip()
