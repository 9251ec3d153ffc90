"""Generation of sbatch scripts. Paths and arguments are quoted, so the shell never expands them."""

import re
import shlex
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hpcphase.errors import InputError
from hpcphase.parallel.cluster_spec import ClusterSpec

THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "NUMBA_NUM_THREADS",
)
# Bash forwards a signal only through a trap, and runs the trap at once only during `wait`. So the
# command runs in the background.
REQUEUEING = """\
# Slurm sends USR1 before the walltime. The command has checkpoints, and resumes when requeued.
stopping=
trap 'stopping=yes; kill -TERM "$running"' USR1
{command} &
running=$!
status=0
wait "$running" || status=$?
if [ -n "$stopping" ]; then
    status=0
    wait "$running" || status=$?
    if [ "$status" != 0 ] && [ "${{SLURM_RESTART_COUNT:-0}}" -lt {requeues} ]; then
        echo "Stopped before the walltime, and requeued."
        scontrol requeue "$SLURM_JOB_ID"
    elif [ "$status" != 0 ]; then
        echo "Stopped before the walltime, with no requeues left. Submit it again to resume."
    fi
fi
exit "$status"
"""


def walltime_margin(walltime: int) -> int:
    """How many seconds before its walltime a job is told to stop."""
    return min(max(walltime // 10, 20), 300)


def bundled_launcher() -> str | None:
    """The mpirun of the mpich extra, if installed. mpi4py then prefers that MPI library."""
    return shutil.which("mpirun", path=str(Path(sys.executable).parent))


def command_script(
    spec: ClusterSpec, arguments: Sequence[str], log: Path, *, ranks: int | None
) -> str:
    """A script that runs hpcphase with ``arguments``, on MPI ``ranks`` or else as one process."""
    command = [sys.executable, "-m", "hpcphase", *arguments]
    resources: dict[str, object] = {"ntasks": ranks or 1, "cpus-per-task": 1}
    if ranks:
        command = [*launcher_of(spec), "-n", str(ranks), *command]
        resources["nodes"] = spec.nodes and min(spec.nodes, ranks)
    else:
        resources["mem-per-cpu"] = f"{spec.driver_memory or spec.memory}M"
    resources |= {
        "signal": f"B:USR1@{walltime_margin(spec.walltime)}",
        "requeue": True,
        "open-mode": "append",
    }
    header = _header(
        spec, f"hpcphase-{arguments[0]}", spec.walltime, _escape_log_path(log), resources
    )
    return header + REQUEUEING.format(command=shlex.join(command), requeues=spec.requeues)


def worker_script(spec: ClusterSpec, arguments: Sequence[str], folder: Path) -> str:
    """A script that starts Dask workers with ``arguments``. They retire before the walltime."""
    walltime, count = spec.worker_walltime or spec.walltime, spec.workers_per_job
    stagger = walltime_margin(walltime) // 4
    settings = {
        "nworkers": count,
        "nthreads": 1,
        "memory-limit": f"{spec.memory}MiB",
        "lifetime": f"{walltime - walltime_margin(walltime) - stagger}s",
        "lifetime-stagger": f"{stagger}s",
        "death-timeout": min(spec.start_timeout, 60),
        "dashboard-address": "127.0.0.1:0",
        "local-directory": spec.scratch,
        "interface": spec.interface,
        "host": spec.host if spec.host in ("127.0.0.1", "localhost") else None,
    }
    command = [sys.executable, "-m", "hpcphase.parallel.serve", *arguments, "--no-dashboard"]
    command += [f"--{name}={value}" for name, value in settings.items() if value is not None]
    resources = {"nodes": 1, "ntasks": 1, "cpus-per-task": count, "no-requeue": True}
    log = f"{_escape_log_path(folder)}/worker-%j.log"
    return (
        _header(spec, "hpcphase-workers", walltime, log, resources)
        + f"exec {shlex.join(command)}\n"
    )


def _header(
    spec: ClusterSpec, name: str, walltime: int, log: str, resources: dict[str, Any]
) -> str:
    hours, seconds = divmod(walltime, 3600)
    common = {
        "job-name": name,
        "account": spec.account,
        "partition": spec.partition,
        "time": f"{hours:02}:{seconds // 60:02}:{seconds % 60:02}",
        "mem-per-cpu": f"{spec.memory}M",
        "output": log,
    }
    directives = [_directive(key, value) for key, value in (common | resources).items() if value]
    lines = ["#!/bin/bash -l" if spec.modules else "#!/bin/bash"]  # `module` needs a login shell
    lines += [f"#SBATCH {it}" for it in (*directives, *spec.options)]
    lines += ["", "set -e", *(f"module load {shlex.quote(it)}" for it in spec.modules), *spec.setup]
    lines.append("export " + " ".join(f"{variable}=1" for variable in THREAD_VARIABLES))
    if spec.scratch:
        lines.append(f"export NUMBA_CACHE_DIR={shlex.quote(spec.scratch)}/numba-$UID")
    return "\n".join([*lines, f"cd {shlex.quote(str(Path.cwd()))}", "", ""])


def _directive(name: str, value: object) -> str:
    if value is True:
        return f"--{name}"
    text = str(value)
    if not re.fullmatch(r"[\w@%:,./-]+", text):
        text = '"' + re.sub(r"""(["'\\#])""", r"\\\1", text) + '"'
    return f"--{name}={text}"


def _escape_log_path(path: Path) -> str:
    """Escape a path for Slurm's --output, which expands % patterns."""
    if re.search(r"[\r\n\\]", str(path)):
        raise InputError(
            f"Slurm cannot write a log under {str(path)!r}, which has a backslash or a line break. "
            "Choose another output."
        )
    return str(path).replace("%", "%%")


def launcher_of(spec: ClusterSpec) -> list[str]:
    return shlex.split(spec.launcher) if spec.launcher else [bundled_launcher() or "srun"]
