"""One study from start to finish: run the tasks that are missing, and store the result."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import xarray as xr

from hpcphase.errors import InputError
from hpcphase.execution.demands import Demands
from hpcphase.io.files import FilePath
from hpcphase.io.stores.journal import Journal
from hpcphase.io.stores.store import open_result, slurm_folder
from hpcphase.io.stores.workspace import Workspace, claim_unless_done
from hpcphase.parallel.cluster_spec import ClusterSpec
from hpcphase.parallel.machine import affordable_workers, free_memory
from hpcphase.parallel.pools import Place, open_workers
from hpcphase.reporting.study_summary import write_summary
from hpcphase.results.diagnostics import diagnostic_attributes
from hpcphase.workflows.clusters import check_worker_memory, within_memory
from hpcphase.workflows.progress import open_progress
from hpcphase.workflows.studies.assembly import gather
from hpcphase.workflows.studies.costs import LESS_MEMORY
from hpcphase.workflows.studies.extension import find_inheritance
from hpcphase.workflows.studies.outline import Outline
from hpcphase.workflows.studies.plan import Plan
from hpcphase.workflows.studies.running import TASK_MODULES, StudyRun, opening_entries
from hpcphase.workflows.studies.tally import succeeded
from hpcphase.workflows.studies.tasks import PlannedTask

WORKER_MEMORY = 6e8  # bytes, at least, of a local worker


def run_study(
    plan: Plan,
    out: FilePath,
    place: "Place | None",
    workers: int | None,
    *,
    overwrite: bool,
    progress: bool | None,
    extend: bool = False,
) -> tuple[xr.Dataset, bool]:
    """The result, and whether it was there already."""
    with claim_study(plan, Path(out), place, overwrite=overwrite, extend=extend) as workspace:
        if workspace is None:
            return open_result(out).load(), True
        run, journal = StudyRun(plan, workspace.folder), Journal(workspace.folder)
        tasks = run.missing(succeeded(journal))
        if tasks:
            place, cores = _place_and_cores(plan, place, workers)
            logs, total = slurm_folder(workspace.store), len(plan.tasks)
            with open_progress(progress) as report:
                report("Running tasks", done := total - len(tasks), total)
                with open_workers(min(cores, len(tasks)), place, logs, TASK_MODULES) as pool:
                    begin_run(plan, workspace, journal, {task.name: task for task in tasks})
                    for count in run.run(tasks, pool, journal):
                        report("Running tasks", done := done + count, total)
        else:
            begin_run(plan, workspace, journal, {})
        return publish_study(plan.outline, workspace), False


@contextmanager
def claim_study(
    plan: Plan, out: Path, place: "Place | None", *, overwrite: bool, extend: bool
) -> Iterator[Workspace | None]:
    """None if the result is there. Otherwise the journal has every fit that can be kept."""
    inherited = find_inheritance(plan, out.resolve(), overwrite=overwrite, extend=extend)
    _check_walltime(plan, place)
    check_worker_memory(place, Demands(0, max(plan.memory(least=True)), LESS_MEMORY))
    with claim_unless_done(
        out, plan.identity, plan.inputs, overwrite=overwrite, builds_on=inherited.jobs
    ) as workspace:
        if workspace:
            inherited.enter(plan, workspace.folder)
        yield workspace


def begin_run(
    plan: Plan, workspace: Workspace, journal: Journal, tasks: dict[str, PlannedTask]
) -> None:
    plan.outline.save(workspace.folder)
    journal.append(*opening_entries(plan, tasks))


def publish_study(outline: Outline, workspace: Workspace) -> xr.Dataset:
    result, diagnostics = gather(outline, Journal(workspace.folder))
    diagnostics += write_summary(result, summary := workspace.folder / "summary")
    result.attrs |= diagnostic_attributes(diagnostics)
    workspace.publish(result, extras=summary)
    return result


def _place_and_cores(plan: Plan, place: "Place | None", workers: int | None) -> tuple[Place, int]:
    """On this machine, as many workers as can hold the largest fit.

    A fit that is too large for even one fails by itself, unless all are.
    """
    each = 0.0
    if place is None or (isinstance(place, ClusterSpec) and place.kind == "local"):
        affordable_workers(1, 0, min(plan.memory(least=True)), LESS_MEMORY)
        each = max(min(max(plan.memory(least=False)), 0.9 * free_memory()), WORKER_MEMORY)
    place, cores = within_memory(place, workers, 0, each, "")
    return place or ClusterSpec(kind="local"), cores


def _check_walltime(plan: Plan, place: "Place | None") -> None:
    """A simulation has checkpoints. A fit that outlasts its worker would start again for ever."""
    if isinstance(place, ClusterSpec) and place.kind == "slurm":
        longest = max(task.seconds for task in plan.tasks if task.kind != "prepare")
        if (walltime := place.worker_walltime or place.walltime) < 2 * longest:
            raise InputError(
                f"A fit of this study may take {2 * longest / 60:,.0f} minutes, and the workers' "
                f"walltime is {walltime / 60:,.0f}. Raise it in the cluster file."
            )
