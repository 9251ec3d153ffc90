"""What is kept beside an output about the Slurm jobs that were submitted for it."""

import json
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from hpcphase.io.stores.store import slurm_folder
from hpcphase.parallel.slurm import JobId

SCRIPT, ARRAY_SCRIPT, SNAPSHOT, LOG = "job.sbatch", "shards.sbatch", "snapshot.json", "job.log"
NUMBER, ARRAY_NUMBER, LOG_SIZES = "job-id", "array-id", "log-sizes.json"
LOG_TAIL = 2**16  # bytes


class SubmittedJobs(NamedTuple):
    job: JobId | None = None  # the one that stores the result
    array: JobId | None = None  # the shards that it waits for


def submitted_jobs(store: Path) -> SubmittedJobs:
    """Those of the latest submission."""
    paths = (slurm_folder(store) / name for name in (NUMBER, ARRAY_NUMBER))
    texts = (path.read_text().strip() if path.exists() else "" for path in paths)
    return SubmittedJobs(*(JobId.parse(text) if text else None for text in texts))


def record_jobs(store: Path, jobs: SubmittedJobs) -> None:
    for name, job in zip((NUMBER, ARRAY_NUMBER), jobs, strict=True):
        if job:
            (slurm_folder(store) / name).write_text(job.parsable)
        else:
            (slurm_folder(store) / name).unlink(missing_ok=True)


def awaited_job(store: Path) -> str | None:
    """The identity of a job that was submitted after the store was last written."""
    path = slurm_folder(store) / SNAPSHOT
    with suppress(FileNotFoundError, ValueError, KeyError):
        if path.stat().st_mtime > (store / "zarr.json").stat().st_mtime:
            return str(json.loads(path.read_text())["job"])
    return None


def note_log_sizes(store: Path) -> None:
    """Jobs append to the logs, and an earlier job's error must not pass for the next one's."""
    folder = slurm_folder(store)
    logs = (path for path in (folder / LOG, *folder.glob("shard-*.log")) if path.exists())
    (folder / LOG_SIZES).write_text(json.dumps({it.name: it.stat().st_size for it in logs}))


def latest_log(path: Path) -> str:
    """The end of what the latest submission wrote to it."""
    start = 0
    with suppress(OSError, ValueError):
        start = json.loads(path.with_name(LOG_SIZES).read_text()).get(path.name, 0)
    with suppress(OSError), path.open("rb") as file:
        size = path.stat().st_size
        file.seek(max(start if start <= size else 0, size - LOG_TAIL))
        return file.read().decode(errors="replace")
    return ""
