"""Fitting several cells, each as a task whose result is its checkpoint."""

from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hpcphase.errors import InputError
from hpcphase.execution.blas import one_blas_thread
from hpcphase.execution.communicator import Communicator
from hpcphase.io.files import FilePath
from hpcphase.io.stores.packing import pack_tree, unpack_tree
from hpcphase.io.stores.store import open_result, slurm_folder
from hpcphase.io.stores.workspace import Workspace, claim_unless_done
from hpcphase.parallel.machine import affordable_workers
from hpcphase.parallel.pools import InlinePool, Pool, open_pool
from hpcphase.workflows.clusters import Where, read_cluster
from hpcphase.workflows.progress import open_progress
from hpcphase.workflows.responses.cells.assembly import assemble_population
from hpcphase.workflows.responses.cells.job import PopulationJob, no_usable_cell
from hpcphase.workflows.responses.job import ResponseJob
from hpcphase.workflows.responses.run import run_response
from hpcphase.workflows.task_map import ResumableMap


def run_population(
    job: PopulationJob,
    inputs: Iterable[Path],
    out: FilePath | None,
    communicator: Communicator,
    *,
    overwrite: bool,
    progress: bool | None,
    workers: int | None,
    cluster: Where,
) -> tuple[xr.DataTree, bool]:
    """The result, and whether it was there already. MPI's ranks fit each cell together."""
    place = read_cluster(cluster, workers)
    with ExitStack() as stack:
        workspace = None
        if out is not None:
            claim = claim_unless_done(Path(out), job.identity, inputs, overwrite=overwrite)
            if (workspace := communicator.from_root(lambda: stack.enter_context(claim))) is None:
                return communicator.from_root(lambda: open_result(out).load()), True
        stack.enter_context(one_blas_thread())
        pool: Pool = InlinePool()
        if communicator.size == 1:
            cores = min(affordable_workers(workers, 0, 0, ""), len(job.jobs))
            pool = stack.enter_context(open_pool(cores, place, slurm_folder(out)))
        with open_progress(progress, workspace, communicator) as report:
            outcomes = ResumableMap(pool, report, workspace, communicator)(
                _fit_cell, communicator, list(job.jobs.items()), stage="Fitting cells", keep=True
            )
        by_name = dict(zip(job.jobs, outcomes, strict=True))
        return communicator.from_root(lambda: _conclude(job, by_name, workspace)), False


def _fit_cell(communicator: Communicator, cell: tuple[str, ResponseJob]) -> dict[str, Any]:
    """Its result as arrays, or why its data give none. Any other error is the program's."""
    name, job = cell
    workers = 1 if communicator.size == 1 else None  # the cells have the cores already
    try:
        result, _ = run_response(
            job, None, communicator, overwrite=False, progress=False, workers=workers
        )
    except InputError as error:
        return {"error": np.array(str(error))}
    except Exception as error:
        error.add_note(f"This was in fitting the cell {name}.")
        raise
    if not all(np.isfinite(result[it]).all() for it in ("prc", "prc_low", "prc_high")):
        return {"error": np.array("Its curve or its band is not finite. Fit it alone to see why.")}
    return pack_tree(result)


def _conclude(
    job: PopulationJob, outcomes: Mapping[str, dict[str, Any]], workspace: Workspace | None
) -> xr.DataTree:
    failed = job.errors | {
        name: it["error"].item() for name, it in outcomes.items() if "error" in it
    }
    errors = {name: failed[name] for name in job.names if name in failed}
    results = {name: unpack_tree(it) for name, it in outcomes.items() if name not in errors}
    if not results:
        if workspace:  # there is nothing to resume, and it would stand in the next job's way
            workspace.discard()
        raise no_usable_cell(errors)
    result = assemble_population(job, results, errors)
    if workspace:
        workspace.publish(result)
    return result
