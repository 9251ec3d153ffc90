"""One inference from start to finish: check it, run it or resume it, and store it."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import xarray as xr
from threadpoolctl import threadpool_limits

from hpcphase.arrays import Variables
from hpcphase.estimators.auto import Choice, choose_method
from hpcphase.estimators.circle_map.fit import estimate_circle_map
from hpcphase.estimators.conjugate.fit import estimate_conjugate, sampling_step
from hpcphase.estimators.shared.significance import FALSE_DISCOVERY_RATE
from hpcphase.estimators.sparse.fit import estimate_sparse
from hpcphase.execution.task_map import Report, TaskMap
from hpcphase.io.files import FilePath
from hpcphase.io.stores.store import open_result, slurm_folder
from hpcphase.io.stores.workspace import claim_unless_done
from hpcphase.parallel.cluster_spec import ClusterSpec
from hpcphase.parallel.machine import affordable_workers
from hpcphase.parallel.pools import open_pool
from hpcphase.phase.cycles import Cycles
from hpcphase.workflows.clusters import Where, read_cluster, within_memory
from hpcphase.workflows.inference.cautions import cautions
from hpcphase.workflows.inference.costs import FEWER_UNITS, inference_cost, result_memory
from hpcphase.workflows.inference.job import InferenceJob
from hpcphase.workflows.inference.phasing import Phased, find_phases
from hpcphase.workflows.inference.results import assemble
from hpcphase.workflows.inference.settings import Settings
from hpcphase.workflows.progress import open_progress
from hpcphase.workflows.task_map import ResumableMap

MOST_THREADS = 4  # more would wait on each other for the GIL
WORTH_PROCESSES = 120.0  # core-seconds. Less work does not repay the start of a local cluster.


def run_inference(
    job: InferenceJob,
    out: FilePath | None,
    *,
    overwrite: bool,
    workers: int | None,
    progress: bool | None,
    cluster: Where = None,
) -> tuple[xr.Dataset, bool]:
    """The result, and whether it was there already."""
    place = read_cluster(cluster, workers)
    with ExitStack() as stack:
        workspace = None
        if out is not None:
            claimed = claim_unless_done(Path(out), job.identity, job.files, overwrite=overwrite)
            if (workspace := stack.enter_context(claimed)) is None:
                return open_result(out).load(), True
        report = stack.enter_context(open_progress(progress, workspace))
        stack.enter_context(threadpool_limits(1))
        affordable_workers(workers, result_memory(len(job.recording.units)), 0, FEWER_UNITS)
        phased = find_phases(job.recording, job.settings, workers, report)
        choice = chosen_method(job.settings, phased)
        cost = inference_cost(phased.cycles, choice.method, job.settings.harmonics)
        memory = cost.fixed_memory, cost.worker_memory, cost.remedy
        place, workers = within_memory(place, workers, *memory)
        # Processes would each need a copy of the sampled phases.
        portable = choice.method == "sparse" or phased.cycles.track is None
        if portable and workers > MOST_THREADS and cost.core_seconds > WORTH_PROCESSES:
            place = place or ClusterSpec(kind="local")
        pool = stack.enter_context(open_pool(workers, place, slurm_folder(out)))
        map_tasks = ResumableMap(pool, report, workspace)
        fitted = estimate(phased.cycles, choice.method, job.settings, map_tasks)
        result = conclude(job, phased, choice, fitted, report)
        if workspace:
            workspace.publish(result)
    return result, False


def chosen_method(settings: Settings, phased: Phased) -> Choice:
    if settings.method == "conjugate":
        sampling_step(phased.cycles, settings.step)
    if settings.method:
        return Choice(settings.method, "asked for")
    if phased.cycles.track is None:
        return Choice("sparse", "the default for spikes")
    return choose_method(phased.cycles, phased.locking, tested=settings.fdr is not None)


def estimate(
    cycles: Cycles,
    method: str,
    settings: Settings,
    map_tasks: TaskMap,
    only: Sequence[int] | None = None,
) -> Variables:
    """If ``only`` some targets are wanted, the others are left out where the method allows."""
    rate = settings.fdr or FALSE_DISCOVERY_RATE
    if method == "sparse":
        return estimate_sparse(cycles, seed=settings.seed, only=only, map_tasks=map_tasks)
    if method == "conjugate":
        return estimate_conjugate(
            cycles,
            step=settings.step,
            rate=rate,
            harmonics=settings.harmonics,
            only=only,
            map_tasks=map_tasks,
        )
    step = cycles.track.step if cycles.track and method == "naive" else None
    return estimate_circle_map(cycles, rate=rate, step=step, map_tasks=map_tasks)


def conclude(
    job: InferenceJob, phased: Phased, choice: Choice, fitted: Variables, report: Report
) -> xr.Dataset:
    truth, remarks = job.truth, job.remarks
    if job.simulation is not None and job.truth:
        from hpcphase.workflows.inference.theory import with_theory  # SymPy is slow to import

        report("Reducing the simulated models", 0, 1)
        truth, doubts = with_theory(job.truth, job.simulation, job.recording, phased.cycles)
        remarks = [*remarks, *doubts]
    result = assemble(job.recording, phased, fitted, truth, job.settings.groups)
    result.attrs = job.provenance(*choice)
    result.attrs["warnings"] = [*cautions(result), *remarks]
    return result
