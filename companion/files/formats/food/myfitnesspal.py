"""MyFitnessPal's nutrition summary."""

from collections.abc import Sequence

from companion.files.formats.food.meals import read_food_log
from companion.files.tables.header import Layout, Positions, requiring

_COLUMNS = {
    "mark": "polyunsaturated fat$",
    "date": "date$",
    "name": "meal$",
    "time": "time$",
    "carbs": "carbohydrates",
    "protein": "protein",
    "fat": r"fat\b",
    "fibre": "fib(er|re)",
}
_in_english = requiring(_COLUMNS, "mark", "date", "name", "carbs")
_BEFORE_VITAMIN_A = {"protein": 1, "fibre": 3, "carbs": 4, "fat": 12}
"""Every language has the columns in the same places."""


def _locate(names: Sequence[str]) -> Positions | None:
    if found := _in_english(names):
        return found
    for vitamin, timed in ((15, {}), (16, {"time": 2})):
        if [name[:7] + name[-2:] for name in names[vitamin : vitamin + 2]] == ["vitamin a", "vitamin c"]:
            nutrients = {kind: vitamin - step for kind, step in _BEFORE_VITAMIN_A.items()}
            if all("(g)" in names[nutrients[kind]] for kind in ("protein", "carbs", "fat")):
                return {"date": 0, "name": 1} | timed | nutrients
    return None


LAYOUT = Layout("MyFitnessPal", "myfitnesspal", _locate)
read = read_food_log
