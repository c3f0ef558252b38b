"""`companion replay`."""

import gc
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import typer

from companion.alarms.replay import replay_alarms
from companion.alarms.review import review
from companion.alarms.settings import AlarmSettings
from companion.cli import options
from companion.cli.common import check_output, output, progress_bar, read_recording, user_preferences, warn
from companion.cli.plugin_options import load_registry, make_setup
from companion.cli.replay_output import write_alarms, write_rows
from companion.errors import UserError
from companion.estimation.hindsight import hindsight as replay_in_hindsight
from companion.estimation.plugins.needs import why_idle, why_silent
from companion.estimation.replay import replay
from companion.estimation.setup import AUTO, DEFAULT_FORECASTER
from companion.zones import find_zone


def run(
    files: options.Files,
    out: options.Out = None,
    alarms: Annotated[Path | None, typer.Option("--alarms", metavar="FILE", help="Also write the alarms.")] = None,
    my_alarms: Annotated[
        bool, typer.Option("--my-alarms", help="Use your alarm settings instead of the defaults.")
    ] = False,
    warnings: Annotated[
        Literal["fewer", "usual", "earlier"] | None,
        typer.Option("--warnings", help="How early low_soon sounds: usual, unless --my-alarms says otherwise."),
    ] = None,
    hindsight: Annotated[
        bool, typer.Option("--hindsight", help="Let each row use later events too. No forecasts or alarms.")
    ] = False,
    estimator: options.EstimatorName = AUTO,
    forecaster: options.ForecasterName = DEFAULT_FORECASTER,
    changes: options.SettingChanges = None,
    plugin: options.PluginFiles = None,
    timezone: options.Timezone = None,
    date_order: options.DateOrder = None,
    unit: options.FileUnit = None,
    columns: options.Columns = None,
    data_dir: options.DataDir = None,
) -> None:
    """Replay files through the monitor, and write its estimates and forecasts as CSV."""
    if hindsight and alarms:
        raise UserError("--hindsight cannot go with --alarms: an alarm never knows what came later.")
    zone, registry = find_zone(timezone), load_registry(data_dir, plugin)
    setup = make_setup(registry, estimator, forecaster, changes, zone)
    for path in filter(None, (out, alarms)):
        check_output(path, files)
    if out and alarms and out.resolve() == alarms.resolve() and not out.is_char_device():
        raise UserError(f"--out and --alarms both name {out}; give each its own file.")
    stretch = read_recording(files, zone, date_order, unit, columns).stretch()
    events = stretch.outline()
    # What is loaded and the rows live as long as the command, so the collector is spared going through them often.
    gc.freeze()
    gc.set_threshold(50_000)
    if gap := why_idle(estimator, registry, events):
        warn(gap)
    with progress_bar("Replaying") as progress:
        if hindsight:
            results = replay_in_hindsight(stretch.all_events(), setup, registry, progress)
        else:
            results = replay(stretch, setup, registry, progress)
    for fault in results.faults:
        warn(fault)
    if not gap and (silence := why_silent(estimator, registry, results)):
        warn(silence)
    with output(out) as stream:
        write_rows(results.rows, stream)
    if alarms and events:
        settings = user_preferences(data_dir).alarms if my_alarms else AlarmSettings()
        settings = replace(settings, warnings=warnings or settings.warnings)
        raised = list(replay_alarms(events, results, settings, zone))
        warn("\n".join(review(raised, events[-1].time - events[0].time)))
        with output(alarms) as stream:
            write_alarms(raised, stream)
