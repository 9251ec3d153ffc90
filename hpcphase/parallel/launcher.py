"""The communicator of the processes that a launcher such as mpirun started, or a serial one."""

import os
import sys
from contextlib import suppress
from typing import Any

import psutil

from hpcphase.errors import InputError
from hpcphase.execution.communicator import Communicator

# Not SLURM_NTASKS, which a plain batch script has too.
SIZE_VARIABLES = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
RANK_VARIABLES = ("PMI_RANK", "PMIX_RANK", "PALS_RANKID")
MPIRUN_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "MPI_LOCALNRANKS")  # Open MPI's, and MPICH's
REMEDY = (
    "Use the launcher that belongs to the library: the mpirun that the 'mpich' extra installs "
    "beside hpcphase, or else leave that extra out and load your site's MPI (MPI4PY_LIBMPI names "
    "its library)."
)


def open_communicator() -> Communicator:
    """MPI is loaded only under a launcher, or if the caller's script has loaded it already."""
    given = {} if _in_interactive_shell() else os.environ
    launched = max(int(n) if (n := given.get(name, "")).isdigit() else 1 for name in SIZE_VARIABLES)
    if launched == 1 and "mpi4py.MPI" not in sys.modules and not {*RANK_VARIABLES} & {*given}:
        return Communicator()
    try:
        mpi = _start_mpi()
    except (ImportError, RuntimeError) as error:
        if launched == 1:
            return Communicator()
        raise InputError(
            f"A launcher started {launched} processes, but MPI cannot be loaded "
            f"({str(error).splitlines()[0]}). {REMEDY}"
        ) from None
    if mpi.Is_initialized() and mpi.COMM_WORLD.size > 1:
        from hpcphase.parallel.mpi import MpiCommunicator  # numba is slow to import

        return MpiCommunicator(mpi)
    if launched > 1:
        raise InputError(
            f"A launcher started {launched} processes, but the MPI library ({mpi.get_vendor()[0]}) "
            f"sees this one alone, so each would do the whole job. {REMEDY}"
        )
    return Communicator()


def _start_mpi() -> Any:
    """It is left unstarted under another library's mpirun, where it would abort the process."""
    import mpi4py

    if "mpi4py.MPI" not in sys.modules:
        mpi4py.rc(initialize=False, finalize=True)
    from mpi4py import MPI

    speaks_pmix = MPI.get_vendor()[0] == "Open MPI" or "--with-pmix" in MPI.Get_library_version()
    if not MPI.Is_initialized() and (speaks_pmix or "OMPI_COMM_WORLD_SIZE" not in os.environ):
        MPI.Init_thread()
        MPI.COMM_WORLD.Set_errhandler(MPI.ERRORS_RETURN)  # as mpi4py does when it starts MPI
    return MPI


def _in_interactive_shell() -> bool:
    """Whether this was typed into ``srun -n K --pty bash``, which starts only the shell K times."""
    if "SLURM_PTY_PORT" not in os.environ or {*MPIRUN_VARIABLES} & {*os.environ}:
        return False
    # An srun from that shell inherits the variable, but its tasks have no terminal.
    with suppress(KeyError, ValueError, psutil.Error):
        task = psutil.Process(int(os.environ["SLURM_TASK_PID"]))
        return task.pid != os.getpid() and task.terminal() is not None
    return True
