"""Checks of MPI and Slurm, with remedies."""

import os
import shlex
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from hpcphase.errors import InputError
from hpcphase.parallel import batch_scripts, slurm
from hpcphase.parallel.causes import cause_of_end
from hpcphase.parallel.cluster_spec import ClusterSpec
from hpcphase.parallel.launcher import REMEDY
from hpcphase.parallel.mpi_choice import (
    MpiLibrary,
    bundled_launcher,
    choose_launcher,
    find_library,
    probe,
)

LONGEST_WAIT = 60  # seconds for the trial job to start, and as many for it to end
PRINT_SIZE = "from mpi4py import MPI; print(f'ranks={MPI.COMM_WORLD.allreduce(1)};')"
TWO_RANKS = "-n", "2", sys.executable, "-c", PRINT_SIZE
BEGAN, CAN_SUBMIT = "The trial began.", "This node can submit."


class Finding(NamedTuple):
    subject: str
    text: str
    remedy: str = ""  # if something is wrong


def diagnose_cluster(spec: ClusterSpec | None) -> Iterator[Finding]:
    spec, library = spec if spec and spec.kind == "slurm" else None, find_library(spec)
    yield _describe(library)
    if library.loads and not spec:
        yield _try_mpirun()
    if shutil.which("sbatch") is None:
        remedy = "Run this on the cluster's login node, or load its Slurm module." if spec else ""
        yield Finding("Slurm", "sbatch is not on the PATH, so nothing can be submitted", remedy)
        return
    responds, partitions = probe("sinfo", "--noheader", "--format=%P (%a, up to %l)")
    if not responds:
        remedy = "Check SLURM_CONF and that the controller is up. Local runs do not need it."
        yield Finding("Slurm", f"it does not answer: {partitions}", remedy)
        return
    yield Finding("Slurm", "partitions: " + ", ".join(partitions.splitlines()))
    if spec:
        yield from _check_cluster_file(spec, library)


def _describe(library: MpiLibrary) -> Finding:
    if library.loads:
        return Finding("MPI", f"{library.name} loads{', from the mpich extra' * library.bundled}")
    wanted = shutil.which("mpirun") or "MPI4PY_LIBMPI" in os.environ
    text = f"no library loads ({library.version}). Only prc and simulate on several ranks need one."
    install = "Correct MPI4PY_LIBMPI, load your site's MPI, or install the 'mpich' extra."
    return Finding("MPI", text, install if wanted else "")


def _try_mpirun() -> Finding:
    if (launcher := shutil.which("mpirun") or bundled_launcher()) is None:
        return Finding("MPI", "there is no mpirun on the PATH. To try srun, give --cluster.")
    ran, said = probe(launcher, *TWO_RANKS)
    return _of_ranks(launcher, said, f"fails: {said}" if not ran else "", REMEDY)


def _of_ranks(launcher: str, said: str, failure: str, remedy: str) -> Finding:
    if said.count("ranks=2;") == 2:
        return Finding("MPI", f"{launcher} starts two ranks that see each other")
    lonely = "ranks=1;" in said or not failure
    fault = "starts copies that do not see each other" if lonely else failure
    return Finding("MPI", f"{launcher} {fault}", remedy)


def _check_cluster_file(spec: ClusterSpec, library: MpiLibrary) -> Iterator[Finding]:
    from hpcphase.parallel.slurm_workers import scheduler_host

    launcher, log = choose_launcher(spec, library), Path("log")
    scripts = {
        "an MPI job": batch_scripts.command_script(
            spec, ["prc"], log, ranks=spec.ranks, launcher=launcher
        ),
        "a driver": batch_scripts.command_script(spec, ["sweep"], log),
        "a job of workers": batch_scripts.worker_script(spec, [], Path()),
    }
    for what, script in scripts.items():
        try:
            slurm.test_submit(script)
            yield Finding("Slurm", f"it would take {what}")
        except InputError as error:
            yield Finding("Slurm", f"it would not take {what}", str(error))
    for module, line in zip(spec.modules, spec.module_lines, strict=True):
        loads, error_line = probe("bash", "-lc", line)
        if not loads:
            yield Finding("Slurm", f"{module} does not load: {error_line}", "See `module avail`.")
    try:
        yield Finding("Slurm", f"a scheduler here would listen on {scheduler_host(spec)}")
    except InputError as error:
        yield Finding("Slurm", "a scheduler could not start here", str(error))
    try:
        yield from _try_on_nodes(spec, launcher if library.loads or spec.setup else None)
    except (InputError, OSError) as error:
        yield Finding("Slurm", "a trial job could not be run", str(error))


def _try_on_nodes(spec: ClusterSpec, launcher: list[str] | None) -> Iterator[Finding]:
    """With the very lines that `submit` would write."""
    worker = shlex.quote(batch_scripts.worker_script(spec, [], Path()))
    ask = "import sys; from hpcphase.parallel import slurm; slurm.test_submit(sys.argv[1])"
    lines = [
        f"echo {BEGAN}",
        f"{shlex.join([sys.executable, '-c', ask])} {worker} 2>/dev/null && echo {CAN_SUBMIT}",
        shlex.join([*launcher, *TWO_RANKS]) if launcher else "true",
    ]
    # The nodes must see the log, as they would see an output here.
    with tempfile.TemporaryDirectory(".slurm", "doctor-", Path.cwd(), True) as folder:
        log = Path(folder, "trial.log")
        state = _run(batch_scripts.trial_script(spec, lines, log))
        said = log.read_text(errors="replace") if log.exists() else ""
    cause = cause_of_end(state.state, said) or " ".join(said.split()[-40:])
    if state.state == "PENDING":
        text = f"a trial job was still {state}, so the launcher was NOT tried. Try again later."
        yield Finding("Slurm", text, "Check the cluster file." if state.never_starts else "")
    elif BEGAN not in said:
        hidden = "It left no log, so the nodes may not see this folder."
        yield Finding("Slurm", f"a trial job did not get past its setup: {state}", cause or hidden)
    else:
        refuses = "a node cannot submit workers, so give submit --array N for a study"
        yield Finding("Slurm", "a node can submit workers" if CAN_SUBMIT in said else refuses)
        if launcher:
            failure = "hangs" if state.alive else "fails"
            remedy = REMEDY if state.alive or "ranks=1;" in said else cause or REMEDY
            yield _of_ranks(f"in a job, {shlex.join(launcher)}", said, failure, remedy)


def _run(script: str) -> slurm.JobState:
    """The job's last state. It is cancelled if it waits or runs for too long."""
    job, state = slurm.submit(script), slurm.JobState("PENDING")
    try:
        for waiting in (True, False):
            deadline = time.monotonic() + LONGEST_WAIT
            while state.alive and (state.state == "PENDING") == waiting:
                if time.monotonic() > deadline or state.never_starts:
                    return state
                time.sleep(1)
                state = slurm.states([job])[job]
        return state
    finally:
        if state.alive:
            slurm.cancel(job)
