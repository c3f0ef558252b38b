"""`read`, `replay`, `evaluate` and `report`. Each keyword is the command's option of that name."""

import json as json_module
import warnings as python_warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, Literal, overload

import pandas as pd

from companion.alarms.replay import replay_alarms
from companion.alarms.settings import AlarmSettings
from companion.analysis.accuracy import comparison, tables
from companion.analysis.accuracy.trials import entrants, run_trials
from companion.analysis.as_json import evaluation_json, report_json
from companion.analysis.gathering import report_on
from companion.analysis.report.report import MEASURED_KINDS
from companion.analysis.report.tables import NOTHING_MEASURED
from companion.api import Estimator, Forecaster, Plugin, SettingValue
from companion.cli.common import check_output, read_options, user_preferences
from companion.cli.person_data import PersonData, without_the_future
from companion.cli.plugin_options import load_registry, make_setup, setting_values
from companion.cli.replay_output import write_alarms, write_rows
from companion.errors import UserError
from companion.estimation import hindsight as in_hindsight
from companion.estimation import replay as in_order
from companion.estimation.plugins.needs import why_idle, why_silent
from companion.estimation.plugins.registry import Registry
from companion.estimation.setup import AUTO, DEFAULT_FORECASTER, Setup
from companion.notebook.tables import (
    Events,
    PathLike,
    as_written,
    events_table,
    path_of,
    paths_of,
    recording_of,
    scores_table,
)
from companion.units import Unit
from companion.zones import find_zone

Paths = PathLike | Iterable[PathLike]
Settings = Mapping[str, SettingValue] | Sequence[str]
"""`{"kalman.beta0": 6.5}`, or `["kalman.beta0=6.5"]`."""


@contextmanager
def _bad_input() -> Iterator[None]:
    try:
        yield
    except UserError as error:
        raise ValueError(str(error)) from None


def read(
    paths: Paths,
    *,
    timezone: str | None = None,
    date_order: str | None = None,
    unit: str | None = None,
    columns: str | None = None,
) -> pd.DataFrame:
    """One person's files as events: `time` (UTC), `kind`, `value`, `source`, `flag` and `note`.

    `attrs["summary"]` says what was read and skipped. Bad input raises `ValueError`, here and in the other three.
    """
    with _bad_input():
        recording = recording_of(paths, read_options(find_zone(timezone), date_order, unit, columns))
    table = events_table(recording.events())
    table.attrs["summary"] = recording.summary()
    return table


def replay(
    events: Events,
    *,
    estimator: str | type[Estimator] = AUTO,
    forecaster: str | type[Forecaster] = DEFAULT_FORECASTER,
    set: Settings = (),
    plugin: Paths | None = None,
    hindsight: bool = False,
    alarms: bool | PathLike = False,
    my_alarms: bool = False,
    warnings: Literal["fewer", "usual", "earlier"] | None = None,
    out: PathLike | None = None,
    timezone: str | None = None,
    date_order: str | None = None,
    unit: str | None = None,
    columns: str | None = None,
    data_dir: PathLike | None = None,
) -> pd.DataFrame:
    """The rows of `companion replay`. With `alarms=True`, its table of alarms in their place.

    A path for `out` or `alarms` is written as the command would. A plugin that fails is named in a warning.
    """
    with _bad_input():
        if hindsight and alarms:
            raise UserError("hindsight cannot go with alarms: an alarm never knows what came later.")
        zone, folder = find_zone(timezone), path_of(data_dir)
        events = events if isinstance(events, pd.DataFrame) else paths_of(events)
        rows_file, alarms_file = path_of(out), None if isinstance(alarms, bool) else path_of(alarms or None)
        for path in filter(None, (rows_file, alarms_file)):
            check_output(path, events if isinstance(events, list) else ())
        registry = load_registry(folder, paths_of(plugin))
        setup = make_setup(registry, _named(estimator, registry), _named(forecaster, registry), _changes(set), zone)
        given = recording_of(events, read_options(zone, date_order, unit, columns)).events()
        results = (in_hindsight.hindsight if hindsight else in_order.replay)(given, setup, registry)
        idle = why_idle(setup.estimator, registry, given) or why_silent(setup.estimator, registry, results)
        _warn([idle, *results.faults])
        rows = as_written(partial(write_rows, results.rows), rows_file)
        if not alarms:
            return rows
        settings = user_preferences(folder).alarms if my_alarms else AlarmSettings()
        changes = replay_alarms(given, results, replace(settings, warnings=warnings or settings.warnings), zone)
        raised = as_written(partial(write_alarms, changes), alarms_file)
        return raised if alarms is True else rows


Recordings = Events | Iterable[Events] | Mapping[str, Events]


@overload
def evaluate(recordings: Recordings, *, json: Literal[True], **options: Any) -> dict[str, Any]: ...
@overload
def evaluate(recordings: Recordings, *, json: Literal[False] = False, **options: Any) -> pd.DataFrame: ...
def evaluate(  # type: ignore[misc]
    recordings: Recordings,
    *,
    json: bool = False,
    estimator: str | type[Estimator] | Iterable[str | type[Estimator]] = (),
    forecaster: str | type[Forecaster] | Iterable[str | type[Forecaster]] = (),
    set: Settings = (),
    plugin: Paths | None = None,
    timezone: str | None = None,
    date_order: str | None = None,
    unit: str | None = None,
    columns: str | None = None,
    data_dir: PathLike | None = None,
) -> pd.DataFrame | dict[str, Any]:
    """Scores plugins on recordings, one for each person: a table or a file, or a list or a dict of those.

    Each plugin gets a row whose `recording` is `all`, and of several recordings one for each. With `json=True` it
    returns the command's JSON, which has more. Naming any plugin runs only those that are named.
    """
    with _bad_input():
        zone, registry = find_zone(timezone), load_registry(path_of(data_dir), paths_of(plugin))
        chosen = entrants(
            registry, *([_named(its, registry) for its in _listed(them)] for them in (estimator, forecaster))
        )
        setup = Setup(values=setting_values(registry, _changes(set)), zone=zone)
        options = read_options(zone, date_order, unit, columns)
        people = _by_name(recordings).items()
        outcomes = [
            run_trials(name, recording_of(its, options).events(), setup, registry, chosen) for name, its in people
        ]
        if not outcomes:
            raise UserError("Give at least one recording.")
        evaluation = comparison.evaluate(outcomes)
        if not evaluation.comparisons:
            raise UserError(f"Nothing can be scored. {' '.join(tables.left_out(evaluation))}")
    _warn(f"{its.recording} is left out: it suits none of the plugins." for its in outcomes if not its.trials)
    _warn(failure for its in evaluation.comparisons for failure in tables.failures(its))
    found: dict[str, Any] = json_module.loads(evaluation_json(evaluation))
    return found if json else scores_table(found)


def report(
    events: Events,
    *,
    days: int | None = None,
    timezone: str | None = None,
    date_order: str | None = None,
    unit: str | None = None,
    columns: str | None = None,
    data_dir: PathLike | None = None,
) -> dict[str, Any]:
    """The JSON of `companion report`, for all the events or their last `days`."""
    with _bad_input():
        zone = find_zone(timezone)
        given = recording_of(events, read_options(zone, date_order, unit, columns)).events()
        history, left_out = without_the_future(given)
        data = PersonData(history, Setup(zone=zone), Unit.MGDL, path_of(data_dir))
        made = report_on(history, data.period(MEASURED_KINDS, days), zone, data.look_back)
        if made is None:
            raise UserError(NOTHING_MEASURED)
    _warn([left_out, made.estimate_problem])
    found: dict[str, Any] = json_module.loads(report_json(made))
    return found


def _named(plugin: str | type[Plugin], registry: Registry) -> str:
    """A class is added to the registry, so one that was defined a moment ago runs like any other."""
    if isinstance(plugin, str):
        return plugin
    name = getattr(plugin, "name", "")
    if name not in registry.origins or registry.find(name, Plugin) is not plugin:
        try:
            registry.add(plugin, "your session")
        except TypeError as error:
            raise UserError(f"{plugin!r} cannot be used: {error}.") from None
    return plugin.name


def _listed(plugins: Any) -> list[Any]:
    return list(plugins) if isinstance(plugins, Iterable) and not isinstance(plugins, str) else [plugins]


def _changes(settings: Settings) -> Sequence[str]:
    return (
        [f"{name}={value}" for name, value in settings.items()] if isinstance(settings, Mapping) else _listed(settings)
    )


def _by_name(recordings: Recordings) -> dict[str, Events]:
    if isinstance(recordings, Mapping):
        return {str(name): events for name, events in recordings.items()}
    listed = [recordings] if isinstance(recordings, pd.DataFrame) else _listed(recordings)
    names = [
        str(place) if isinstance(its, pd.DataFrame) else paths_of(its)[0].name for place, its in enumerate(listed, 1)
    ]
    unique = len({*names}) == len(names)
    return {
        name if unique else f"{place} {name}": its
        for place, (name, its) in enumerate(zip(names, listed, strict=True), 1)
    }


def _warn(texts: Iterable[object]) -> None:
    for text in filter(None, texts):
        python_warnings.warn(str(text), stacklevel=3)
