"""Wrappers for sbatch, squeue and sacct."""

import os
import re
import shutil
import subprocess
from collections.abc import Sequence
from typing import NamedTuple

from hpcphase.errors import InputError

COMMAND_TIMEOUT = 120  # seconds for a command to answer
ALIVE = ("PENDING", "CONFIGURING", "RUNNING", "COMPLETING", "SUSPENDED", "REQUEUED", "REQUEUE_HOLD")
# Reasons for which a pending job will never start.
NEVER_STARTS = re.compile(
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
    # Drop the variables of an enclosing job, which sbatch would take as requests for the new one.
    inherited = re.compile(r"SLURM_(?!CONF|CLUSTERS|JWT)|PMI")
    environment = {name: value for name, value in os.environ.items() if not inherited.match(name)}
    try:
        return subprocess.run(
            command,
            input=script,
            capture_output=True,
            text=True,
            env=environment,
            timeout=COMMAND_TIMEOUT,
        )
    except subprocess.TimeoutExpired:
        raise TimeoutError(f"Slurm's {command[0]} gave no answer in {COMMAND_TIMEOUT} s") from None


def submit(script: str) -> str:
    """Submit the script, and return the job's ID."""
    return _sbatch("--parsable", script).split()[-1].split(";")[0]


def test_submit(script: str) -> None:
    """Check the script with sbatch --test-only, and raise if Slurm would never run it."""
    _sbatch("--test-only", script)


def _sbatch(flag: str, script: str) -> str:
    if (process := call("sbatch", flag, script=script)).returncode:
        reason = " ".join(process.stderr.replace("sbatch: error: ", "").split())
        raise InputError(f"Slurm refuses the job: {reason.rstrip('.')}. Check the cluster file.")
    return process.stdout


def states(jobs: Sequence[str]) -> dict[str, JobState]:
    process = call("squeue", "-h", "-t", "all", "-o", "%i|%T|%r", "-j", ",".join(jobs))
    if process.returncode and "Invalid job id" not in process.stderr:
        raise ConnectionError(f"Slurm does not answer: {' '.join(process.stderr.split())}")
    rows = (line.split("|", 2) for line in process.stdout.splitlines() if line.count("|") > 1)
    return dict.fromkeys(jobs, UNLISTED) | {job: JobState(*state) for job, *state in rows}


def final_state(job: str) -> JobState:
    """A job's state from squeue, or else from sacct if the site keeps accounting records."""
    if (state := states([job])[job]) is UNLISTED and shutil.which("sacct"):
        process = call("sacct", "-nXP", "-o", "State", "-j", job)
        if not process.returncode and process.stdout.strip():
            return JobState(process.stdout.strip().splitlines()[-1])
    return state
