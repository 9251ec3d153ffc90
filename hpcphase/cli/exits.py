"""How a command ends: its exit status, and one message in place of a traceback."""

import gc
import io
import sys

import typer

from hpcphase.cli.lines import printable
from hpcphase.errors import InputError
from hpcphase.imports import on_roomy_stack

FIRST_COLLECTION, LATER_COLLECTIONS = 700_000, 100_000  # new objects. Imports make about 400,000.


def run_program(app: typer.Typer) -> None:
    """Exits with 0 when done, 2 for bad input or usage, and 1 for any other failure."""
    # Collecting among the libraries' own objects would take a quarter of a short run.
    gc.set_threshold(FIRST_COLLECTION)
    if _collect_sooner not in gc.callbacks:
        gc.callbacks.append(_collect_sooner)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for a terminal that is not UTF-8
    try:
        on_roomy_stack(lambda: app(prog_name="hpcphase"))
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


def _collect_sooner(*_: object) -> None:
    if gc.get_threshold()[0] == FIRST_COLLECTION:
        gc.set_threshold(LATER_COLLECTIONS)
