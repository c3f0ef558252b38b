"""Options that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

DataDir = Annotated[
    Path | None,
    typer.Option("--data-dir", metavar="DIR", help="The folder of your log, settings and plugins."),
]
Screenshot = Annotated[
    Path | None,
    typer.Option("--screenshot", metavar="PNG", help="Draw the window once it has data, save it and exit."),
]
SecretFile = Annotated[
    Path | None,
    typer.Option("--secret-file", metavar="FILE", help="Keep the secret in this file, on a machine with no keyring."),
]
Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Session CSVs or vendor exports.")]
Out = Annotated[Path | None, typer.Option("--out", metavar="FILE", help="Where to write; standard output without it.")]
Timezone = Annotated[
    str | None,
    typer.Option(
        "--timezone",
        metavar="NAME",
        help="Places times that carry no zone, and sets the time of day. Default: the computer's.",
    ),
]
DateOrder = Annotated[
    str | None,
    typer.Option("--date-order", metavar="dmy|mdy|ymd", help="Settles the order of day, month and year in a date."),
]
FileUnit = Annotated[
    str | None,
    typer.Option("--unit", metavar="mgdl|mmol", help="Settles the glucose unit of a file that does not name it."),
]
Columns = Annotated[
    str | None,
    typer.Option(
        "--columns",
        metavar="LIST",
        help="Says what each column of your own table is, from the left: date,time,fingerstick,skip,carbs.",
    ),
]
EstimatorName = Annotated[str, typer.Option("--estimator", metavar="NAME", help="See `companion plugins`.")]
ForecasterName = Annotated[str, typer.Option("--forecaster", metavar="NAME", help="See `companion plugins`.")]
PluginFiles = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="PY", help="Also load the plugins in this file. May be repeated."),
]
SettingChanges = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="PLUGIN.NAME=VALUE", help="Change a plugin's setting. May be repeated."),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of tables.")]
