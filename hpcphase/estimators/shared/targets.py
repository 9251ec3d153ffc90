"""Fitting one target at a time."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hpcphase.arrays import Floats, Variables
from hpcphase.errors import InputError
from hpcphase.execution.task_map import TaskMap
from hpcphase.results.edges import TargetFit, pack_fits, unpack_fits
from hpcphase.results.fourier import fourier_basis, phase_grid

FitOne = Callable[[Any, Any], TargetFit]
MOST_TASKS = 512  # each is a file, and a message to a worker and back
ENOUGH_TASKS, BATCH = 48, 16  # beyond so many, a task takes up to this many targets


def select_targets(candidates: list[int], wanted: Sequence[int] | None) -> list[int]:
    chosen = set(candidates if wanted is None else wanted)
    if not (targets := [unit for unit in candidates if unit in chosen]):
        raise InputError("None of the targets has enough cycles to be fitted. Choose others.")
    return targets


def fit_each_target(
    fit_one: FitOne, shared: Any, items: Sequence[Any], map_tasks: TaskMap
) -> list[TargetFit]:
    """``fit_one(shared, item)`` for each item, on the job's workers and with checkpoints.

    Many items go in batches, whose make-up depends on their number alone.
    """
    size = max(math.ceil(len(items) / MOST_TASKS), min(len(items) // ENOUGH_TASKS, BATCH), 1)
    tasks = [(fit_one, items[first : first + size]) for first in range(0, len(items), size)]
    stage = "Fitting units" + f", {size:,} at a time" * (size > 1)
    packed = map_tasks(_fit_targets, shared, tasks, stage=stage, keep=True)
    return [fit for arrays in packed for fit in unpack_fits(arrays)]


def _fit_targets(shared: Any, task: tuple[FitOne, Sequence[Any]]) -> Variables:
    fit_one, items = task
    return pack_fits([fit_one(shared, item) for item in items])


def coupling_variables(mean: Floats, covariance: Floats) -> Variables:
    """The posterior of each source's coefficients (cos 1, sin 1, cos 2, ...), as stored."""
    harmonics = mean.shape[-1] // 2
    sd = np.sqrt(np.maximum(np.diagonal(covariance, axis1=1, axis2=2), 0))
    basis = fourier_basis(phase_grid(harmonics), harmonics)
    variance = np.sum(basis @ covariance * basis, axis=-1)
    return {
        "coupling_cos": mean[:, 0::2],
        "coupling_sin": mean[:, 1::2],
        "coupling_cos_sd": sd[:, 0::2],
        "coupling_sin_sd": sd[:, 1::2],
        "coupling_sd": np.sqrt(np.maximum(variance, 0)).astype(np.float32),
    }
