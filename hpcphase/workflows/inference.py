"""One inference from start to finish: check it, run it or resume it, and store it."""

from contextlib import nullcontext
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from hpcphase.coupling.conjugate.estimator import estimate_conjugate
from hpcphase.coupling.sparse.estimator import estimate_sparse
from hpcphase.errors import InputError, check_whole_number, listing
from hpcphase.io.files import check_apart
from hpcphase.io.store import open_result
from hpcphase.io.workspace import claim, is_done
from hpcphase.parallel.machine import affordable_workers
from hpcphase.parallel.pools import open_pool
from hpcphase.phase.cycles import FEWEST_CYCLES, Cycles
from hpcphase.phase.screening import find_cycles
from hpcphase.workflows.cautions import cautions
from hpcphase.workflows.costs import inference_cost
from hpcphase.workflows.job import Job
from hpcphase.workflows.progress import open_progress
from hpcphase.workflows.results import assemble
from hpcphase.workflows.tasks import ResumableMap

if TYPE_CHECKING:
    from distributed import Client

MOST_THREADS = 4  # more would wait on each other for the GIL
WORTH_PROCESSES = 120.0  # core-seconds. Less work does not repay the start of a local cluster.


def run_inference(
    job: Job,
    out: str | PathLike[str] | None,
    *,
    overwrite: bool,
    workers: int | None,
    progress: bool | None,
    client: "Client | None" = None,
    may_spawn: bool = False,
) -> tuple[xr.Dataset, bool]:
    """The result, and whether it was there already.

    New processes import the caller's script again, so only the command line ``may_spawn`` them.
    """
    if workers is not None:
        check_whole_number("number of workers", workers, least=1)
    store = None if out is None else Path(out).resolve()
    if store is not None:
        check_apart(store, job.files)
        if is_done(store, job.identity, overwrite=overwrite):
            return open_result(store), True

    cycles, settings = find_cycles(job.spikes), job.settings
    _check_rhythms(job, cycles)
    cost = inference_cost(cycles, settings.method)
    local_memory = 0.0 if client else cost.worker_memory
    workers = affordable_workers(workers, cost.fixed_memory, local_memory, cost.remedy)
    processes = may_spawn and workers > MOST_THREADS and cost.core_seconds > WORTH_PROCESSES

    with (
        claim(store, job.identity, overwrite=overwrite) if store else nullcontext() as workspace,
        open_progress(progress) as report,
        open_pool(workers, processes=processes, client=client) as pool,
    ):
        map_tasks = ResumableMap(pool, report, workspace)
        if settings.method == "sparse":
            estimate = estimate_sparse(cycles, seed=settings.seed, map_tasks=map_tasks)
        else:
            estimate = estimate_conjugate(cycles, step=settings.step, map_tasks=map_tasks)
        truth, remarks = job.truth, job.remarks
        if job.simulation is not None and job.truth:
            from hpcphase.workflows.theory import with_theory  # SymPy is slow to import

            report("Reducing the simulated models", 0, 1)
            periods = dict(zip(job.spikes.units, cycles.mean_period, strict=True))
            truth, doubts = with_theory(job.truth, job.simulation, periods)
            remarks = [*remarks, *doubts]
        result = assemble(job.spikes, cycles, estimate, truth)
        result.attrs = job.provenance() | {"warnings": [*cautions(result), *remarks]}
        if workspace:
            workspace.publish(result)
    return result, False


def _check_rhythms(job: Job, cycles: Cycles) -> None:
    counts = cycles.counts()
    if len(cycles.rhythmic()) < 2:
        busiest = [f"{job.spikes.units[u]} has {counts[u]}" for u in np.argsort(-counts)]
        raise InputError(
            f"Coupling needs two units with at least {FEWEST_CYCLES} cycles each, but "
            f"{listing(busiest, 3)}. Check the unit and time columns, --start and --stop."
        )
