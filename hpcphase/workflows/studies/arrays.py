"""Submitting a study as a job array of shards, with a job that merges them."""

from contextlib import ExitStack
from functools import partial
from pathlib import Path

from hpcphase.io.stores.workspace import check_job
from hpcphase.parallel.cluster_spec import ClusterSpec
from hpcphase.workflows.jobs.records import SubmittedJobs
from hpcphase.workflows.jobs.submission import array_scripts, check_can_submit, submit_array
from hpcphase.workflows.studies.driver import claim_study
from hpcphase.workflows.studies.plan import Plan
from hpcphase.workflows.studies.shards import lay_out_shards, split


def submit_study(
    plan: Plan,
    store: Path,
    spec: ClusterSpec,
    count: int,
    *,
    overwrite: bool,
    extend: bool,
    dry_run: bool,
) -> tuple[SubmittedJobs, list[str], int] | None:
    """The jobs, their scripts, and the number of shards. None if the result is complete."""
    spec = spec.model_copy(update={"workers_per_job": 1})
    claimed = partial(claim_study, plan, store, spec, overwrite=overwrite, extend=extend)
    if check_job(partial(ExitStack().enter_context, claimed())).done and not dry_run:
        return None
    most = range(min(count, len(plan.tasks)))
    if dry_run:
        shards = range(len(split(plan.tasks, count)))
        return SubmittedJobs(), array_scripts(spec, store, shards), len(shards)
    check_can_submit(store, *array_scripts(spec, store, most))
    with claimed() as workspace:
        if workspace is None:
            return None
        memory = spec.memory_per_core(1)
        left = lay_out_shards(plan, workspace, count, memory and memory * 2**20)
    scripts = array_scripts(spec, store, left)
    return submit_array(store, scripts), scripts, len(left)
