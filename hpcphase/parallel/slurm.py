"""Wrappers for Slurm's commands."""

import os
import re
import shutil
import subprocess
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple, Self

from hpcphase.errors import InputError

COMMAND_TIMEOUT = 120  # seconds for a command to answer
# A job in any other state may still run. Slurm has many of those, and its releases add more.
ENDED = (
    *("BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "NODE_FAIL", "OUT_OF_MEMORY"),
    *("PREEMPTED", "REVOKED", "TIMEOUT", "ended", "unknown"),
)
# Reasons for which a pending job will never start. PartitionNodeLimit also stands for nodes that
# are down, and InvalidAccount and InvalidQOS for a database that is, so those can pass.
NEVER_STARTS = re.compile(
    r"PartitionTimeLimit|PartitionConfig|BadConstraints|NotAllowed|PerJob|PerNode|QOSMin|"
    r"MaxMemPerLimit|NeverSatisfied|launch.failed"
)
# Those of an enclosing job, which sbatch would take as requests, and filters that would hide jobs.
FOREIGN = re.compile(r"SLURM_(?!CONF|CLUSTERS|JWT)|PMI|S(QUEUE|ACCT|CANCEL|CONTROL|INFO)_")
# The options of sbatch's variables, where these are not named after them.
OPTION_OF = {"TIMELIMIT": "time", "NO_REQUEUE": "requeue"}
# These would make many jobs of one, block, move the log, or clash with the request for memory.
NEVER_INHERITED = re.compile(r"SBATCH_(ARRAY_INX|WAIT|ERROR|MEM_PER_\w+)")
MEMORY_REQUEST = re.compile(r"(?m)^#SBATCH --mem-per-cpu=.*\n")


class JobId(NamedTuple):
    """Numbers are unique only within a cluster. It is named if sbatch was given --clusters."""

    number: str
    cluster: str = ""

    @classmethod
    def parse(cls, text: str) -> Self:
        return cls(*text.split(";")[:2])

    @property
    def parsable(self) -> str:
        return ";".join(filter(None, self))

    @property
    def flags(self) -> list[str]:
        return ["-M", self.cluster] if self.cluster else []

    def __str__(self) -> str:
        return f"{self.number} on {self.cluster}" if self.cluster else self.number


class JobState(NamedTuple):
    state: str
    reason: str = ""

    @property
    def alive(self) -> bool:
        return not self.state.startswith(ENDED)

    @property
    def never_starts(self) -> bool:
        return self.state == "PENDING" and bool(NEVER_STARTS.search(self.reason))

    def __str__(self) -> str:
        return self.state if self.reason in ("", "None") else f"{self.state} ({self.reason})"


UNLISTED = JobState("ended, and no longer listed")


def call(*command: str, script: str | None = None) -> subprocess.CompletedProcess[str]:
    if shutil.which(command[0]) is None:
        raise InputError(
            f"Slurm's {command[0]} is not on the PATH. Run this on the cluster's login node."
        )
    try:
        return subprocess.run(
            command,
            input=script or "",
            capture_output=True,
            text=True,
            env=_environment(script),
            timeout=COMMAND_TIMEOUT,
            start_new_session=True,  # Ctrl-C must not stop sbatch before it gives the job's number
        )
    except subprocess.TimeoutExpired:
        raise TimeoutError(f"Slurm's {command[0]} gave no answer in {COMMAND_TIMEOUT} s") from None


def _environment(script: str | None) -> dict[str, str]:
    """Variables beat a script's directives, so those that it contradicts are left out."""
    directives = {*re.findall(r"(?m)^#SBATCH --(?:no-)?([\w-]+)", script or "")}

    def is_kept(name: str) -> bool:
        if name == "SLURM_CLUSTERS":  # a job whose cluster was not named is on this one
            return script is not None and not directives & {"cluster", "clusters"}
        if not name.startswith("SBATCH_"):
            return not FOREIGN.match(name)
        option = name.removeprefix("SBATCH_")
        option = OPTION_OF.get(option, option.lower().replace("_", "-"))
        return option not in directives and not NEVER_INHERITED.fullmatch(name)

    return {name: value for name, value in os.environ.items() if is_kept(name)}


def submit(script: str, *, after: JobId | None = None) -> JobId:
    """With ``after``, the job waits on the same cluster until that one has ended in any way."""
    flags = [f"--dependency=afterany:{after.number}", *after.flags] if after else []
    return JobId.parse(_sbatch(script, "--parsable", *flags).split()[-1])


def test_submit(script: str) -> None:
    """Check the script with sbatch --test-only, and raise if Slurm would never run it."""
    _sbatch(script, "--test-only")


def _sbatch(script: str, *flags: str) -> str:
    if not (process := call("sbatch", *flags, script=script)).returncode:
        return process.stdout
    reason, remedy = " ".join(process.stderr.replace("sbatch: error: ", "").split()), ""
    plain = MEMORY_REQUEST.sub("", script)
    if plain != script and not call("sbatch", "--test-only", script=plain).returncode:
        remedy = (
            " Slurm takes it with no request for memory, so lower memory there, or set "
            "request_memory = false if the site forbids such requests."
        )
    raise InputError(
        f"Slurm refuses the job: {reason.rstrip('.')}. Check the cluster file.{remedy}"
    )


def cancel(job: JobId) -> None:
    call("scancel", *job.flags, job.number)


def states(jobs: Sequence[JobId]) -> dict[JobId, JobState]:
    found = dict.fromkeys(jobs, UNLISTED)
    for cluster, group in groupby(sorted(jobs, key=lambda it: it.cluster), lambda it: it.cluster):
        listed = _listed(JobId(",".join(job.number for job in group), cluster))
        found |= {JobId(number, cluster): state for number, state in listed.items()}
    return found


def final_states(job: JobId, *, array: bool = False) -> dict[str, JobState]:
    """By number, as in 12 or for an ``array`` 12_3. From squeue, or else the site's accounts."""
    listed = _listed(job, *["--array"] * array)
    if not listed and shutil.which("sacct"):
        process = call("sacct", *job.flags, "-nXP", "-o", "JobID,State", "-j", job.number)
        rows = (line.split("|") for line in process.stdout.splitlines() if line.count("|") == 1)
        listed = {number: JobState(state) for number, state in rows}
    return listed or {job.number: UNLISTED}


def _listed(job: JobId, *flags: str) -> dict[str, JobState]:
    fields = "-h", "-t", "all", "-o", "%i|%T|%r"
    process = call("squeue", *job.flags, *flags, *fields, "-j", job.number)
    if process.returncode and "Invalid job id" not in process.stderr:
        raise ConnectionError(f"Slurm does not answer: {' '.join(process.stderr.split())}")
    rows = (line.split("|", 2) for line in process.stdout.splitlines() if line.count("|") > 1)
    return {number: JobState(*state) for number, *state in rows}


def offers_mpi(plugin: str) -> bool:
    """Whether this site's srun takes it for --mpi. It may list one whose library it lacks."""
    if shutil.which("srun") is None:
        return False
    listed = call("srun", "--mpi=list")
    if not re.search(rf"(?m)^(srun:)?\s*{plugin}\s*$", listed.stdout + listed.stderr):
        return False
    return f"mpi/{plugin}" not in call("srun", f"--mpi={plugin}", "--test-only", "true").stderr
