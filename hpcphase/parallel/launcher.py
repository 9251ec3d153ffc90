"""The communicator of the processes that a launcher such as mpirun started, or a serial one."""

import os
import sys

from hpcphase.errors import InputError
from hpcphase.execution.communicator import Communicator

# Not SLURM_NTASKS, which a plain batch script has too.
SIZE_VARIABLES = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
RANK_VARIABLES = ("PMI_RANK", "PMIX_RANK", "PALS_RANKID")
REMEDY = (
    "Use the launcher that belongs to the library: the mpirun that the 'mpich' extra installs "
    "beside hpcphase, or else leave that extra out and load your site's MPI (MPI4PY_LIBMPI names "
    "its library)."
)


def open_communicator() -> Communicator:
    """MPI is loaded only under a launcher, or if the caller's script has loaded it already."""
    launched = max(
        int(n) if (n := os.environ.get(name, "")).isdigit() else 1 for name in SIZE_VARIABLES
    )
    if launched == 1 and "mpi4py.MPI" not in sys.modules and not {*RANK_VARIABLES} & {*os.environ}:
        return Communicator()
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        if launched == 1:
            return Communicator()
        raise InputError(
            f"A launcher started {launched} processes, but MPI cannot be loaded "
            f"({str(error).splitlines()[0]}). {REMEDY}"
        ) from None
    if MPI.COMM_WORLD.size > 1:
        from hpcphase.parallel.mpi import MpiCommunicator  # numba is slow to import

        return MpiCommunicator(MPI)
    if launched > 1:
        raise InputError(
            f"A launcher started {launched} processes, but the MPI library ({MPI.get_vendor()[0]}) "
            f"sees this one alone, so each would do the whole job. {REMEDY}"
        )
    return Communicator()
