"""One inference from start to finish: check it, run it or resume it, and store it."""

import os
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import xarray as xr

from hpcphase.errors import InputError
from hpcphase.execution.blas import one_blas_thread
from hpcphase.execution.demands import Demands
from hpcphase.execution.task_map import Report
from hpcphase.io.files import FilePath
from hpcphase.io.stores.store import open_result, slurm_folder
from hpcphase.io.stores.workspace import Workspace, claim_unless_done
from hpcphase.jit.ahead import compiling_ahead
from hpcphase.parallel.cluster_spec import ClusterSpec
from hpcphase.parallel.machine import MemoryShortageError
from hpcphase.parallel.pools import InlinePool, Place, Pool, open_pool
from hpcphase.phase.screening import find_cycles
from hpcphase.recordings.signals import Signals
from hpcphase.results.diagnostics import Diagnostic, diagnostic_attributes
from hpcphase.results.lean import is_lean
from hpcphase.results.truth import Truth
from hpcphase.workflows.clusters import Where, check_worker_memory, read_cluster, within_memory
from hpcphase.workflows.inference.conclusion import conclude
from hpcphase.workflows.inference.job import InferenceJob
from hpcphase.workflows.inference.memory import (
    check_fits_here,
    diagnose_lean,
    is_too_large,
    least_memory,
    memory_needed,
)
from hpcphase.workflows.inference.phasing import is_extended, memory_for_phases
from hpcphase.workflows.inference.pipeline import Analysis
from hpcphase.workflows.progress import open_progress
from hpcphase.workflows.task_map import ResumableMap

MOST_THREADS = 4  # more would wait on each other for the GIL
WORTH_THREADS = 0.2  # core-seconds. Less work does not repay the import of Dask.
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
            claimed = claim_unless_done(
                Path(out),
                job.identity,
                job.files,
                overwrite=overwrite,
                demands=partial(_demands, job),
            )
            if (workspace := stack.enter_context(claimed)) is None:
                return _stored(job, out), True
        report = stack.enter_context(open_progress(progress, workspace))
        stack.enter_context(one_blas_thread())
        check_fits_here(_least_memory(job))

        analysis, targets = (
            Analysis.prepare(job.recording, job.settings, workers, report),
            job.targets,
        )
        cost = analysis.cost(targets=targets)
        demands = partial(memory_needed, len(job.recording.units), analysis.events, cost)
        lean, of_layout = bool(job.settings.common.lean), []
        if not lean and _falls_back_on_lean(job, demands(), place, workspace):
            lean, of_layout = True, [diagnose_lean(demands())]
        needed = demands(lean=lean)
        check_worker_memory(place, needed)
        # Signals have loaded Dask already, to find their phases.
        brief = job.kind == "spikes" and cost.core_seconds < WORTH_THREADS
        inline = brief and place is None and workers is None
        place, workers = within_memory(
            place,
            1 if inline else workers,
            needed.driver_memory,
            needed.worker_memory,
            needed.remedy,
        )
        if of_layout:
            report("Choosing a lean result for want of memory", 1, 1)
        if place is None and ((os.cpu_count() or 1) if inline else workers) > 1:
            stack.enter_context(compiling_ahead(analysis.estimator.slow_kernels()))
        long = workers > MOST_THREADS and cost.core_seconds > WORTH_PROCESSES
        if long and not cost.needs_shared_memory:
            place = place or ClusterSpec(kind="local")
        pool: Pool = InlinePool()
        if not inline:
            pool = stack.enter_context(open_pool(workers, place, slurm_folder(out)))
        fit = analysis.fit(ResumableMap(pool, report, workspace), targets, lean=lean)

        truth, of_theory = _truth_with_theory(job, analysis, report)
        summary = analysis.summary(lean=lean)
        estimate, of_fit = conclude(analysis.estimator, fit, summary, truth, targets, lean=lean)
        del fit  # the estimate has its own copy, and the curves need the room
        estimate.values.update(job.cleaning_variables(estimate.units))
        result = analysis.label(estimate, job.settings.common.groups)
        # A unit that was sorted twice is noticed both in the input and in the fit.
        told = {(it.code, it.units) for it in job.diagnostics}
        of_fit = [it for it in of_fit if (it.code, it.units) not in told]
        diagnostics = diagnostic_attributes([*of_fit, *job.diagnostics, *of_theory, *of_layout])
        result.attrs = job.provenance(analysis.choice, lean=lean) | diagnostics
        if workspace:
            workspace.publish(result)
    return result, False


def _stored(job: InferenceJob, out: FilePath) -> xr.Dataset:
    result: xr.Dataset = open_result(out).load()
    if is_lean(result) and not job.settings.may_be_lean:
        raise InputError(
            f"{out} holds a lean result of this job, made when memory was short. For a dense one, "
            "choose another output, or replace it with --overwrite."
        )
    return result


def _least_memory(job: InferenceJob) -> Demands:
    units, settings = len(job.recording.units), job.settings
    return least_memory(units, job.kind, settings.estimator, lean=settings.may_be_lean)


def _falls_back_on_lean(
    job: InferenceJob, dense: Demands, place: "Place | None", workspace: Workspace | None
) -> bool:
    """The two layouts' checkpoints differ, so a job that resumes keeps its first choice."""
    if place is not None and not (isinstance(place, ClusterSpec) and place.kind == "local"):
        dense = dense._replace(worker_memory=0)  # they are on other machines
    lean = job.settings.may_be_lean and is_too_large(dense)
    lean = workspace.settle("lean", choice=lean) if workspace else lean
    if lean and not job.settings.may_be_lean:
        raise InputError(
            "This job was begun with a lean result, since memory was short. For a dense one, "
            "choose another output."
        )
    return lean


def _demands(job: InferenceJob) -> Demands:
    """For a batch job, whose driver must also hold the recording and find its phases.

    It needs only the memory of a lean result, if it may fall back on one.
    """
    recording, units = job.recording, len(job.recording.units)
    phasing = 0.0
    if isinstance(recording, Signals):
        phasing = sum(memory_for_phases(recording, extended=is_extended(recording, job.settings)))
    try:
        check_fits_here(_least_memory(job))
        analysis = Analysis.prepare(recording, job.settings)
        cost = analysis.cost(targets=job.targets)
        needed = memory_needed(units, analysis.events, cost, lean=job.settings.may_be_lean)
    except MemoryShortageError:  # a login node may be smaller than the job's
        needed = _least_memory(job)
    return needed._replace(driver_memory=max(needed.driver_memory, phasing))


def _truth_with_theory(
    job: InferenceJob, analysis: Analysis, report: Report
) -> tuple[Truth | None, list[Diagnostic]]:
    """A simulation's truth gains each link's Γ, if the method gives one to compare with it."""
    has_curves = analysis.estimator.fits_phase_model and analysis.seeks_links
    if job.simulation is None or not job.truth or not has_curves:
        return job.truth, []
    from hpcphase.reduction.simulated_truth import add_theory  # SymPy is slow to import

    report("Reducing the simulated models", 0, 1)
    cycles = analysis.phased.cycles if analysis.phased else find_cycles(analysis.data)
    truth, diagnostics = add_theory(
        job.truth, job.simulation, job.recording.units, cycles.mean_period
    )
    return analysis.aligned(truth, job.simulation), diagnostics
