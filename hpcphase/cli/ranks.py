"""Commands that may run under mpirun."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import typer

from hpcphase.errors import InputError

if TYPE_CHECKING:
    from hpcphase.execution.communicator import Communicator


@contextmanager
def on_all_ranks() -> Iterator["Communicator"]:
    """Of an error that all ranks meet, only the root says anything."""
    from hpcphase.parallel.launcher import open_communicator

    communicator = open_communicator()
    try:
        with communicator.together():
            yield communicator
    except (InputError, OSError, MemoryError) as error:
        if communicator.rank == 0:
            raise
        raise typer.Exit(2 if isinstance(error, InputError) else 1) from None
