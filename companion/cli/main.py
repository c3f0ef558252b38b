"""The `companion` command. A command's module is imported only when it runs, so that start-up stays quick."""

import codecs
import glob
import inspect
import io
import os
import sys
import unicodedata
from importlib import import_module
from itertools import pairwise
from keyword import iskeyword
from typing import Annotated, Any

import typer

from companion.cli.options import DataDir, Screenshot
from companion.errors import UserError

COMMANDS = {
    "demo": "Open the window on a simulated person, live over emulated Bluetooth.",
    "open": "Open the window, replaying files.",
    "replay": "Replay files without a window.",
    "record": "Log devices and sound alarms without a window.",
    "add": "Log a fingerstick, a meal, a dose, exercise or a note.",
    "import": "Add files to your log, or undo an import.",
    "export": "Write your log as session CSV.",
    "convert": "Write any supported file as session CSV.",
    "evaluate": "Compare estimators and forecasters on recordings.",
    "report": "Time in range, AGP and episodes.",
    "meals": "What each meal did, and which raise you most.",
    "simulate": "Make virtual sensor data.",
    "characterize": "Fit the sensor error model to recordings.",
    "fit": "Fit an estimator's constants to recordings.",
    "follow": "Follow Dexcom Share, LibreLinkUp or a Nightscout site.",
    "scan": "List nearby devices; add or forget one.",
    "phone": "Send alarms to a phone, through ntfy.",
    "plugins": "List the installed plugins.",
    "backup": "Make, list or restore backups of your log.",
}

_PLAIN = str.maketrans(
    {"−": "-", "–": "-", "—": "-", "‘": "'", "’": "'", "“": '"', "”": '"', "·": "|", "×": "x", "µ": "u"}
    | {"≈": "~", "≤": "<=", "≥": ">=", "±": "+/-"}
)
"""A sign changes what a number means, so it must not become a question mark."""

_UsageError: Any = typer.BadParameter.__base__
"""Typer does not export it, and where it lives depends on the version."""


def _window(
    context: typer.Context,
    data_dir: DataDir = None,
    screenshot: Screenshot = None,
    version: Annotated[bool, typer.Option("--version", help="Show the version and exit.")] = False,
) -> None:
    """Glucose Companion: live glucose, forecasts and alarms. With no command, it opens the window on your own log.

    It is not a medical device and gives no dosing advice.
    """
    if version:
        from importlib import metadata

        typer.echo(metadata.version("glucose-companion"))
        raise typer.Exit
    if context.invoked_subcommand is None:
        from companion.cli.window import open_own_log

        open_own_log(data_dir, screenshot)


def _listed() -> None:
    """Stands in the help for a command whose module is not loaded."""


def _command(name: str) -> Any:
    return import_module(f"companion.cli.commands.{name}{'_' * iskeyword(name)}").run


def _command_first(arguments: list[str]) -> list[str]:
    """`--help` shows `--data-dir` and `--screenshot` before the command, so they work there too."""
    early: list[list[str]] = []
    rest = arguments
    while rest and rest[0].partition("=")[0] in ("--data-dir", "--screenshot"):
        length = 1 if "=" in rest[0] else 2
        early, rest = [*early, rest[:length]], rest[length:]
    if not (early and rest and rest[0] in COMMANDS):
        return arguments
    uses_folder = "data_dir" in inspect.signature(_command(rest[0])).parameters
    kept = (words for words in early if uses_folder or not words[0].startswith("--data-dir"))
    return [rest[0], *(word for words in kept for word in words), *rest[1:]]


def _build(arguments: list[str]) -> typer.Typer:
    app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
    app.callback(invoke_without_command=True)(_window)
    for name, summary in COMMANDS.items():
        wanted = name in arguments[:1]
        command = _command(name) if wanted else _listed
        app.command(name, short_help=summary)(command)
    return app


def _plainly(error: UnicodeError) -> tuple[str, int]:
    """The nearest ASCII for what a stream cannot encode."""
    assert isinstance(error, UnicodeEncodeError)
    text = unicodedata.normalize("NFKD", error.object[error.start : error.end].translate(_PLAIN))
    return "".join(its if its.isascii() else "?" for its in text if not unicodedata.combining(its)), error.end


def _never_fail_to_encode() -> None:
    """A pipe on Windows, or a terminal in an old locale, has few characters. That must not end a command."""
    codecs.register_error("plainly", _plainly)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="plainly")


def _expand_patterns(arguments: list[str]) -> list[str]:
    """Windows shells leave `*.csv` to the program. A note, a URL or the value of an option is no pattern."""
    expanded = arguments[:1]
    for before, argument in pairwise(arguments):
        pattern = arguments[0] not in ("add", "follow", "phone", "scan") and before not in ("--out", "--set")
        found = glob.glob(argument.replace("[", "[[]")) if pattern and {*argument} & {*"*?"} else []  # noqa: PTH207
        expanded += sorted(found) or [argument]
    return expanded


def main(arguments: list[str] | None = None) -> None:
    # The matrices here are small: BLAS threads only cost time, and keep cores spinning.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    _never_fail_to_encode()
    arguments = sys.argv[1:] if arguments is None else arguments
    if sys.platform == "win32":
        arguments = _expand_patterns(arguments)
    try:
        arguments = _command_first(arguments)
        sys.exit(_build(arguments)(arguments, prog_name="companion", standalone_mode=False))
    except KeyboardInterrupt:
        sys.exit(130)
    except _UsageError as error:
        command = error.ctx.command_path if error.ctx else "companion"
        print(f"companion: {' '.join(error.format_message().split())} (See `{command} --help`.)", file=sys.stderr)
        sys.exit(error.exit_code)
    except UserError as error:
        sys.exit(f"companion: {' '.join(str(error).splitlines())}")
    except OSError as error:
        sys.exit(f"companion: {f'{error.filename}: ' if error.filename else ''}{error.strerror or error}")
