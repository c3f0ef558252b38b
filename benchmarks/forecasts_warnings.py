"""The three choices of warnings on people with type 1 diabetes, each left out of whatever was fitted.

    python -m benchmarks.forecasts_warnings RECORDINGS [FOLDS]

Two to three minutes, once the folder FOLDS holds the coefficients that the first run fits.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.forecasts_folds import held_out
from benchmarks.forecasts_measures import (
    WARNING_HEADER,
    Warnings,
    alarm_scores,
    markdown,
    readings_of,
    risks_and_outcomes,
    usual_step,
    warning_cells,
)
from companion.alarms.early_warnings import CHOICES
from companion.alarms.settings import AlarmSettings, Limits
from companion.estimation.plugins.registry import Registry
from companion.estimation.replay import replay
from companion.estimation.setup import Setup
from companion_forecast.series import Array
from training.forecast import TYPE_1
from training.recordings import recordings_folder

EARLY_THRESHOLDS = (0.25, 0.28, 0.31)
MOST_FALSE_A_DAY = 1.25
RISK_EDGES = (0, 0.02, 0.1, 0.3, 0.5, 0.7, 1)


def tables(recordings: Path) -> str:
    registry, people, risks = Registry.discover(None), [], []
    tried = {threshold: CHOICES["earlier"]._replace(early_risk=threshold) for threshold in EARLY_THRESHOLDS}
    for person, events, values in held_out(recordings):
        if not (person.startswith(TYPE_1) and usual_step(truth := readings_of(events)) == 5):
            continue
        results, scores = replay(events, Setup("sensor", values=values), registry), {}
        for thresholds in {*CHOICES.values(), *tried.values()}:
            with patch.dict(CHOICES, usual=thresholds):
                scores[thresholds] = alarm_scores(events, results, truth, AlarmSettings())["low_soon"]
        people.append({name: scores[thresholds] for name, thresholds in (CHOICES | tried).items()})
        risks.append(risks_and_outcomes(truth, results.rows, Limits.low))
    return f"{_choices(people)}\n\n{_reliability(np.concatenate(risks))}\n"


def _choices(people: Sequence[Mapping[object, Warnings]]) -> str:
    def chosen_without(person: Mapping[object, Warnings]) -> Warnings:
        others = [its for its in people if its is not person]
        quiet = (at for at in EARLY_THRESHOLDS if np.mean([its[at].false_a_day for its in others]) <= MOST_FALSE_A_DAY)
        return person[next(quiet, EARLY_THRESHOLDS[-1])]

    titles = {name: f"`{name}`" for name in CHOICES}
    titles |= {at: f"`earlier` at {at}" for at in EARLY_THRESHOLDS if at != CHOICES["earlier"].early_risk}
    rows = [[title, *warning_cells([its[name] for its in people])] for name, title in titles.items()]
    rule = f"`earlier` at the lowest of the three that gives the other people at most {MOST_FALSE_A_DAY} false a day"
    rows.append([rule, *warning_cells([chosen_without(person) for person in people])])
    title = f"`low_soon` with `adaptive`, on {len(people)} people of azt1d and uom"
    return markdown(title, ["Warnings", *WARNING_HEADER], rows)


def _reliability(risks: Array) -> str:
    stated, happened = risks.T
    bins, rows = np.digitize(stated, RISK_EDGES[1:-1]), []
    for index in np.unique(bins):
        inside, span = bins == index, f"{100 * RISK_EDGES[index]:g} to {100 * RISK_EDGES[index + 1]:g}"
        rows.append([span, f"{inside.sum():,}", *(f"{100 * its[inside].mean():.1f}" for its in (stated, happened))])
    header = ["Stated chance, %", "Forecasts", "Mean stated, %", "Went low, %"]
    return markdown("`low_risk` on azt1d and uom, while glucose is 70 mg/dL or more", header, rows)


if __name__ == "__main__":
    print(tables(recordings_folder()))
