"""Commands that may run under mpirun."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import typer

from hpcphase.errors import InputError

if TYPE_CHECKING:
    from hpcphase.parallel.world import World


@contextmanager
def on_all_ranks() -> Iterator["World"]:
    """Of an error that all ranks meet, only the root says anything."""
    from hpcphase.parallel.world import open_world

    world = open_world()
    try:
        with world.together():
            yield world
    except (InputError, OSError, MemoryError) as error:
        if world.rank == 0:
            raise
        raise typer.Exit(2 if isinstance(error, InputError) else 1) from None
