"""The course that a network's changing links share, as when one drug acts on them all.

Each target is offered what the other targets' links show. Their noise is not its own, so the offer
cannot make its links seem to change.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from hpcphase.arrays import Floats, Variables
from hpcphase.estimators.dynamic.priors import best_course, sizes_between
from hpcphase.estimators.dynamic.smoother import Information

FEWEST_LINKS, ROUNDS = 2, 2
MODES = 6  # of the course and its uncertainty


class LinkChanges(NamedTuple):
    """Changes in the first harmonic of a phase difference. Each array has a row for each."""

    source: np.ndarray
    line: Floats  # its direction, in the plane of the cosine and the sine
    course: Floats
    precision: Floats  # and `score`: the `Information` on each part
    score: Floats

    @classmethod
    def listed(cls, rows: list[tuple[Any, ...]], parts: int) -> Self:
        shapes = (), (2,), (parts,), (parts, parts), (parts,)
        return cls(*(np.reshape([it[k] for it in rows], (-1, *s)) for k, s in enumerate(shapes)))

    def packed(self) -> Variables:
        return {f"change_{name}": it for name, it in self._asdict().items()}

    @classmethod
    def taken_from(cls, values: Variables) -> Self:
        return cls(*(values.pop(f"change_{name}") for name in cls._fields))


class SharedCourse(NamedTuple):
    factor: Floats  # (part, mode): the first is the course, at its usual size
    angle: float  # of the usual line

    @classmethod
    def of(cls, changes: LinkChanges) -> Self | None:
        if len(changes.source) < FEWEST_LINKS:
            return None
        course = np.linalg.svd(changes.course, full_matrices=False)[2][0]
        for _ in range(ROUNDS):
            course /= course.std()
            certainty = changes.precision @ course @ course
            size = changes.score @ course / certainty
            size /= (usual := np.sqrt(np.mean(size**2)))
            pooled = Information(np.tensordot(size**2, changes.precision, 1), size @ changes.score)
            factor = best_course(pooled, sizes_between((size**2 @ certainty) ** -0.5)).factor
            course, root = pooled.posterior(factor)
        modes, lengths, _ = np.linalg.svd(root, full_matrices=False)
        factor = np.column_stack([course, (modes * lengths)[:, : MODES - 1]])
        lines = (changes.line @ [1, 1j]) ** 2
        return cls(factor * usual / course.std(), float(np.angle(size**2 * certainty @ lines) / 2))
