"""The `hpcphase` command. Nothing heavy is imported until a command runs."""

import gc
import io
import sys
from typing import Annotated

import typer

from hpcphase.cli.exports import examples, export, report
from hpcphase.cli.infer import infer
from hpcphase.cli.jobs import doctor, status, submit
from hpcphase.cli.lines import printable
from hpcphase.cli.networks import reduce, simulate
from hpcphase.cli.prc import prc
from hpcphase.cli.sweep import sweep
from hpcphase.errors import InputError
from hpcphase.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (infer, prc, simulate, reduce, sweep, report, export, submit, status):
    app.command(no_args_is_help=True)(command)
app.command()(doctor)
app.command()(examples)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"hpcphase {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Recover the phase dynamics of rhythmic systems from recordings."""


def main() -> None:
    """Exits with 0 when done, 2 for bad input or usage, and 1 for any other failure."""
    # Collecting among the libraries' own objects would take a quarter of a short run.
    gc.set_threshold(100_000)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for a terminal that is not UTF-8
    try:
        app(prog_name="hpcphase")
    except InputError as error:
        print(printable(f"Error: {error}"), file=sys.stderr)
        sys.exit(2)
    except (OSError, MemoryError) as error:
        cause = str(error) or "out of memory"
        cause += "" if cause.endswith("\n") else ". "  # a log's lines end it already
        print(f"Failed: {cause}Once that is mended, the same command resumes.", file=sys.stderr)
        sys.exit(1)
    finally:
        gc.freeze()
