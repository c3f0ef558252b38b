"""The answers about meals on real people: false differences under shuffled names, and estimated rises against the CGM.

    python -m benchmarks.meals RECORDINGS [SHUFFLES]

`bigideas` and `uom` name their meals. `cgmacros` does not, but served the same meals again: those with the same grams
get one name. Few of these names recur often, so a harder trial also deals five names at random to all meals. To
see that a real difference can be told at all, a last trial names meals by the third in which their carbohydrate lies.

For estimates the CGM is withheld, and four of its values a day stand in for fingersticks: by the clock, at 8, 12, 16
and 20 h, or at 7 h and an hour after the three largest meals. The estimator learns named meals, so it runs anew for
every shuffle: SHUFFLES times a person and trial. It runs with its shipped prior, whose people are among these. `uom`
is left out there, since its people take insulin.
"""

import sys
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from random import Random

import numpy as np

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
from training.recordings import read_recording, recording_files, recordings_folder

SETS = ("cgmacros", "bigideas", "uom")
MOST_DAYS = 14
MEASURED_SHUFFLES = 50
TRIALS = ("own names, shuffled", "five names at random")
SCHEDULES = ("tests by the clock", "tests after meals")
_REAL = "told of a difference: named by carbohydrate"
_ACTIVITY = "told that activity matters"

Figures = dict[str, list[float]]


def read(path: Path) -> list[Event]:
    events = [its for its in sorted(read_recording(path)) if its.kind != "basal_rate"]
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


def without_cgm(events: Sequence[Event], schedule: str) -> list[Event]:
    readings = [its for its in events if its.kind == "glucose"]
    times, wanted = np.array([its.time for its in readings]), list[float]()
    for day in np.unique(times // DAY):
        if schedule == SCHEDULES[0]:
            wanted += [day * DAY + hour * HOUR for hour in (8, 12, 16, 20)]
        else:
            meals = sorted((its.value, its.time) for its in events if its.kind == "carbs" and its.time // DAY == day)
            wanted += [day * DAY + 7 * HOUR, *(time + HOUR for _, time in meals[-3:])]
    nearest = ((time, readings[np.abs(times - time).argmin()]) for time in wanted)
    sticks = {its._replace(kind="fingerstick") for time, its in nearest if abs(its.time - time) <= 8 * MINUTE}
    return sorted([*(its for its in events if its.kind != "glucose"), *sticks])


def answered(events: Sequence[Event], registry: Registry) -> list[MealResponse]:
    history = ListHistory(events)
    look_back = partial(estimate_in_hindsight, history, Setup(), registry, None)
    return responses_in(history, Period(-np.inf, np.inf, False), look_back)[0]


def told(responses: Sequence[MealResponse]) -> list[tuple[str, str]]:
    return [(name_key(its.group.name), name_key(low)) for its in rank_meals(responses) for low in its.above]


def activity_matters(responses: Sequence[MealResponse]) -> bool:
    difference = activity_effect(responses).difference
    return bool(difference and difference.clear)


def by_carbohydrate(events: Sequence[Event]) -> list[Event]:
    grams = [its.grams.get("carbs", 0) for its in as_entries(events) if its.event.kind == "meal"]
    return renamed(events, [str(third) for third in np.searchsorted(np.percentile(grams, [33, 67]), grams)])


def score_measured(measured: list[MealResponse], random: Random) -> Figures:
    """One person's."""
    found: Figures = defaultdict(list)
    for _ in range(MEASURED_SHUFFLES):
        for trial in TRIALS:
            names = dealt([its.meal.note for its in measured], trial, random)
            mixed = [its._replace(meal=its.meal._replace(note=name)) for its, name in zip(measured, names, strict=True)]
            found[f"told of a difference: {trial}"].append(bool(told(mixed)))
        walks = random.sample([its.active for its in measured], len(measured))
        mixed = [its._replace(active=walk) for its, walk in zip(measured, walks, strict=True)]
        found["told that activity matters: activity shuffled"].append(activity_matters(mixed))
    return found


def score_estimated(
    metered: list[Event], truth: list[MealResponse], registry: Registry, shuffles: int, random: Random
) -> Figures:
    """One person's. `truth` is what the CGM measured, with the meals named by their carbohydrate."""
    found: Figures = defaultdict(list)
    for trial in TRIALS * shuffles:
        names = dealt([its.note for its in metered if its.kind == "meal"], trial, random)
        found[f"told of a difference: {trial}"].append(bool(told(answered(renamed(metered, names), registry))))
    estimated = answered(by_carbohydrate(metered), registry)
    pairs, means = told(estimated), {its.group.name: its.group.rise for its in rank_meals(truth)}
    found[_REAL].append(bool(pairs))
    found[_ACTIVITY].append(activity_matters(estimated))
    found["pairs so told that the CGM ranks alike"] += [means[a] > means[b] for a, b in pairs if {a, b} <= means.keys()]
    rises = {its.meal.time: its.rise for its in truth if its.rise is not None}
    for its in estimated:
        if its.reliable and its.rise is not None and its.uncertainty and its.meal.time in rises:
            error = its.rise - rises[its.meal.time]
            found["the CGM's rise lies within the ±"].append(abs(error) <= its.uncertainty)
            found["the rise less the CGM's, mg/dL"].append(error)
    return found


def main(recordings: Path, shuffles: str = "1") -> None:
    registry, random = Registry.discover(), Random(0)
    means: defaultdict[str, Figures] = defaultdict(lambda: defaultdict(list))
    for path in recording_files(recordings, SETS):
        events = read(path)
        measured, truth = (
            [its for its in answered(named, registry) if its.measured] for named in (events, by_carbohydrate(events))
        )
        scores = {
            "CGM": score_measured(measured, random) | {_REAL: [bool(told(truth))], _ACTIVITY: [activity_matters(truth)]}
        }
        for schedule in SCHEDULES if path.parent.name != "uom" else ():
            scores[schedule] = score_estimated(without_cgm(events, schedule), truth, registry, int(shuffles), random)
        for column, found in scores.items():
            for figure, values in found.items():
                means[figure][column] += [float(np.mean(values))] if values else []
    columns = ("CGM", *SCHEDULES)
    print(f"| Mean of the people (how many) | {' | '.join(columns)} |\n|---|---|---|---|")
    for figure, people in means.items():
        cells = (f"{np.mean(people[its]):.3f} ({len(people[its])})" if people[its] else "–" for its in columns)
        print(f"| {figure} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main(recordings_folder(), *sys.argv[2:])
