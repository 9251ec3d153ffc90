"""Slurm's own commands."""

import os
import re
import shutil
import subprocess
from collections.abc import Sequence
from typing import NamedTuple

from hpcphase.errors import InputError

PATIENCE = 120  # seconds for a command to answer
ALIVE = ("PENDING", "CONFIGURING", "RUNNING", "COMPLETING", "SUSPENDED", "REQUEUED", "REQUEUE_HOLD")
# Reasons to be pending that no wait will cure.
HOPELESS = re.compile(
    r"Partition(Time|Node)Limit|PartitionConfig|BadConstraints|Invalid|NotAllowed|PerJob|"
    r"MaxMemPerLimit|NeverSatisfied|launch.failed"
)


class JobState(NamedTuple):
    state: str
    reason: str = ""

    @property
    def alive(self) -> bool:
        return self.state in ALIVE

    @property
    def hopeless(self) -> bool:
        return self.state == "PENDING" and bool(HOPELESS.search(self.reason))

    def __str__(self) -> str:
        return self.state if self.reason in ("", "None") else f"{self.state} ({self.reason})"


FORGOTTEN = JobState("ended, and no longer listed")


def call(*command: str, script: str | None = None) -> subprocess.CompletedProcess[str]:
    if shutil.which(command[0]) is None:
        raise InputError(
            f"Slurm's {command[0]} is not on the PATH. Run this on the cluster's login node."
        )
    # What an enclosing job says of itself would pass for requests of the new one.
    own = re.compile(r"SLURM_(?!CONF|CLUSTERS|JWT)|PMI")
    environment = {name: value for name, value in os.environ.items() if not own.match(name)}
    try:
        return subprocess.run(
            command, input=script, capture_output=True, text=True, env=environment, timeout=PATIENCE
        )
    except subprocess.TimeoutExpired:
        raise TimeoutError(f"Slurm's {command[0]} gave no answer in {PATIENCE} s") from None


def submit(script: str) -> str:
    """The new job's number."""
    return _sbatch("--parsable", script).split()[-1].split(";")[0]


def try_out(script: str) -> None:
    """Raise the error that Slurm would give, or for which it would hold the job for ever."""
    _sbatch("--test-only", script)


def _sbatch(flag: str, script: str) -> str:
    if (answer := call("sbatch", flag, script=script)).returncode:
        reason = " ".join(answer.stderr.replace("sbatch: error: ", "").split())
        raise InputError(f"Slurm refuses the job: {reason.rstrip('.')}. Check the cluster file.")
    return answer.stdout


def states(jobs: Sequence[str]) -> dict[str, JobState]:
    answer = call("squeue", "-h", "-t", "all", "-o", "%i|%T|%r", "-j", ",".join(jobs))
    if answer.returncode and "Invalid job id" not in answer.stderr:
        raise ConnectionError(f"Slurm does not answer: {' '.join(answer.stderr.split())}")
    rows = (line.split("|", 2) for line in answer.stdout.splitlines() if line.count("|") > 1)
    return dict.fromkeys(jobs, FORGOTTEN) | {job: JobState(*state) for job, *state in rows}


def final_state(job: str) -> JobState:
    """From the queue, or else from the accounts where the site keeps them."""
    if (state := states([job])[job]) is FORGOTTEN and shutil.which("sacct"):
        answer = call("sacct", "-nXP", "-o", "State", "-j", job)
        if not answer.returncode and answer.stdout.strip():
            return JobState(answer.stdout.strip().splitlines()[-1])
    return state
