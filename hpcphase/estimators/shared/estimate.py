"""What every estimator returns, and how it is handed other processes."""

from collections.abc import Mapping, Sequence

import numpy as np

from hpcphase.arrays import Floats, Integers, Variables
from hpcphase.errors import InputError
from hpcphase.results.fourier import fourier_basis, phase_grid


def among(targets: list[int], only: Sequence[int] | None) -> list[int]:
    """Those of the targets that are wanted."""
    if not (wanted := [unit for unit in targets if only is None or unit in only]):
        raise InputError("None of the targets has enough cycles to be fitted. Choose others.")
    return wanted


def by_source(
    values: Floats, sources: Integers, target: int, n_units: int, own: float = 0
) -> Floats:
    """Values for some sources as a full row: ``own`` for the target itself, NaN for the rest."""
    row = np.full((n_units, *values.shape[1:]), np.nan, values.dtype)
    row[sources] = values
    row[target] = own
    return row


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


def stack_targets(rows: Mapping[int, Variables], n_units: int) -> Variables:
    """The fitted targets' variables as arrays over all units. The others get NaN, or zero."""
    stacked = {}
    for name, example in next(iter(rows.values())).items():
        kind = np.asarray(example).dtype
        blank = np.nan if kind.kind == "f" else 0
        stacked[name] = np.full((n_units, *np.shape(example)), blank, kind)
        for target, row in rows.items():
            stacked[name][target] = row[name]
    return stacked
