"""A hash for each fit of a study, of all that its numbers depend on.

By it a fit is known in the journal and in the store, whatever other cells its study has.
"""

import hashlib
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from hpcphase.workflows.identity import digest
from hpcphase.workflows.studies.grid import StudyGrid
from hpcphase.workflows.studies.spec import StudySpec
from hpcphase.workflows.studies.tasks import PlannedTask

LENGTH = 16  # hexadecimal digits


def fit_hashes(spec: StudySpec, grid: StudyGrid, tasks: Sequence[PlannedTask]) -> list[str]:
    """A fit that shares its sums has its group's hash too, since the group sets their rounding.

    One that shares a pilot is marked so. The pilot itself follows from the fit's own settings.
    """
    how, data = [grid.command, spec.theory, sorted(spec.keep)], _data(grid)
    recipes = [
        digest([how, it, fit.identity(grid.command)])
        for it, fit in zip(data, grid.recipes, strict=True)
    ]
    pairs = zip(grid.source_of.tolist(), grid.recipe_of.tolist(), strict=True)
    hashes = _distinct(f"{recipes[r]} {_seed(grid, source, r)}" for source, r in pairs)
    for task in tasks:
        if task.kind == "score":
            group = _short(" ".join(hashes[fit] for fit in task.fits))
            for fit in task.fits:
                hashes[fit] += f"-{group}"
        for fit in task.fits if task.pilot else ():
            hashes[fit] += "-pilot"
    return hashes


def source_hashes(grid: StudyGrid) -> list[str]:
    data, recipes = _data(grid), grid.recipe_of[grid.first_fits[:-1]].tolist()
    return _distinct(f"{data[r]} {_seed(grid, source, r)}" for source, r in enumerate(recipes))


def own_part(fit_hash: str) -> str:
    """The same for the same data and settings, whether or not sums are shared."""
    return fit_hash[:LENGTH]


def _data(grid: StudyGrid) -> list[str]:
    """For each recipe. A network's seed is left out, since its file may set it or an axis may."""
    distinct: dict[int, Any] = {id(shape.identity): shape.identity for shape in grid.shapes}
    digests = {
        key: digest(it | {"seed": None} if isinstance(it, dict) else it)
        for key, it in distinct.items()
    }
    return [digests[id(shape.identity)] for shape in grid.shapes]


def _seed(grid: StudyGrid, source: int, recipe: int) -> int | None:
    seed = grid.sources[source].seed
    if seed is None and grid.sources[source].network:
        return grid.shapes[recipe].identity["seed"]
    return seed


def _distinct(texts: Iterable[str]) -> list[str]:
    """Equal ones, as from two copies of a recording, are told apart by their order."""
    seen, hashes = Counter[str](), []
    for text in map(_short, texts):
        hashes.append(_short(f"{text} {seen[text]}") if seen[text] else text)
        seen[text] += 1
    return hashes


def _short(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:LENGTH]
