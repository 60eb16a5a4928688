"""The list of commands, and the one place where errors become a line and an exit code."""

import io
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Annotated

import typer

from mapftw_env import __version__
from mapftw_env._cli.check import check
from mapftw_env._cli.compile import compile
from mapftw_env._cli.console import BAD_INPUT, INTERRUPTED, note, note_error, unfailing_stderr
from mapftw_env._cli.demos import demos
from mapftw_env._cli.evaluate import evaluate
from mapftw_env._cli.generate import generate
from mapftw_env._cli.options import with_option_groups
from mapftw_env._cli.rollout import rollout
from mapftw_env._cli.solve import solve
from mapftw_env._errors import InputError, MissingExtraError
from mapftw_env._signals import terminations_as_interrupts

_COMMANDS: list[Callable[..., None]] = [
    rollout,
    solve,
    check,
    generate,
    demos,
    evaluate,
    compile,
]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit code."""
    arguments = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a name that the terminal cannot show
    with terminations_as_interrupts(), unfailing_stderr(), warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: note(f"warning: {message}")
        try:
            return _app()(arguments, prog_name="mapftw", standalone_mode=False) or 0
        except KeyboardInterrupt:
            return INTERRUPTED
        except (typer.TyperException, InputError, MissingExtraError, OSError, MemoryError) as error:
            note_error(error)
            return BAD_INPUT


def _app() -> typer.Typer:
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_top_level)
    for command in _COMMANDS:
        app.command()(with_option_groups(command))
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"mapftw-env {__version__}")
        raise typer.Exit


def _top_level(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Multi-agent path finding with time windows.

    Exit codes: 0 done, 1 no plan or an invalid plan, 2 bad input.
    """
