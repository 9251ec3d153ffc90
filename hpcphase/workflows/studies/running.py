"""Running the tasks that a study still lacks, and entering each in its journal."""

import errno
import shutil
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hpcphase.io.stores.journal import Entry, Journal
from hpcphase.parallel.graph import LoneWorker, Node, run_graph
from hpcphase.workflows.studies.hashes import source_hashes
from hpcphase.workflows.studies.independent_fits import fit_all
from hpcphase.workflows.studies.outcomes import error_message, timed
from hpcphase.workflows.studies.pilots import fit_with_pilot, learn_pilot
from hpcphase.workflows.studies.plan import Plan
from hpcphase.workflows.studies.preparation import StudyTask, is_ready, prepare
from hpcphase.workflows.studies.shared_fits import fit_targets, longest, score_all
from hpcphase.workflows.studies.tasks import PlannedTask

if TYPE_CHECKING:
    from hpcphase.parallel.workers import Workers

TASK_MODULES = (fit_all.__module__, fit_targets.__module__, learn_pilot.__module__)
NO_ROOM = (errno.ENOSPC, errno.EDQUOT)


@dataclass(frozen=True)
class StudyRun:
    plan: Plan
    folder: Path  # for the simulations and the shared sums

    def missing(
        self, done: Collection[str], among: Collection[int] | None = None
    ) -> list[PlannedTask]:
        """The tasks for the fits that are not ``done``, and what they need that is not at hand."""
        plan, missing = self.plan, []
        needed: dict[str, list[int]] = defaultdict(list)  # the fits whose data a task is to load
        for task in reversed(plan.tasks):
            if task.final:
                fits = [it for it in task.fits if plan.hashes[it] not in done]
                if not (fits := [it for it in fits if among is None or it in among]):
                    continue
                if task.kind == "fit":
                    task = task._replace(
                        fits=fits, seconds=task.seconds * len(fits) / len(task.fits)
                    )
            elif task.name not in needed:
                continue
            else:
                if task.kind == "prepare":
                    task = task._replace(fits=sorted({*needed[task.name]}))
                if task.name in done and self._is_at_hand(task):
                    continue
            missing.append(task)
            for name in task.needs:
                needed[name] += self._loaded(task)
        return missing[::-1]

    def run(
        self,
        tasks: Sequence[PlannedTask],
        workers: "Workers | LoneWorker",
        journal: Journal,
        suffix: str = "",
    ) -> Iterator[int]:
        """Yields how many tasks have just ended. The journal has their names with the suffix."""
        named, left = {task.name: task for task in tasks}, Counter(task.source for task in tasks)
        nodes = [Node(it.name, it.needs, partial(self._work, it)) for it in tasks]
        for ended in run_graph(nodes, workers):
            entries = {name: self._entry(named[name], it) for name, it in ended if not _is_full(it)}
            journal.append(*(entry | {"task": name + suffix} for name, entry in entries.items()))
            for name, entry in entries.items():
                left[named[name].source] -= not entry["error"]
                if not left[named[name].source]:
                    shutil.rmtree(self._folder(named[name]), ignore_errors=True)
            for _, outcome in ended:
                if _is_full(outcome):  # every later task would fail too
                    raise outcome
            yield len(ended)

    @cached_property
    def _source_names(self) -> list[str]:
        return source_hashes(self.plan.grid)

    def _folder(self, task: PlannedTask) -> Path:
        return self.folder / "sources" / self._source_names[task.source]

    def _loaded(self, task: PlannedTask) -> Sequence[int]:
        """The fits whose data it reads. Those that share their sums all take the longest one's."""
        if task.kind in ("sum", "score"):
            grid = self.plan.grid
            return [task.fits[longest([grid.recipes[it] for it in grid.recipe_of[task.fits]])]]
        return task.fits

    def _sums(self, task: PlannedTask, name: str) -> str:
        """Their file is named for the group too, which another study may fill otherwise."""
        return f"{self.plan.hashes[task.fits[0]]}-{name}"

    def _is_at_hand(self, task: PlannedTask) -> bool:
        if task.kind == "prepare":
            return is_ready(self._request(task))
        return (self._folder(task) / f"{self._sums(task, task.name)}.npz").exists()

    def _request(self, task: PlannedTask) -> StudyTask:
        grid, spec = self.plan.grid, self.plan.study.spec
        source, recipes = grid.sources[task.source], grid.recipe_of[task.fits].tolist()
        fits = [grid.recipes[it] for it in recipes]
        identities = [None if source.network else grid.shapes[it].identity for it in recipes]
        folder = self._folder(task)
        request = StudyTask(grid.command, source, folder, fits, identities, spec.theory, spec.keep)
        return request.with_distinct_needs() if task.kind == "prepare" else request

    def _work(self, task: PlannedTask) -> Callable[[], Any]:
        request = self._request(task)
        if task.kind == "sum":
            return partial(timed, fit_targets, request, task.targets, self._sums(task, task.name))
        if task.kind == "pilot":
            return partial(timed, learn_pilot, request, self._sums(task, task.name))
        if task.pilot:
            pilot = next(it for it in self.plan.tasks if it.name == task.pilot)
            return partial(timed, fit_with_pilot, request, self._sums(pilot, pilot.name))
        if task.kind == "score":
            return partial(
                timed, score_all, request, [self._sums(task, it) for it in task.needs[1:]]
            )
        return partial(timed, prepare if task.kind == "prepare" else fit_all, request)

    def _entry(self, task: PlannedTask, ended: Any) -> Entry:
        entry: Entry = {"fits": [self.plan.hashes[it] for it in task.fits]} if task.final else {}
        if isinstance(ended, BaseException):
            return entry | {"error": error_message(ended)}
        outcomes, seconds = ended
        error = next((it["error"] for it in outcomes or () if "error" in it), "")
        return entry | {"error": error, "outcomes": outcomes, "seconds": seconds}


def opening_entries(plan: Plan, tasks: dict[str, PlannedTask]) -> list[Entry]:
    """Those of a run, whose ``tasks`` are given by their names in the journal.

    Reading a recording that cannot be used counts as a task that has failed.
    """
    grid, done = plan.grid, len(plan.tasks) - len({task.name for task in tasks.values()})
    pairs = zip(grid.source_of.tolist(), grid.recipe_of.tolist(), strict=True)
    unusable = {f"read-{source}": grid.faults[it] for source, it in pairs if it in grid.faults}
    planned = {name: [it.kind, it.seconds] for name, it in tasks.items()}
    opening = {"plan": planned | dict.fromkeys(unusable, ("read", 0)), "done": done}
    return [opening, *({"task": name, "error": fault} for name, fault in unusable.items())]


def _is_full(outcome: Any) -> bool:
    return isinstance(outcome, OSError) and outcome.errno in NO_ROOM
