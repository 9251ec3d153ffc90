"""A grid's fits as tasks. Their size depends on the study alone, and not on the workers."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hpcphase.estimators.protocol import ProblemSize
from hpcphase.estimators.work_sharing import WorkSharing
from hpcphase.workflows.inference.settings import InferenceSettings
from hpcphase.workflows.studies.costs import (
    SECONDS_PER_FIT,
    SECONDS_PER_SPIKE,
    fit_seconds,
    pilot_seconds,
)
from hpcphase.workflows.studies.grid import StudyGrid
from hpcphase.workflows.studies.sources import SourceShape

TASKS = 200  # the number of tasks to aim at
SHORTEST, LONGEST = 0.5, 10.0  # core-seconds of a task
TOO_LONG = 60.0  # core-seconds for one task, where a fit can be split
MOST_SHARING, MOST_TERMS = 2000, 10**7  # fits that share their sums, and their coefficients


class PlannedTask(NamedTuple):
    """Its ``kind`` is prepare, fit, sum (shared work for some ``targets``) or score (from that).

    Or it is a pilot, which some fits then need as well as their preparation.
    """

    kind: str
    name: str
    source: int
    fits: Sequence[int]
    needs: tuple[str, ...]
    seconds: float
    targets: Sequence[int] = ()

    @property
    def final(self) -> bool:
        """Whether it gives its fits' results. The others leave files."""
        return self.kind in ("fit", "score")

    @property
    def pilot(self) -> str | None:
        return self.needs[1] if self.kind == "fit" and len(self.needs) > 1 else None


def divide(grid: StudyGrid, *, share: bool) -> list[PlannedTask]:
    """Each task comes after those that it needs, and each source's come together."""
    costs = [
        0 if recipe in grid.faults else fit_seconds(grid.command, *it)
        for recipe, it in enumerate(zip(grid.recipes, grid.shapes, strict=True))
    ]
    seconds = np.array(costs)[grid.recipe_of]
    size, tasks = float(np.clip(seconds.sum() / TASKS, SHORTEST, LONGEST)), list[PlannedTask]()
    for source, (first, last) in enumerate(pairwise(grid.first_fits)):
        if not (fits := [it for it in range(first, last) if grid.recipe_of[it] not in grid.faults]):
            continue
        needs: tuple[str, ...] = ()
        if grid.command == "infer" or (grid.command == "prc" and grid.sources[source].network):
            needs, preparing = (f"prepare-{source}",), _preparing_seconds(grid, fits)
            tasks.append(PlannedTask("prepare", needs[0], source, fits, (), preparing))
        alone = set(fits)
        for group in _groups_that_share(grid, fits) if share else ():
            shared, independent = (
                list(_shared_tasks(grid, group, needs, size)),
                seconds[group].sum(),
            )
            if sum(task.seconds for task in shared) < independent * (
                0.8 if independent < TOO_LONG else 1.2
            ):
                tasks += shared
                alone -= set(group)
        for group, pilot in _groups_with_a_pilot(grid, sorted(alone), seconds) if share else ():
            tasks.append(PlannedTask("pilot", f"pilot-{group[0]}", source, group[:1], needs, pilot))
            tasks += _fit_tasks(source, group, (*needs, tasks[-1].name), seconds - pilot, size)
            alone -= set(group)
        tasks += _fit_tasks(source, sorted(alone), needs, seconds, size)
    return tasks


def _fit_tasks(
    source: int, fits: list[int], needs: tuple[str, ...], seconds: np.ndarray, size: float
) -> list[PlannedTask]:
    return [
        PlannedTask("fit", f"fit-{batch[0]}", source, batch, needs, seconds[batch].sum())
        for batch in _batches(fits, seconds[fits], size)
    ]


def _groups_with_a_pilot(
    grid: StudyGrid, fits: list[int], seconds: np.ndarray
) -> Iterator[tuple[list[int], float]]:
    """Samples that differ only in their run, with the cost of a pilot that is worth sharing."""
    groups = defaultdict(list)
    for index, recipe in zip(fits, grid.recipe_of[fits].tolist(), strict=True):
        if (subsample := grid.recipes[recipe].subsample).observed:
            settings = grid.recipes[recipe].settings
            groups[subsample._replace(run=0), repr(settings.values)].append(index)
    for group in groups.values():
        recipe = grid.recipe_of[group[0]]
        pilot = pilot_seconds(grid.recipes[recipe], grid.shapes[recipe])
        if pilot > seconds[group[0]] / 2 and pilot * (len(group) - 1) > TOO_LONG:
            yield group, pilot


def _preparing_seconds(grid: StudyGrid, fits: list[int]) -> float:
    recipes = grid.recipe_of[fits].tolist()
    shape, lengths = grid.shapes[recipes[0]], {grid.recipes[it].subsample.cycles for it in recipes}
    longer = sum(cycles for cycles in lengths if cycles and cycles > 1.5 * shape.cycles)
    return SECONDS_PER_FIT + shape.seconds * (1 + longer / shape.cycles)


def _batches(items: list[int], seconds: np.ndarray, size: float) -> Iterator[list[int]]:
    batch, total = list[int](), 0.0
    for item, cost in zip(items, seconds.tolist(), strict=True):
        if batch and total + cost > size:
            yield batch
            batch, total = [], 0.0
        batch.append(item)
        total += cost
    if batch:
        yield batch


def _groups_that_share(grid: StudyGrid, fits: list[int]) -> Iterator[list[int]]:
    """Fits by a method that shares work, which differ only in what it lets vary."""
    groups = defaultdict(list)
    for index, recipe in zip(fits, grid.recipe_of[fits].tolist(), strict=True):
        (subsample, settings), shape = grid.recipes[recipe], grid.shapes[recipe]
        if (sharing := _work_sharing(settings, shape)) and not subsample.trials:
            units = subsample.observed or len(shape.units)
            terms = sharing.values_per_pair * units * (len(subsample.targets or ()) or units)
            groups[repr(settings.values | dict.fromkeys(sharing.varied))].append((index, terms))
    for members in groups.values():
        indices, sizes = np.array(members).T
        yield from _batches(indices.tolist(), np.maximum(sizes / MOST_TERMS, 1 / MOST_SHARING), 1)


def _work_sharing(settings: InferenceSettings, shape: SourceShape) -> WorkSharing | None:
    shares = shape.kind == "spikes" and settings.common.covariates is None
    return settings.estimator.work_sharing() if settings.estimator and shares else None


def _shared_tasks(
    grid: StudyGrid, group: list[int], needs: tuple[str, ...], size: float
) -> Iterator[PlannedTask]:
    fits = [grid.recipes[it] for it in grid.recipe_of[group].tolist()]
    shape, source = grid.shapes[grid.recipe_of[group[0]]], int(grid.source_of[group[0]])
    count, estimator = len(shape.units), fits[0].settings.estimator
    sharing = estimator.work_sharing()
    together, solving = np.zeros((count, count), bool), np.zeros(count)
    for subsample, _ in fits:
        seen = subsample.units(count)
        fitted = np.flatnonzero(seen) if subsample.targets is None else list(subsample.targets)
        together[fitted] |= seen
        solving[fitted] += sharing.part_seconds(seen.sum())
    cycles = max(subsample.cycles or shape.cycles for subsample, _ in fits)
    options = {id(settings): settings.options for _, settings in fits}.values()
    targets, sources = np.flatnonzero(solving).tolist(), together.sum(axis=1).tolist()
    sizes = [ProblemSize(shape.kind, number, 1, cycles, cycles) for number in sources]
    seconds = solving + [
        max(estimator.cost(it, each).core_seconds for each in options) for it in sizes
    ]
    names = []
    for block in _batches(targets, seconds[targets], size):
        names.append(f"sum-{group[0]}-{block[0]}-{block[-1]}")
        yield PlannedTask("sum", names[-1], source, group, needs, seconds[block].sum(), block)
    scoring = SECONDS_PER_FIT * len(group) + SECONDS_PER_SPIKE * count * cycles
    yield PlannedTask("score", f"score-{group[0]}", source, group, (*needs, *names), scoring)
