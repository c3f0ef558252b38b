"""Deciding what each column is. A heading makes a claim, and the values below it have to agree."""

import re

import numpy as np

from companion.api import DAY, MINUTE
from companion.files.formats.insulins import LONG_ACTING_NAMES
from companion.files.formats.spreadsheet import headings
from companion.files.formats.spreadsheet.headings import BLOOD, PERHAPS_GLUCOSE
from companion.files.formats.spreadsheet.occasions import AFTER, BEFORE, usual_time
from companion.files.formats.spreadsheet.sheet import DITTO, Sheet
from companion.files.formats.spreadsheet.slots import GLUCOSE_ROLES
from companion.files.options import SKIP, lacking
from companion.files.tables.column import Column, Floats
from companion.files.tables.dates.date_formats import take_apart
from companion.files.tables.encodings import plain
from companion.files.tables.glucose import GRAMS_A_LITRE, UNIT
from companion.files.tables.numbers import read_numbers

_USUAL = {
    "carbs": (0, 300),
    "protein": (0, 200),
    "fat": (0, 200),
    "fibre": (0, 100),
    "insulin": (0, 100),
    "long-acting": (1, 200),
    "heart-rate": (30, 220),
    "steps": (0, 100_000),
}
"""Where the middle one of a column's values lies."""
_MGDL, _MMOL = (50, 400), (3, 20)
_HUGE = 1e12
_SUGGESTED = 20
_EMPTY = r"^(\W*|n/?a|nan|null|none)$"
_PAST_RANGE = r"^(lo|low|hi|high|[<>].*)$"
_SECOND_BEST = r"\bnet\b|netto|select|program|request|plan"
_ON_TOP = r"corr|korr|extend|square"
_INSULIN_NAME = rf"{headings.DOSE_WORDS}|^(long|rapid|short|fast|slow)(.acting)?$|{LONG_ACTING_NAMES}"
_EITHER = "may be glucose or something else"
_GLUCOSE_UNIT = f"{UNIT}|{GRAMS_A_LITRE}"


class Roles:
    """`roles` has one for each column; `doubt` says why the table may not be read so, if it may not."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet, self._names = sheet, sheet.names
        self.roles = [headings.claim(name) for name in sheet.names]
        self.doubt = ""
        self._check_times()
        self._check_value_column()
        self._check_glucose()
        for place in self._places(*_USUAL):
            self._check_amount(place)
        self._find_insulin_names()
        for role in ("carbs", "insulin"):
            self._choose_among(role)
        if not {"date", "time"} & set(self.roles):
            self.doubt = "no column is clearly the date and time"
            self._suggest_times()
        elif lacking(tuple(role for role in self.roles if role != "note")):
            self.doubt = self.doubt or "no column is clearly glucose, food, insulin, heart rate or steps"

    def _places(self, *roles: str) -> list[int]:
        return [place for place, role in enumerate(self.roles) if role in roles]

    def _filled(self, place: int) -> Column:
        cells = self._sheet.first_cells(place)
        return cells.only(~cells.has(f"{_EMPTY}|{DITTO}"))

    def _numbers(self, place: int) -> Floats:
        """NaN in a row with none."""
        return read_numbers(self._sheet.first_cells(place), r".*")[0].clip(-_HUGE, _HUGE)

    def _refuse(self, place: int, cause: str = "") -> None:
        """With a cause, leaving the column out in silence could lose what the file was brought for."""
        self.roles[place] = SKIP
        if cause and not self.doubt:
            self.doubt = f'"{self._sheet.heading(place)}" {cause}'

    def _check_times(self) -> None:
        clocks: dict[int, Floats] = {}
        for place in self._places("date", "time"):
            cells, filled = self._sheet.first_cells(place), self._filled(place)
            if not len(filled.codes):
                self.roles[place] = self.roles[place] if not self._sheet.rows else SKIP
                continue
            fields = take_apart(cells)
            dated = np.isfinite(fields.year) | np.isfinite(fields.count)
            clocks[place] = np.where(np.isfinite(fields.count), fields.count % DAY, fields.clock)
            timed = np.isfinite(fields.clock) | cells.has(r"^0([.,]\d+)?$|^\d([.,]\d+)?e-\d+$")
            if 2 * (dated | timed).sum() < len(filled.codes):
                occasions = filled.map(lambda cell: usual_time(plain(cell)) is not None, bool)
                # Times that cannot be read are then reported by their lines.
                lone = len(self._places("date", "time")) == 1 and not filled.has(r"^[\d.,:]+$").any()
                self.roles[place] = "occasion" if occasions.mean() > 0.5 else self.roles[place] if lone else SKIP
            elif self.roles[place] == "date" and not dated.any():
                self._refuse(place)
            elif self.roles[place] == "time" and not timed.any() and not np.nansum(clocks[place]):
                self.roles[place] = "date"
        dates, times = self._places("date"), self._places("time")
        if len(dates) == len(times) == 1 and {*dates, *times} <= clocks.keys():
            own, other = clocks[dates[0]], clocks[times[0]]
            both = np.isfinite(own) & np.isfinite(other)
            apart = np.abs(own[both] - other[both]) % (DAY / 2) > 2 * MINUTE
            if (
                len(set(own[both] // (15 * MINUTE))) > 2 - headings.is_about_workouts(self._names)
                and apart.mean() > 0.5
            ):
                self._refuse(times[0], "differs from the time of day beside the date, and may be a duration")

    def _suggest_times(self) -> None:
        """For the user to confirm, since only the values speak for it."""
        for place in self._places(SKIP)[:_SUGGESTED]:
            filled = self._filled(place)
            if len(filled.codes) and np.isfinite(take_apart(filled).year).all():
                self.roles[place] = "date"
            elif len(filled.codes) and filled.has(r"^\d\d?:\d\d").all() and "time" not in self.roles:
                self.roles[place] = "time"

    def _check_value_column(self) -> None:
        """A column headed Value means something only beside a type or a unit."""
        explained = self._places("type", "unit") and not self._places("fingerstick", "cgm", "glucose")
        for place in self._places("value")[bool(explained) :]:
            self._refuse(place)

    def _check_glucose(self) -> None:
        sure = self._places(*GLUCOSE_ROLES)
        for place in self._places(*GLUCOSE_ROLES, PERHAPS_GLUCOSE):
            verdict = self._is_glucose(place, sure)
            if not verdict:
                self._refuse(place, _EITHER if verdict is None and not set(sure) - {place} else "")
            elif self.roles[place] == PERHAPS_GLUCOSE:
                self.roles[place] = "glucose"
        if not self._places(*GLUCOSE_ROLES, "value"):
            self._check_unknown_words()

    def _check_unknown_words(self) -> None:
        """In any language, the only column in mg/dL or mmol/L is glucose if its values are those of glucose."""
        with_unit = [place for place, name in enumerate(self._names) if re.search(UNIT, name)]
        for place in with_unit:
            name, numbers = self._names[place], self._numbers(place)
            numbers = numbers[np.isfinite(numbers)]
            if self.roles[place] != SKIP or re.search(headings.NO_READING, name) or not len(numbers):
                continue
            if len(with_unit) == 1 and _like_glucose(numbers, *(_MMOL if "mmol" in name else _MGDL)):
                self.roles[place] = "glucose"
            else:
                self._refuse(place, _EITHER)

    def _is_glucose(self, place: int, sure: list[int]) -> bool | None:
        """None where only the user can say. `sure` are the columns whose headings name glucose."""
        name, filled, numbers = self._names[place], self._filled(place), self._numbers(place)
        numbers = numbers[np.isfinite(numbers)]
        if 3 * (len(numbers) + filled.has(_PAST_RANGE).sum()) < len(filled.codes):
            return False
        if not len(numbers):
            return place in sure
        if filled.has(r"\d ?(g|mg|kg|lbs?|k?cal|%|min)$").mean() > 0.5:
            return False
        if re.search(f"{_GLUCOSE_UNIT}|{BLOOD}", name) or filled.has(_GLUCOSE_UNIT).any() or self._units_are_glucose():
            return True
        about_food, in_mgdl = headings.is_about_food(self._names), _like_glucose(numbers, *_MGDL)
        if place in sure:
            if self.roles[place] == "glucose" and not in_mgdl and headings.lists_sugars(self._names):
                return False
            if about_food and self._places("meal") and self._within_carbs(place) and not _like_glucose(numbers, 4, 400):
                return False
            return bool(np.percentile(numbers, 75) >= 0.4 and np.median(numbers) <= 600) or None
        sugar = re.search(r"sugar|zucker|^gl\b", name)
        if sugar and (about_food or self._within_carbs(place)):
            return None if np.median(numbers) >= 70 else False
        if not (in_mgdl or (_like_glucose(numbers, *_MMOL) and not about_food)):
            return False
        title = plain(self._sheet.text[: self._sheet.header.start][-2000:])
        said = re.search(f"{headings.GLUCOSE_WORDS}|{UNIT}|diabet", " ".join([title, *self._names]))
        if (said and not sure) or any(re.search(f"{BEFORE}|{AFTER}|fasting|nuchtern", its) for its in self._names):
            return True
        if sugar:
            return in_mgdl or not self._places("meal") or None
        # A bare Reading or Result counts where the table has nothing else that it could be of.
        others = any(map(self._holds_numbers, self._places(SKIP))) or self._places("unit", "type")
        return (usual_time(name) is None and not sure and not others) or None

    def _units_are_glucose(self) -> bool:
        return any(self._sheet.first_cells(place).has(UNIT).any() for place in self._places("unit"))

    def _holds_numbers(self, place: int) -> bool:
        return bool(np.isfinite(self._numbers(place)).any())

    def _within_carbs(self, place: int) -> bool:
        """Sugar that is never more than the row's carbohydrate is a part of it."""
        sugar = self._numbers(place)
        return any((self._numbers(its) >= sugar)[sugar > 0].all() for its in self._places("carbs"))

    def _check_amount(self, place: int) -> None:
        numbers, filled, (least, most) = self._numbers(place), self._filled(place), _USUAL[self.roles[place]]
        numbers = numbers[np.isfinite(numbers)]
        if not len(filled.codes):
            return
        if self.roles[place] == "insulin" and filled.has(r"^\D+$").all() and not self._places("insulin-type"):
            self.roles[place] = "insulin-type"
            return
        words = self.roles[place] != "steps" and 3 * len(numbers) < len(filled.codes)
        unusual = numbers.any() and not least <= np.median(numbers[numbers != 0]) <= most
        # Meal (g) is carbohydrate in a diary, but a weight beside other nutrients.
        beside_nutrients = len(self._places("carbs")) > 1 or headings.is_about_food(self._names)
        if words or unusual or (beside_nutrients and re.match(r"meal\W*(g|grams)\b", self._names[place])):
            self._refuse(place)

    def _find_insulin_names(self) -> None:
        """Whatever its heading, a column of words such as Rapid, Long and Lantus says which dose is long-acting."""
        for place in self._places(SKIP) if self._places("insulin", "value") else ():
            filled = self._filled(place)
            if filled.has(headings.LONG_ACTING).any() and filled.has(_INSULIN_NAME).mean() > 0.5:
                self.roles[place] = "insulin-type"

    def _choose_among(self, role: str) -> None:
        """Columns that are filled in the same rows are parts of one amount, or tell the same amount twice."""
        places = [
            place
            for place in self._places(role)
            if usual_time(self._names[place]) is None and not re.search(r"\b\d$", self._names[place])
        ]
        names = {place: self._names[place] for place in places}
        if len(set(names.values())) < 2:
            return
        best = [place for place in places if not re.search(_SECOND_BEST, names[place])] or places[:1]
        best = [place for place in best if re.search("total|gesamt|deliver", names[place])] or best
        overlap = (np.sum([self._numbers(place) > 0 for place in best], axis=0) > 1).any()
        main = [place for place in best if not re.search(_ON_TOP, names[place])]
        if overlap and len(main) > 1:
            self._refuse(main[1], f'may be a part of "{self._sheet.heading(main[0])}", or come on top of it')
        for place in set(places) - set(best):
            self._refuse(place)


def _like_glucose(numbers: Floats, least: float, most: float) -> bool:
    return bool(least <= np.median(numbers) <= most and np.mean(numbers < least / 2.5) < 0.1)
