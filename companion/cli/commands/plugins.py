"""`companion plugins`."""

from typing import Annotated

import typer

from companion.api import Estimator, Plugin
from companion.cli import options
from companion.estimation.plugins.registry import Registry, description, requirements
from companion.store.folder import data_folder, plugin_folder


def run(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Show this plugin's settings.")] = None,
    plugin: options.PluginFiles = None,
    data_dir: options.DataDir = None,
) -> None:
    """List the estimators and forecasters, and those that failed to load."""
    folder = plugin_folder(data_folder(data_dir))
    registry = Registry.discover(folder, plugin or ())
    if name:
        _show(registry.find(name, Plugin), registry.origins[name])
        return
    for heading, plugins in (("Estimators", registry.estimators()), ("Forecasters", registry.forecasters())):
        typer.echo(heading)
        if all(issubclass(its, Estimator) for its in plugins.values()):
            typer.echo(f"  {'auto':<20} A fresh CGM reading, else a calibrated raw signal, else the virtual sensor.")
        for its in plugins.values():
            typer.echo(f"  {its.name:<20} {description(its)}")
    for problem in registry.problems:
        typer.echo(problem)
    typer.echo(f"Your own plugins go in {folder}")


def _show(plugin: type[Plugin], origin: str) -> None:
    typer.echo(f"{plugin.name}: {description(plugin)}\nFrom: {origin}\nNeeds: {requirements(plugin)}")
    for setting in plugin.settings:
        typer.echo(f"  --set {plugin.name}.{setting.name}={setting.default}\n      {setting.help}".rstrip())
