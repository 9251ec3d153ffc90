"""How far the job for an output has come."""

import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from hpcphase.errors import InputError, counted
from hpcphase.io.stores.journal import Journal
from hpcphase.io.stores.store import open_store, slurm_folder, stored_attributes, work_folder
from hpcphase.io.stores.workspace import is_running, noted_progress, other_version
from hpcphase.parallel import slurm
from hpcphase.workflows.submission import LOG, submitted_job

ERRORS_SHOWN, LOG_LINES = 5, 6
Lines = Iterator[tuple[str, str]]


def describe_status(out: Path) -> Lines:
    store = out.resolve()
    job, stored, work = submitted_job(store), stored_attributes(store), work_folder(store)
    if not (job or stored or work.exists()):
        what = "is not an hpcphase result" if store.exists() else "has no result and no job"
        raise InputError(f"{out} {what}. Give the output that the job was given.")
    state = _slurm_state(job) if job else None
    finished = bool(stored) and not work.exists()
    if is_running(store):
        yield "State", "running"
    elif state and state.alive:
        yield "State", "waiting in Slurm's queue" if state.state == "PENDING" else "starting"
    elif version := other_version(store):
        yield "State", f"left unfinished by {version}; only that resumes it, or use --overwrite"
    elif stored and (failed := stored.get("failed_cells")):
        yield "State", f"ended with {counted(failed, 'cell')} failed; the same command retries them"
    elif stored and finished:
        open_store(store, indexed=False)  # it refuses one that has lost a part
        yield "State", f"complete ({stored['command']})"
    else:
        yield "State", "stopped before the end; the same command resumes"

    if any(work.glob("*.jsonl")):
        yield from _of_tasks(Journal(work))
    elif progress := noted_progress(store):
        yield "Progress", "{}: {:,} of {:,} done".format(*progress)
    elif stored and "tasks" in stored and not stored["failed_cells"]:
        yield "Tasks", f"{stored['tasks']:,} done, 0 failed, 0 left"
    if state:
        yield "Slurm", f"job {job}: {state}"
        yield from _of_log(slurm_folder(store) / LOG, shown=not (finished or state.alive))


def _slurm_state(job: str) -> slurm.JobState:
    try:
        return slurm.final_state(job)
    except (InputError, OSError) as error:
        return slurm.JobState("unknown", str(error))


def _of_tasks(journal: Journal) -> Lines:
    errors, total, latest = {}, 0, time.time()
    for entry in journal.entries():
        total, latest = entry.get("plan", total), entry["ended"]
        if "task" in entry:
            errors[entry["task"]] = entry["error"]
    causes = Counter(filter(None, errors.values()))
    done, failed = len(errors) - causes.total(), causes.total()
    yield "Tasks", f"{done:,} done, {failed:,} failed, {total - len(errors):,} left"
    yield "", f"the last news is from {time.strftime('%Y-%m-%d %H:%M:%S', time.localtime(latest))}"
    for cause, count in causes.most_common(ERRORS_SHOWN):
        yield "Failed", f"{counted(count, 'task')}: {cause}"


def _of_log(path: Path, *, shown: bool) -> Lines:
    if path.exists():
        yield "Log", str(path)
        if shown:
            for line in path.read_text(errors="replace").splitlines()[-LOG_LINES:]:
                yield "", line
