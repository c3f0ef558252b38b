"""Recurring meals against each other, and meals with activity afterwards against those without.

Give each function measured responses or estimated ones, never both.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import combinations
from statistics import fmean, variance
from typing import NamedTuple

import numpy as np

from companion.analysis.arrays import Floats
from companion.analysis.differences import FALSE_ALARMS, Difference, difference, margin
from companion.analysis.logbook import name_key
from companion.analysis.meals.response import MINUTES, MealResponse

FEWEST_OF_A_NAME, FEWEST_EACH_WAY, FEWEST_TESTED = 3, 5, 2
_BAND_IN_SDS = 1.645
_LASTING = 0.5
"""The part of an estimated rise's error that is taken to recur with the meal. benchmarks/meals.py tries it."""


class MealGroup(NamedTuple):
    name: str
    logged: int
    responses: list[MealResponse]
    """The undisturbed ones."""

    @property
    def rises(self) -> list[float]:
        return [its.rise or 0.0 for its in self.responses]

    @property
    def rise(self) -> float:
        return fmean(self.rises)

    @property
    def curves(self) -> Floats:
        return np.reshape([its.change for its in self.responses], (-1, len(MINUTES)))

    @property
    def doubt(self) -> float:
        """The variance of the mean rise that its scatter does not show.

        An estimator draws a meal much alike each time, right or wrong, so its curves agreeing proves nothing. Only a
        fingerstick after the meal brings evidence, and the estimate's error shrinks with the number of those.
        """
        if all(its.measured for its in self.responses):
            return 0.0
        spreads = [its.uncertainty for its in self.responses if its.tested and its.uncertainty]
        errors = [(_LASTING * spread / _BAND_IN_SDS) ** 2 for spread in spreads]
        return fmean(errors) / len(errors) if len(errors) >= FEWEST_TESTED else math.inf


class Ranked(NamedTuple):
    group: MealGroup
    uncertainty: float | None
    """Half of the 90% interval of its mean rise. Nothing while there are too few to tell."""
    above: list[str]
    """The meals that it is shown to raise glucose more than."""


def rank_meals(responses: Sequence[MealResponse]) -> list[Ranked]:
    """The named meals that were logged twice or more: those with enough data first, and the highest rise first.

    Each pair gets a t-test, and the pairs share `FALSE_ALARMS` among them (Bonferroni). A meal's scatter is taken to be
    no less than that of all meals pooled, since a few rises often agree by chance.
    """
    named: defaultdict[str, list[MealResponse]] = defaultdict(list)
    for response in responses:
        if response.meal.note:
            named[name_key(response.meal.note)].append(response)
    groups = [group_of(its[-1].meal.note, its) for its in named.values() if len(its) > 1]
    groups = sorted((group for group in groups if group.responses), key=lambda group: -group.rise)
    repeated = [group.rises for group in groups if len(group.responses) > 1]
    freedom = sum(len(rises) - 1 for rises in repeated)
    pooled = sum((len(rises) - 1) * variance(rises) for rises in repeated) / max(freedom, 1)
    variances = {
        group.name: max(pooled, variance(group.rises), 1.0) / len(group.responses) + group.doubt
        for group in groups
        if len(group.responses) >= FEWEST_OF_A_NAME and group.doubt < math.inf
    }
    judged = [group for group in groups if group.name in variances]
    pairs, above = list(combinations(judged, 2)), defaultdict[str, list[str]](list)
    for high, low in pairs:
        if high.rise - low.rise > margin(
            variances[high.name] + variances[low.name], freedom, FALSE_ALARMS / len(pairs)
        ):
            above[high.name].append(low.name)
    ranked = [Ranked(group, margin(variances[group.name], freedom, 0.1), above[group.name]) for group in judged]
    return ranked + [Ranked(group, None, []) for group in groups if group.name not in variances]


def group_of(name: str, responses: Sequence[MealResponse]) -> MealGroup:
    return MealGroup(name, len(responses), [its for its in responses if its.undisturbed])


class ActivityEffect(NamedTuple):
    active: MealGroup
    still: MealGroup
    difference: Difference | None
    """The rise with activity less that without, for like meals. Nothing while there are too few to tell."""


def activity_effect(responses: Sequence[MealResponse]) -> ActivityEffect:
    """Size, grams of carbohydrate and, for a recurring meal, its name are held equal."""
    active = group_of("With activity", [its for its in responses if its.active])
    still = group_of("Without", [its for its in responses if its.active is False])
    doubt = active.doubt + still.doubt
    if min(len(active.responses), len(still.responses)) < FEWEST_EACH_WAY or doubt == math.inf:
        return ActivityEffect(active, still, None)
    meals = [its.meal for its in (*active.responses, *still.responses)]
    held = [[meal.size for meal in meals], [meal.carbs or 0 for meal in meals], [meal.carbs is None for meal in meals]]
    names = [name_key(meal.note) for meal in meals]
    held += [[its == name for its in names] for name, count in Counter(names).items() if count >= FEWEST_OF_A_NAME]
    rises, chosen = np.array(active.rises + still.rises), np.arange(len(meals)) < len(active.responses)
    found = difference(rises, chosen, *np.array(held, float), doubt=doubt)
    return ActivityEffect(active, still, found if found.margin < math.inf else None)
