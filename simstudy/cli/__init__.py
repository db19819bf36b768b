"""The command line. Each command imports what it needs when it runs, so that help is instant."""

import atexit
import gc
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from simstudy import __version__
from simstudy.base import waiting
from simstudy.base.errors import InputError
from simstudy.base.machine import MachineFault
from simstudy.base.signals import as_interrupt
from simstudy.cli import analyze, check, new, planning, replay, running, summarize

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    running.run,
    check.check,
    planning.describe,
    running.report,
    replay.replay,
    analyze.analyze,
    summarize.summarize,
    planning.solve,
    running.merge,
    new.new,
    planning.list_,
    planning.schema,
):
    summary = str(command.__doc__).partition("\n")[0]
    app.command(command.__name__.rstrip("_"), short_help=summary)(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"simstudy {__version__}")
        raise typer.Exit


@app.callback()
def _simstudy(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Simulation studies of survival methods. Try: simstudy run wang_zhang_2016

    Exit status: 0 done, 1 a check failed, 2 bad input, 130 interrupted, 143 terminated.
    """


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command, and exit with its status."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    if arguments is None:
        # Most objects come from importing libraries and last to the end, so collecting is waste.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    try:
        with as_interrupt(), waiting.watch():
            app(args=arguments, prog_name="simstudy")
    except (InputError, MachineFault) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        if error.filename is None:
            raise
        print(f"Error: {error.filename}: {error.strerror}", file=sys.stderr)
        sys.exit(2)
    except SystemExit as leaving:
        if leaving.code in (129, 130, 143):
            print(
                "Interrupted. A run's finished work is stored: the same command goes on.",
                file=sys.stderr,
            )
        raise
