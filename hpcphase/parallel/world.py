"""The processes that a launcher such as mpirun started, or this one alone."""

import os
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

import numpy as np

from hpcphase.errors import InputError
from hpcphase.simulation.team import Team

Result = TypeVar("Result")
# Not SLURM_NTASKS, which a plain batch script has too.
SIZE_VARIABLES = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
RANK_VARIABLES = ("PMI_RANK", "PMIX_RANK", "PALS_RANKID")
REMEDY = (
    "Use the launcher that belongs to the library: the mpirun that the 'mpich' extra installs "
    "beside hpcphase, or else leave that extra out and load your site's MPI (MPI4PY_LIBMPI names "
    "its library)."
)


class World(Team):
    """One process. Rank 0 is the root, which alone reads, writes and prints."""

    def from_root(self, action: Callable[[], Result]) -> Result:
        """Act on the root, and return its result or raise its error on every rank."""
        return action()

    def check_same(self, *arguments: object) -> None:
        """The ranks share one job, so none may ask for a job of its own."""
        if self.size > 1 and np.ptp(self.join(np.array([zlib.crc32(repr(arguments).encode())]))):
            raise InputError(
                "The ranks were given different arguments, but they share one job. "
                "For separate ones, start separate processes without a launcher."
            )

    @contextmanager
    def together(self) -> Iterator[None]:
        """An error inside either reaches every rank, or ends them all."""
        yield


def open_world() -> World:
    """MPI is loaded only under a launcher, or if the caller's script has loaded it already."""
    launched = max(
        int(n) if (n := os.environ.get(name, "")).isdigit() else 1 for name in SIZE_VARIABLES
    )
    if launched == 1 and "mpi4py.MPI" not in sys.modules and not {*RANK_VARIABLES} & {*os.environ}:
        return World()
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        if launched == 1:
            return World()
        raise InputError(
            f"A launcher started {launched} processes, but MPI cannot be loaded "
            f"({str(error).splitlines()[0]}). {REMEDY}"
        ) from None
    if MPI.COMM_WORLD.size > 1:
        from hpcphase.parallel.mpi import MpiWorld

        return MpiWorld(MPI)
    if launched > 1:
        raise InputError(
            f"A launcher started {launched} processes, but the MPI library ({MPI.get_vendor()[0]}) "
            f"sees this one alone, so each would do the whole job. {REMEDY}"
        )
    return World()
