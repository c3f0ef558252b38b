"""The report against iglu-python: agreement and speed on the azt1d recordings, and growth with ten times the data.

    pip install iglu-python
    python -m benchmarks.reporting RECORDINGS

Exits with 1 when a limit on speed or growth is missed.
"""

import sys
import time
import tracemalloc
from collections.abc import Callable
from datetime import UTC
from functools import partial
from typing import Any

import iglu_python as iglu
import numpy as np
import pandas as pd

from companion.analysis.report.report import make_report
from companion.api import DAY, Event
from training.recordings import read_people, recordings_folder

LEAST_SPEED_UP, MOST_GROWTH = 10, 11
EPISODES = {
    "low": ("hypo", "lv1"),
    "very_low": ("hypo", "lv2"),
    "extended_low": ("hypo", "extended"),
    "high": ("hyper", "lv1"),
    "very_high": ("hyper", "lv2"),
}


def ours(events: list[Event]) -> dict[str, Any]:
    """Times the whole report, profile and days included, though iglu is asked for less."""
    report = make_report(events, UTC)
    assert report is not None
    counts = {f"episodes: {kind}": len(report.episodes[kind]) for kind in EPISODES}
    return vars(report.figures) | {"coverage": report.coverage} | counts


def iglu_ranges(table: pd.DataFrame) -> dict[str, Any]:
    below, above = iglu.below_percent(table, [54, 70]).iloc[0], iglu.above_percent(table, [180, 250]).iloc[0]
    return {
        "mean": iglu.mean_glu(table).iloc[0, 1],
        "sd": iglu.sd_glu(table).iloc[0, 1],
        "cv": iglu.cv_glu(table).iloc[0, 1],
        "gmi": iglu.gmi(table).iloc[0, 1],
        "gri": iglu.gri(table).iloc[0, 1],
        "below_54": below["below_54"],
        "below_70": below["below_70"],
        "in_range": iglu.in_range_percent(table, [[70, 180]]).iloc[0, 1],
        "above_180": above["above_180"],
        "above_250": above["above_250"],
        "coverage": iglu.active_percent(table).iloc[0]["active_percent"],
    }


def iglu_episodes(table: pd.DataFrame, **options: Any) -> dict[str, Any]:
    counts = iglu.episode_calculation(table, tz="UTC", **options).set_index(["type", "level"]).total_episodes
    return {f"episodes: {kind}": counts[key] for kind, key in EPISODES.items()}


def filled(table: pd.DataFrame) -> pd.DataFrame:
    """With up to three missed readings in a row filled in, so that counting rows is weighting by time."""
    readings = table.set_index("time").gl.resample("5min").mean()
    missing = readings.isna().groupby(readings.notna().cumsum()).transform("sum")
    readings = readings.fillna(readings.interpolate()[missing <= 3]).dropna().round()
    return readings.reset_index().assign(id="person")[table.columns]


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    began = time.process_time()
    result = work()
    return result, time.process_time() - began


def peak_memory(work: Callable[[], Any]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def compare(people: list[list[Event]]) -> float:
    """Prints the differences, and returns how many times faster the report is."""
    our_rows, their_rows, filled_rows, seconds = [], [], [], np.zeros(3)
    for events in people:
        times = pd.to_datetime([event.time for event in events], unit="s")
        table = pd.DataFrame({"id": "person", "time": times, "gl": [event.value for event in events]})
        runs = [timed(partial(ours, events)), *(timed(partial(part, table)) for part in (iglu_ranges, iglu_episodes))]
        our_rows.append(runs[0][0])
        their_rows.append(runs[1][0] | runs[2][0])
        even = filled(table)
        filled_rows.append(iglu_ranges(even) | iglu_episodes(even, inter_gap=20))
        seconds += [taken for _, taken in runs]
    theirs = pd.DataFrame(their_rows).astype(float)
    own = pd.DataFrame(our_rows)[theirs.columns]
    apart = (own - theirs).abs()
    columns = {"report": own.mean(), "iglu": theirs.mean(), "mean difference": apart.mean(), "largest": apart.max()}
    columns["largest once filled"] = (own - pd.DataFrame(filled_rows)).abs().max()
    print(f"Means of {len(people)} people\n{pd.DataFrame(columns, own.columns).round(2).to_string(na_rep='')}\n")
    report, ranges, episodes = 1000 * seconds / len(people)
    print(f"CPU ms a person: the whole report {report:.1f}; iglu's ranges {ranges:.0f} and episodes {episodes:.0f}")
    print(f"{(ranges + episodes) / report:.0f} times as fast (at least {LEAST_SPEED_UP})")
    return float((ranges + episodes) / report)


def growth(events: list[Event]) -> float:
    """Prints the cost of one recording laid end to end 2 and 20 times, and returns the worse of the two ratios."""
    span = np.ceil((events[-1].time - events[0].time) / DAY + 1).item() * DAY
    costs = []
    for copies in (2, 20):
        longer = [event._replace(time=event.time + copy * span) for copy in range(copies) for event in events]
        work = partial(make_report, longer, UTC)
        costs.append((min(timed(work)[1] for _ in range(15)), peak_memory(work)))
        print(f"{len(longer)} readings: {1000 * costs[-1][0]:.0f} ms, {costs[-1][1] / 1e6:.1f} MB")
    in_time, in_memory = np.divide(costs[1], costs[0])
    print(f"Ten times the data: {in_time:.1f} times the time, {in_memory:.1f} times the memory (at most {MOST_GROWTH})")
    return float(max(in_time, in_memory))


def main() -> None:
    people = list(read_people(recordings_folder(), ["azt1d"]).values())
    speed_up, grown = compare(people), growth(people[0])
    sys.exit(int(speed_up < LEAST_SPEED_UP or grown > MOST_GROWTH))


if __name__ == "__main__":
    main()
