"""Gathering the commands, and turning errors into messages."""

import sys
from collections.abc import Container
from importlib.metadata import entry_points
from typing import Annotated, Any

import typer

import axicon
from axicon._cli.summaries import summary_of
from axicon._cli.values import read_as_typed
from axicon._errors import AxiconError, MissingParameterError
from axicon._logs import exit_with_error


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(axicon.__version__)
        raise typer.Exit


def _root(
    show_version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """High-frame-rate ultrasound. Options are in mm, MHz, µs and degrees."""


def build(wanted: Container[str] | None = None) -> Any:
    """Return the whole command. Each option `--some-name` also reads `AXICON_SOME_NAME`.

    A command that is not among those `wanted` is only listed, and its module is not imported.
    """
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback()(_root)
    for entry in sorted(entry_points(group="axicon.commands"), key=lambda entry: entry.name):
        if wanted is not None and entry.name not in wanted and (summary := summary_of(entry)):
            app.command(entry.name, help=summary)(lambda: None)
        elif isinstance(command := entry.load(), typer.Typer):
            app.add_typer(command, name=entry.name)
        else:
            app.command(entry.name)(command)
    group: Any = typer.main.get_command(app)
    _prepare(group)
    return group


def _prepare(group: Any) -> None:
    for command in getattr(group, "commands", {}).values():
        _prepare(command)
        read_as_typed(command)
        for parameter in command.params:
            if parameter.param_type_name == "option":
                name = max(parameter.opts, key=len).lstrip("-")
                parameter.envvar = "AXICON_" + name.upper().replace("-", "_")
                parameter.show_envvar = False


def main() -> None:
    """Run the command line."""
    # A Windows console that is piped to a file may not have "°" or "µ".
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        build(sys.argv[1:])(prog_name="axicon")
    except MissingParameterError as error:
        exit_with_error(f"{error.cause} Supply it with --{error.keyword.replace('_', '-')}.")
    except (AxiconError, OSError) as error:
        exit_with_error(str(error))
    except MemoryError:
        exit_with_error("Out of memory. Use a smaller grid, or fewer frames at a time.")
