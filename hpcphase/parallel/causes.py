"""Why a Slurm job ended, from its state and its log."""

import re

MPI_START = re.compile(
    r"(?i)MPI_Init|internal_Init_thread|PMI\w*_Init|with SLURM.s PMI|Invalid MPI type"
)
WRONG_LAUNCHER = (
    "MPI could not start, since the launcher does not suit the MPI library. Set launcher in the "
    'cluster file, as in "srun --mpi=pmix" or "mpirun", and try it with hpcphase doctor --cluster.'
)
TOO_LITTLE_MEMORY = "It ran out of memory. Raise memory or driver_memory in the cluster file."
BY_STATE = {
    "OUT_OF_MEMORY": TOO_LITTLE_MEMORY,
    "TIMEOUT": "It reached its walltime before it could be requeued.",
    "NODE_FAIL": "Its node failed.",
    "PREEMPTED": "A job of higher priority took its place.",
    "CANCELLED": "It was cancelled.",
}
IN_LOG = {
    r"(?i)oom[-_]kill|Exceeded job memory": TOO_LITTLE_MEMORY,
    "DUE TO TIME LIMIT": BY_STATE["TIMEOUT"],
}
OWN_ERROR = re.compile(r"(?m)^(?:Error: |Failed: |(?=Failed on rank))(.*)")
SHELL_ERROR = re.compile(r"(?m)^\S*slurm_script: line \d+: (.*)")


def cause_of_end(state: str, log: str) -> str | None:
    if (word := state.split()[0]) in BY_STATE:
        return BY_STATE[word]
    if own := OWN_ERROR.findall(log):
        return str(own[-1])
    if MPI_START.search(log):
        return WRONG_LAUNCHER
    for pattern, cause in IN_LOG.items():
        if re.search(pattern, log):
            return cause
    return f"Its script stopped: {shell[-1]}" if (shell := SHELL_ERROR.findall(log)) else None
