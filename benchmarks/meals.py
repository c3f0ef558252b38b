"""The answers about meals on real people: false differences under shuffled names, and estimated rises against the CGM.

    python -m benchmarks.meals [RECORDINGS] [SHUFFLES]

`bigideas` and `uom` name their meals. `cgmacros` does not, but served the same meals again: those with the same grams
get one name. Few of these names recur often, so a harder trial also deals five names at random to all meals. To
see that a real difference can be told at all, a last trial names meals by the third in which their carbohydrate lies.

For estimates the CGM is withheld, and its values at 8, 12, 16 and 20 h stand in for fingersticks. The estimator learns
named meals, so it runs anew for every shuffle: SHUFFLES times a person and trial. It runs with its shipped prior, whose
people are among these.
"""

import sys
from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import UTC
from functools import partial
from pathlib import Path
from random import Random

import numpy as np
from scipy.stats import spearmanr

from companion.analysis.estimated import estimate_in_hindsight
from companion.analysis.gathering import responses_in
from companion.analysis.logbook import as_entries, name_key
from companion.analysis.meals.comparisons import activity_effect, rank_meals
from companion.analysis.meals.response import MealResponse
from companion.analysis.period import Period
from companion.api import DAY, HOUR, MINUTE, Event
from companion.estimation.history import ListHistory
from companion.estimation.plugins.registry import Registry
from companion.estimation.setup import Setup
from companion.files.options import ReadOptions
from companion.files.reading import read_files

SETS = ("cgmacros", "bigideas", "uom")
MOST_DAYS = 14
MEASURED_SHUFFLES = 50
TRIALS = ("own names, shuffled", "five names at random")


def read(path: Path) -> list[Event]:
    events = [its for its in sorted(read_files([path], ReadOptions(UTC)).events()) if its.kind != "basal_rate"]
    start = next(its.time for its in events if its.kind == "meal")
    events = [its for its in events if start - DAY <= its.time < start + MOST_DAYS * DAY]
    if any(its.note for its in events if its.kind == "meal"):
        return events
    return renamed(events, [str(its.grams) for its in as_entries(events) if its.event.kind == "meal"])


def renamed(events: Sequence[Event], names: Sequence[str]) -> list[Event]:
    each = iter(names)
    return [its._replace(note=next(each)) if its.kind == "meal" else its for its in events]


def dealt(names: Sequence[str], trial: str, random: Random) -> list[str]:
    pack = list(names) if trial == TRIALS[0] else [f"meal {place % 5}" for place in range(len(names))]
    return random.sample(pack, len(pack))


def without_cgm(events: Sequence[Event]) -> list[Event]:
    sticks: dict[float, Event] = {}
    for event in events:
        hour = round(event.time / HOUR) * HOUR
        if event.kind == "glucose" and hour % DAY / HOUR in (8, 12, 16, 20) and abs(event.time - hour) <= 8 * MINUTE:
            sticks.setdefault(hour, event._replace(kind="fingerstick"))
    return sorted([*(its for its in events if its.kind != "glucose"), *sticks.values()])


def answered(events: Sequence[Event], registry: Registry) -> list[MealResponse]:
    history = ListHistory(events)
    look_back = partial(estimate_in_hindsight, history, Setup(), registry, None)
    return responses_in(history, Period(-np.inf, np.inf, False), look_back)[0]


def told(responses: Sequence[MealResponse]) -> list[tuple[str, str]]:
    return [(name_key(its.group.name), name_key(low)) for its in rank_meals(responses) for low in its.above]


def score(events: list[Event], registry: Registry, shuffles: int, random: Random) -> dict[str, list[float]]:
    """One person's figures."""
    found: defaultdict[str, list[float]] = defaultdict(list)
    metered, measured = without_cgm(events), [its for its in answered(events, registry) if its.measured]
    estimated = answered(metered, registry)
    for trial in TRIALS:
        shuffled = (dealt([its.meal.note for its in measured], trial, random) for _ in range(MEASURED_SHUFFLES))
        for names in shuffled:
            mixed = [its._replace(meal=its.meal._replace(note=name)) for its, name in zip(measured, names, strict=True)]
            found[f"measured: told of a difference, {trial}"].append(bool(told(mixed)))
        for _ in range(shuffles):
            names = dealt([its.note for its in metered if its.kind == "meal"], trial, random)
            wrong = told(answered(renamed(metered, names), registry))
            found[f"estimated: told of a difference, {trial}"].append(bool(wrong))
    for _ in range(MEASURED_SHUFFLES):
        walks = random.sample([its.active for its in measured], len(measured))
        effect = activity_effect([its._replace(active=walk) for its, walk in zip(measured, walks, strict=True)])
        found["measured: told that activity matters, shuffled"].append(
            bool(effect.difference and effect.difference.clear)
        )
    for basis, responses in (("measured", measured), ("estimated", estimated)):
        difference = activity_effect(responses).difference
        found[f"{basis}: told of a difference, true names"].append(bool(told(responses)))
        found[f"{basis}: told that activity matters"].append(bool(difference and difference.clear))
    grams = [its.grams.get("carbs", 0) for its in as_entries(events) if its.event.kind == "meal"]
    thirds = [str(third) for third in np.searchsorted(np.percentile(grams, [33, 67]), grams)]
    by_cgm = [its for its in answered(renamed(events, thirds), registry) if its.measured]
    by_estimate = told(answered(renamed(metered, thirds), registry))
    rises = {its.group.name: its.group.rise for its in rank_meals(by_cgm)}
    found["measured: told of a difference, named by carbohydrate"].append(bool(told(by_cgm)))
    found["estimated: told of a difference, named by carbohydrate"].append(bool(by_estimate))
    agreed = [rises[high] > rises[low] for high, low in by_estimate if {high, low} <= rises.keys()]
    found["estimated: pairs so told that the CGM ranks alike"] += agreed
    truth = {its.meal.time: its.rise for its in measured if its.rise is not None}
    both = [(its, truth[its.meal.time]) for its in estimated if its.rise is not None and its.meal.time in truth]
    if len(both) >= 10:
        correlation = spearmanr([its.rise for its, _ in both], [rise for _, rise in both]).statistic
        found["estimated rise against the CGM's: rank correlation"].append(correlation)
    for its, rise in both:
        found["estimated rise: shown"].append(its.reliable)
        if its.reliable and its.rise is not None and its.uncertainty:
            found["estimated rise: the CGM's lies within its ±"].append(abs(its.rise - rise) <= its.uncertainty)
            found["estimated rise less the CGM's, mg/dL"].append(its.rise - rise)
    return found


def main(recordings: str = "../shared/recordings", shuffles: str = "1") -> None:
    registry, random, people = Registry.discover(), Random(0), Counter[str]()
    means: defaultdict[str, defaultdict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for name in SETS:
        for path in sorted(Path(recordings, name).glob("*.csv.gz")):
            people[name] += 1
            for figure, values in score(read(path), registry, int(shuffles), random).items():
                means[figure][name] += [float(np.mean(values))] if values else []
    header = " | ".join(f"{name} ({people[name]})" for name in SETS)
    print(f"| Mean of the people | {header} | all |\n|---|---|---|---|---|")
    for figure, sets in sorted(means.items()):
        columns = [*(sets[name] for name in SETS), [value for name in SETS for value in sets[name]]]
        print(f"| {figure} | {' | '.join(f'{np.mean(its):.3f}' if its else '–' for its in columns)} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
