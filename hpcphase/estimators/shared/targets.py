"""Fitting one target at a time."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hpcphase.arrays import Floats, Variables
from hpcphase.errors import InputError
from hpcphase.execution.task_map import TaskMap
from hpcphase.results.edges import TargetFit, pack_fits, unpack_fits
from hpcphase.results.fourier import fourier_basis, phase_grid

FitOne = Callable[[Any, Any], TargetFit]


def select_targets(candidates: list[int], wanted: Sequence[int] | None) -> list[int]:
    if not (targets := [unit for unit in candidates if wanted is None or unit in wanted]):
        raise InputError("None of the targets has enough cycles to be fitted. Choose others.")
    return targets


def fit_each_target(
    fit_one: FitOne, shared: Any, items: Sequence[Any], map_tasks: TaskMap
) -> list[TargetFit]:
    """``fit_one(shared, item)`` for each item, on the job's workers and with a checkpoint each."""
    tasks = [(fit_one, item) for item in items]
    packed = map_tasks(_fit_target, shared, tasks, stage="Fitting units", keep=True)
    return [unpack_fits(arrays)[0] for arrays in packed]


def _fit_target(shared: Any, task: tuple[FitOne, Any]) -> Variables:
    fit_one, item = task
    return pack_fits([fit_one(shared, item)])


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
