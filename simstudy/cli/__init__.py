"""The command line. Each command imports what it needs when it runs, so that help is instant."""

import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from simstudy import __version__
from simstudy.base.errors import InputError
from simstudy.cli import planning, running

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.command()(running.run)
app.command()(running.report)
app.command()(running.replay)
app.command()(running.merge)
app.command()(planning.describe)
app.command()(planning.solve)
app.command()(planning.new)
app.command("list")(planning.list_)
app.command()(planning.schema)
for _name in ("check", "summarize", "analyze"):  # TEMPORARY
    if os.path.exists(os.path.join(os.path.dirname(__file__), f"{_name}.py")):
        app.command()(getattr(__import__(f"simstudy.cli.{_name}", fromlist=[_name]), _name))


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

    Exit status: 0 done, 1 a check failed, 2 bad input, 130 interrupted.
    """


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command, and exit with its status."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(args=arguments, prog_name="simstudy")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        if error.filename is None:
            raise
        print(f"Error: {error.filename}: {error.strerror}", file=sys.stderr)
        sys.exit(2)
    except SystemExit as leaving:
        if leaving.code == 130:
            print(
                "Interrupted. A run's finished work is stored: the same command goes on.",
                file=sys.stderr,
            )
        raise
