"""A command that passed its checks, as a Slurm job or a job array."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hpcphase.errors import InputError
from hpcphase.io import snapshots
from hpcphase.io.stores.store import slurm_folder
from hpcphase.io.stores.workspace import BusyError, is_running
from hpcphase.parallel import batch_scripts, slurm
from hpcphase.parallel.cluster_spec import ClusterSpec
from hpcphase.workflows.jobs import records
from hpcphase.workflows.jobs.records import LOG, SubmittedJobs


@dataclass(frozen=True)
class CommandJob:
    spec: ClusterSpec
    arguments: Sequence[str]
    store: Path
    ranks: int = 1
    launcher: Sequence[str] = ()
    workers: ClusterSpec | None = None  # if it submits jobs of workers

    def script(self, snapshot: Path | None = None) -> str:
        return batch_scripts.command_script(
            self.spec,
            self.arguments,
            slurm_folder(self.store) / LOG,
            ranks=self.ranks,
            launcher=self.launcher,
            variables={snapshots.VARIABLE: str(snapshot)} if snapshot else {},
        )


def submit_command(job: CommandJob, snapshot: snapshots.Snapshot) -> tuple[SubmittedJobs, str]:
    """With its script. Slurm is asked first whether it would take the job, and its workers."""
    folder = slurm_folder(job.store)
    script = job.script(folder / records.SNAPSHOT)
    workers = [batch_scripts.worker_script(job.workers, [], folder)] if job.workers else []
    check_can_submit(job.store, script, *workers)
    folder.mkdir(parents=True, exist_ok=True)
    snapshot.save(folder / records.SNAPSHOT)
    (folder / records.SCRIPT).write_text(script)
    records.note_log_sizes(job.store)
    records.record_jobs(job.store, jobs := SubmittedJobs(slurm.submit(script)))
    return jobs, script


def array_scripts(spec: ClusterSpec, store: Path, shards: Sequence[int]) -> list[str]:
    """That of the job that merges, after that of the ``shards`` if there are any."""
    folder = slurm_folder(store)
    array = [batch_scripts.shard_script(spec, store, shards, folder)] if shards else []
    return [*array, batch_scripts.merge_script(spec, store, folder / LOG)]


def submit_array(store: Path, scripts: Sequence[str]) -> SubmittedJobs:
    (folder := slurm_folder(store)).mkdir(parents=True, exist_ok=True)
    for name, script in zip((records.SCRIPT, records.ARRAY_SCRIPT), scripts[::-1], strict=False):
        (folder / name).write_text(script)
    records.note_log_sizes(store)
    array = slurm.submit(scripts[0]) if scripts[1:] else None
    try:
        jobs = SubmittedJobs(slurm.submit(scripts[-1], after=array), array)
    except BaseException:
        if array:
            slurm.cancel(array)
        raise
    records.record_jobs(store, jobs)
    return jobs


def check_can_submit(store: Path, *scripts: str) -> None:
    for job in filter(None, reversed(records.submitted_jobs(store))):
        for state in slurm.final_states(job).values():
            if state.alive:
                raise InputError(
                    f"Job {job} for {store} is still {state}. Wait, or end it with "
                    f"{' '.join(['scancel', *job.flags, job.number])}."
                )
    if is_running(store):
        raise BusyError.of(store)
    for script in scripts:
        slurm.test_submit(script)
