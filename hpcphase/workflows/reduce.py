"""The public function `reduce`."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from hpcphase.errors import issue_warnings
from hpcphase.io.files import FilePath
from hpcphase.models.model import Model
from hpcphase.workflows.networks.job import prepare_network
from hpcphase.workflows.networks.reduction import ReductionRequest, run_reduction


def reduce(
    network: FilePath | Mapping[str, Any],
    out: FilePath | None = None,
    *,
    period: float | None = None,
    target: str | None = None,
    source: str | None = None,
    link: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    models: Mapping[str, Model] | None = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> xr.Dataset:
    """Reduce a population's typical cell, and one link into it, to a phase model.

    The coupling is Γ(ψ) = <Z(φ) · input(φ + ψ)>, averaged over the target's phase φ (Suzuki et
    al. 2018, equation 3, with ψ the source's phase less the target's).

    Parameters
    ----------
    network, out, overrides, models, overwrite, progress
        As for `simulate`.
    period
        First find the drive that gives this period.
    target, source, link
        The names of two populations and of a link. By default, the first of each that fit.

    Returns
    -------
    xarray.Dataset
        ``period``, ``drive``, and ``cycle`` and ``prc`` (phase, variable), in radians for a unit
        of each variable. ``coupling_mean``, and ``coupling_cos`` and ``coupling_sin`` (harmonic),
        are in radians a unit of time, and NaN if no link leads to the target.

    Raises
    ------
    InputError
        If a setting cannot be used, there is no limit cycle, or no drive gives the period.

    Examples
    --------
    Winfree's coupling averages to a sine:

    >>> pair = {
    ...     "cells": {"pair": {"model": "winfree", "count": 2}},
    ...     "links": {"both": {"in_degree": 1, "weight": 0.1}},
    ... }
    >>> round(reduce(pair).coupling_sin.sel(harmonic=1).item(), 6)
    0.1
    """
    job, request = (
        prepare_network(network, overrides, models),
        ReductionRequest(period, target, source, link),
    )
    result, _ = run_reduction(job, request, out, overwrite=overwrite, progress=progress)
    issue_warnings(result.attrs["warnings"])
    return result
