"""`companion open`."""

from dataclasses import replace

from companion.cli import options
from companion.cli.common import read_events_in_child, user_preferences
from companion.cli.plugin_options import load_registry, make_setup
from companion.cli.window import show
from companion.estimation.setup import AUTO, DEFAULT_FORECASTER
from companion.live.estimation.plugin_process import PluginPlaces
from companion.store.folder import data_folder, plugin_folder
from companion.zones import find_zone


def run(
    files: options.Files,
    screenshot: options.Screenshot = None,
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
    """Open the window, replaying files with your unit and alarm settings. Your log is not changed."""
    zone, registry = find_zone(timezone), load_registry(data_dir, plugin)
    setup = make_setup(registry, estimator, forecaster, changes, zone)
    preferences = replace(
        user_preferences(data_dir).for_looking(),
        timezone=timezone or "",
        estimator=estimator,
        forecaster=forecaster,
        plugins={name: dict(values) for name, values in setup.values.items()},
    )
    events, title = read_events_in_child(files, zone, date_order, unit, columns), ", ".join(path.name for path in files)
    places = PluginPlaces(plugin_folder(data_folder(data_dir)), tuple(plugin or ()))
    show(lambda modes: modes.replay(events, title, preferences, places), screenshot)
