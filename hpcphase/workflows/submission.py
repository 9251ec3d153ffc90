"""A command as a Slurm job."""

from collections.abc import Sequence
from pathlib import Path

from hpcphase.errors import InputError
from hpcphase.io.stores.store import slurm_folder
from hpcphase.io.stores.workspace import is_running
from hpcphase.parallel import slurm
from hpcphase.parallel.batch_scripts import command_script, worker_script
from hpcphase.parallel.cluster_spec import ClusterSpec

SCRIPT, NUMBER, LOG = "job.sbatch", "job-id", "job.log"


def job_script(spec: ClusterSpec, arguments: Sequence[str], store: Path, ranks: int | None) -> str:
    return command_script(spec, arguments, slurm_folder(store) / LOG, ranks=ranks)


def submitted_job(store: Path) -> str | None:
    """The number of the latest job that was submitted for this output."""
    path = slurm_folder(store) / NUMBER
    return path.read_text().strip() if path.exists() else None


def submit_job(script: str, store: Path, workers: ClusterSpec | None) -> str:
    """The job's number. Slurm is asked first whether it would take it, and its ``workers``."""
    folder, earlier = slurm_folder(store), submitted_job(store)
    if earlier and (state := slurm.states([earlier])[earlier]).alive:
        raise InputError(
            f"Job {earlier} for {store} is still {state}. Wait, or end it with scancel {earlier}."
        )
    if is_running(store):
        raise InputError(f"Another job is writing {store}. Wait, or choose another output.")
    slurm.test_submit(script)
    if workers:
        slurm.test_submit(worker_script(workers, [], folder))
    folder.mkdir(parents=True, exist_ok=True)
    (folder / SCRIPT).write_text(script)
    (folder / NUMBER).write_text(number := slurm.submit(script))
    return number
