"""Reports and evaluations as JSON. Glucose is in mg/dL, times are UTC, and what is unknown is null."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, fields
from datetime import UTC, datetime
from statistics import fmean
from typing import Any

from companion.analysis.accuracy.comparison import Comparison, Evaluation, Score
from companion.analysis.accuracy.intervals import interval
from companion.analysis.accuracy.tables import NOT_HELD_OUT, method
from companion.analysis.meals.comparisons import activity_effect, rank_meals
from companion.analysis.meals.response import MealResponse
from companion.analysis.report.agp import PERCENTILES, Profile
from companion.analysis.report.fingersticks import OCCASIONS, Fingerstick
from companion.analysis.report.ranges import Figures
from companion.analysis.report.report import Report
from companion.analysis.report.tables import cautions
from companion.analysis.report.weeks import weeks_of

_DECIMALS = 4


def report_json(report: Report) -> str:
    return _text(
        {
            "start": _time(report.start),
            "end": _time(report.end),
            "timezone": str(report.zone),
            "readings": report.readings,
            "coverage": report.coverage,
            "representative": report.representative,
            **(asdict(report.figures) if report.figures else dict.fromkeys(field.name for field in fields(Figures))),
            "notes": cautions(report),
            "episodes": {
                kind: [episode._asdict() | {"start": _time(episode.start)} for episode in episodes]
                for kind, episodes in report.episodes.items()
            },
            "agp": _profile(report.profile),
            "days": [{"date": str(day.date), "coverage": day.coverage, **asdict(day.figures)} for day in report.days],
            "meals": [_meal(response) for response in report.meals],
            **_comparisons(report.meals),
            "fingersticks": _by_occasion(report.fingersticks),
            "weeks": [
                {"first": str(week.first), "last": str(week.last), "fingersticks": _by_occasion(week.fingersticks)}
                | {name: week.sensor_mean(name) for name in ("mean", "in_range", "below_70")}
                for week in weeks_of(report)
            ],
            "estimates": {
                "agp": _profile(report.estimated_profile),
                "meals": [_meal(response) for response in report.unmeasured_meals],
                **_comparisons(report.unmeasured_meals),
            },
        }
    )


def meals_json(responses: Sequence[MealResponse]) -> str:
    return _text([_meal(response) for response in responses])


def _profile(profile: Profile | None) -> dict[str, Any] | None:
    if profile is None:
        return None
    curves = zip(PERCENTILES, profile.percentiles.tolist(), strict=True)
    return {"hours": profile.hours.tolist(), **{f"p{share}": curve for share, curve in curves}}


def _by_occasion(sticks: Sequence[Fingerstick]) -> dict[str, Any]:
    def summary(values: list[float]) -> dict[str, Any]:
        ends = {"lowest": min(values, default=None), "highest": max(values, default=None)}
        return {"count": len(values), "mean": fmean(values) if values else None, **ends}

    occasions = {name: summary([its.value for its in sticks if its.occasion == name]) for name in OCCASIONS}
    return summary([its.value for its in sticks]) | occasions


def _meal(response: MealResponse) -> dict[str, Any]:
    measures = ("rise", "uncertainty", "measured", "reliable", "before", "peak", "minutes_to_peak", "after_2h")
    meal = {"time": "", "name": response.meal.note} | response.meal._asdict() | {"time": _time(response.meal.time)}
    return meal | {name: getattr(response, name) for name in (*measures, "overlapped", "active")}


def _comparisons(responses: Sequence[MealResponse]) -> dict[str, Any]:
    active, still, found = activity_effect(responses)
    return {
        "recurring_meals": [
            {"name": its.name, "count": len(its.responses), "rise": its.rise, "uncertainty": spread, "more_than": above}
            for its, spread, above in rank_meals(responses)
        ],
        "activity": {
            "meals_with": len(active.responses),
            "meals_without": len(still.responses),
            "difference": found and found.size,
            "margin": found and found.margin,
            "clear": bool(found and found.clear),
        },
    }


def evaluation_json(evaluation: Evaluation) -> str:
    return _text(
        {
            "estimators": [_comparison(each) for each in evaluation.comparisons if not each.horizon],
            "forecasters": [_comparison(each) for each in evaluation.comparisons if each.horizon],
            "not_run": {name: reason for reason, names in evaluation.left_out.items() for name in names},
            "notes": [NOT_HELD_OUT],
        }
    )


def _comparison(comparison: Comparison) -> dict[str, Any]:
    return {
        "against": comparison.against,
        "minutes_ahead": comparison.horizon,
        "method": method(comparison),
        "recordings": comparison.recordings,
        "references": comparison.references,
        "common": comparison.common,
        "not_scored": comparison.not_scored,
        "gaps": comparison.gaps,
        "scores": {its.name: _score(its) | {"behind_best": comparison.behind_best(its)} for its in comparison.scores},
    }


def _score(score: Score) -> dict[str, Any]:
    accuracy = asdict(score.accuracy)
    return {
        "signal": score.signal or None,
        "answered": score.answered,
        "shown": score.shown,
        "comparable": score.comparable,
        **accuracy.pop("errors"),
        **accuracy,
        **{measure: score.mean_fit(measure) for measure in ("best_fit", "r", "ae", "aae", "raae")},
        "intervals": {measure: interval(score.resampled(measure)) for measure in ("mard", "mae", "rmse", "r")},
        "own": asdict(score.own),
        "accepted": score.accepted,
        "time_lag": score.time_lag,
        "recordings": [
            {"recording": each.recording, **asdict(each.errors), **asdict(each.fit)}
            | {"time_lag": each.time_lag, "fault": each.fault or None}
            for each in score.recordings
        ],
    }


def _time(seconds: float) -> str:
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%dT%H:%M:%SZ}"


def _text(content: object) -> str:
    return json.dumps(_rounded(content), indent=2, allow_nan=False)


def _rounded(item: Any) -> Any:
    if isinstance(item, dict):
        return {name: _rounded(value) for name, value in item.items()}
    if isinstance(item, list | tuple):
        return [_rounded(value) for value in item]
    if isinstance(item, float):
        return round(item, _DECIMALS) if math.isfinite(item) else None
    return item
