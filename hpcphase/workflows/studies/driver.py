"""One study from start to finish: run the tasks that are missing, and store the result."""

import errno
import shutil
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from hpcphase.errors import InputError
from hpcphase.io.files import FilePath
from hpcphase.io.stores.journal import Entry, Journal
from hpcphase.io.stores.store import open_result, slurm_folder
from hpcphase.io.stores.workspace import Workspace, claim_unless_done
from hpcphase.parallel.cluster_spec import ClusterSpec
from hpcphase.parallel.graph import Node, run_graph
from hpcphase.parallel.pools import Place, open_workers
from hpcphase.reporting.study_summary import write_summary
from hpcphase.results.diagnostics import diagnostic_attributes
from hpcphase.workflows.clusters import within_memory
from hpcphase.workflows.progress import open_progress
from hpcphase.workflows.studies.assembly import gather
from hpcphase.workflows.studies.independent_fits import fit_all
from hpcphase.workflows.studies.outcomes import error_message
from hpcphase.workflows.studies.plan import Plan
from hpcphase.workflows.studies.preparation import READY, StudyTask, prepare, start_of
from hpcphase.workflows.studies.shared_fits import fit_targets, score_all
from hpcphase.workflows.studies.tasks import PlannedTask

WORKER_MEMORY = 6e8  # bytes
NO_ROOM = (errno.ENOSPC, errno.EDQUOT)


def run_study(
    plan: Plan,
    out: FilePath,
    place: "Place | None",
    workers: int | None,
    *,
    overwrite: bool,
    progress: bool | None,
) -> tuple[xr.Dataset, bool]:
    """The result, and whether it was there already."""
    _check_walltime(plan, place)
    with claim_unless_done(Path(out), plan.identity, plan.inputs, overwrite=overwrite) as workspace:
        if workspace is None:
            return open_result(out).load(), True
        journal = Journal(workspace.folder)
        if tasks := _missing(plan, workspace, journal.outcomes()):
            _run(plan, tasks, workspace, journal, place, workers, progress)
        (result, diagnostics), summary = gather(plan, journal), workspace.folder / "summary"
        diagnostics += write_summary(result, summary)
        result.attrs |= diagnostic_attributes(diagnostics)
        workspace.publish(result, extras=summary)
    return result, False


def _check_walltime(plan: Plan, place: "Place | None") -> None:
    """A simulation has checkpoints. A fit that outlasts its worker would start again for ever."""
    if isinstance(place, ClusterSpec) and place.kind == "slurm":
        longest = max(task.seconds for task in plan.tasks if task.kind != "prepare")
        if (walltime := place.worker_walltime or place.walltime) < 2 * longest:
            raise InputError(
                f"A fit of this study may take {2 * longest / 60:,.0f} minutes, and the workers' "
                f"walltime is {walltime / 60:,.0f}. Raise it in the cluster file."
            )


def _folder(workspace: Workspace, task: PlannedTask) -> Path:
    return workspace.folder / "sources" / str(task.source)


def _missing(plan: Plan, workspace: Workspace, errors: dict[str, str]) -> list[PlannedTask]:
    """Those with no result or a failed one, and whatever they need whose file is gone."""
    missing, needed = [], set[str]()
    for task in reversed(plan.tasks):
        undone = errors.get(task.name) != ""
        if not task.final and task.name in needed:
            file = READY if task.kind == "prepare" else f"{task.name}.npz"
            undone |= not (_folder(workspace, task) / file).exists()
        if undone and (task.final or task.name in needed):
            missing.append(task)
            needed.update(task.needs)
    return missing[::-1]


def _run(
    plan: Plan,
    tasks: list[PlannedTask],
    workspace: Workspace,
    journal: Journal,
    place: "Place | None",
    workers: int | None,
    progress: bool | None,
) -> None:
    named, left = {task.name: task for task in tasks}, Counter(task.source for task in tasks)
    nodes = [Node(it.name, it.needs, partial(_work, plan, workspace, it)) for it in tasks]
    total, done = len(plan.tasks), len(plan.tasks) - len(tasks)
    place, cores = within_memory(place, workers, 0, WORKER_MEMORY, "")
    cores = min(cores, len(tasks))
    logs = slurm_folder(workspace.store)
    with ExitStack() as stack:
        report = stack.enter_context(open_progress(progress))
        report("Running tasks", done, total)
        pool = stack.enter_context(open_workers(cores, place or ClusterSpec(kind="local"), logs))
        journal.append({"plan": total})
        for ended in run_graph(nodes, pool):
            entries = [_entry(name, it) for name, it in ended if not _is_full(it)]
            journal.append(*entries)
            for entry in entries:
                task = named[entry["task"]]
                left[task.source] -= not entry["error"]
                if not left[task.source]:
                    shutil.rmtree(_folder(workspace, task), ignore_errors=True)
            for _, outcome in ended:
                if _is_full(outcome):  # every later task would fail too
                    raise outcome
            report("Running tasks", done := done + len(ended), total)


def _work(plan: Plan, workspace: Workspace, task: PlannedTask) -> Callable[[], Any]:
    grid, spec = plan.grid, plan.study.spec
    source, recipes = grid.sources[task.source], grid.recipe_of[task.fits].tolist()
    theory = spec.theory
    if task.kind == "prepare":
        if grid.command == "infer":
            estimators = (grid.recipes[it].settings.estimator for it in recipes)
            theory &= any(it is None or it.fits_phase_model for it in estimators)
        # It needs one fit's settings, the most cycles that any asks for, and the latest start.
        keys = (lambda it: it.subsample.cycles or 0), start_of
        recipes = [recipes[0], *(max(recipes, key=lambda r: key(grid.recipes[r])) for key in keys)]
    fits = [grid.recipes[it] for it in recipes]
    identities = [None if source.network else grid.shapes[it].identity for it in recipes]
    folder = _folder(workspace, task)
    request = StudyTask(grid.command, source, folder, fits, identities, theory, spec.keep)
    if task.kind == "sum":
        return partial(fit_targets, request, task.targets, task.name)
    if task.kind == "score":
        return partial(score_all, request, task.needs[1:])
    return partial(prepare if task.kind == "prepare" else fit_all, request)


def _entry(name: str, outcome: Any) -> Entry:
    if isinstance(outcome, BaseException):
        return {"task": name, "error": error_message(outcome)}
    error = next((it["error"] for it in outcome or () if "error" in it), "")
    return {"task": name, "error": error, "outcomes": outcome}


def _is_full(outcome: Any) -> bool:
    return isinstance(outcome, OSError) and outcome.errno in NO_ROOM
