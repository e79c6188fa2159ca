"""The `epidsl` command: finds the commands, and turns errors into messages and exit codes."""

import io
import os
import pkgutil
import sys
import warnings
from importlib import import_module
from typing import Annotated

import typer

from epidsl._version import __version__
from epidsl.cli import commands
from epidsl.errors import EpidslError
from epidsl.model.diagnostics import SpecError


def _show_version(asked: bool) -> None:
    if asked:
        print(f"epidsl {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Analyse, check and solve a compartmental epidemic model written as an .epi file."""


def build_app() -> typer.Typer:
    app = typer.Typer(
        callback=_root, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
    )
    for module in pkgutil.iter_modules(commands.__path__):
        app.command(module.name)(import_module(f"{commands.__name__}.{module.name}").command)
    return app


def main() -> None:
    if sys.stdout is None:
        sys.exit("error: standard output is closed")
    for stream in (sys.stdout, sys.stderr):
        # Greek must survive a pipe on a system whose locale is not UTF-8.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    try:
        try:
            build_app()(prog_name="epidsl")
        finally:
            sys.stdout.flush()
    except EpidslError as error:
        print(error if isinstance(error, SpecError) else f"error: {error}", file=sys.stderr)
        sys.exit(error.exit_code)
    except OSError as error:
        # Python would try the failed flush again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            place = error.filename or "the output"
            print(f"error: {place}: {error.strerror or error}", file=sys.stderr)
        sys.exit(1)
