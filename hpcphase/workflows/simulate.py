"""The public function `simulate`."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import xarray as xr

from hpcphase.errors import issue_warnings
from hpcphase.io.files import FilePath
from hpcphase.io.stores.store import open_result
from hpcphase.models.model import Model
from hpcphase.parallel.launcher import open_communicator
from hpcphase.results.wiring import with_weight
from hpcphase.workflows.networks.job import prepare_network
from hpcphase.workflows.networks.simulation import run_simulation


def simulate(
    network: FilePath | Mapping[str, Any],
    out: FilePath | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    models: Mapping[str, Model] | None = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> xr.Dataset:
    """Simulate a network. Under ``mpirun``, every rank must make the same call.

    Parameters
    ----------
    network
        A TOML file, or a dictionary with the same keys.
    out
        A zarr store to stream to. A run that was interrupted resumes, and one that is finished is
        returned as it is. Without it, the result is held in memory.
    overrides
        Settings to change, by their dotted keys: ``{"seed": 2, "cells.gp.drive_spread": 0}``.
        A value of None removes the key.
    models
        Models of your own, by the names that the network gives them.
    overwrite
        Replace a result that is already at ``out``, once the new one is whole.
    progress
        Whether to show progress. By default, only on a terminal or in a notebook.

    Returns
    -------
    xarray.Dataset
        ``spike_time`` and ``spike_unit`` (spike) in time order, ``signal`` (time, unit) if it was
        sampled, and the wiring: ``edge_source``, ``edge_target`` and ``edge_weight`` (edge), and
        ``weight`` (target, source), which is lazy for over 8,192 cells. Pulse trials give
        ``pulse_time`` and ``interval`` (trial), ``baseline_interval`` and ``true_prc``. A
        continuous stimulus gives ``spike_time``, ``spike_sweep``, ``current`` (sweep,
        stimulus_time) and ``true_prc``.

    Raises
    ------
    InputError
        If a setting or the output cannot be used, or the run blows up.

    Examples
    --------
    Two Kuramoto oscillators that lock, and so share a period of 2π / 1.05:

    >>> pair = {
    ...     "duration": 100,
    ...     "warmup": 100,
    ...     "cells": {"pair": {"model": "kuramoto", "count": 2, "drive": [1.0, 1.1]}},
    ...     "links": {"both": {"in_degree": 1, "weight": 0.2}},
    ... }
    >>> simulate(pair).period.values.round(2)
    array([5.98, 5.98])
    """
    communicator = open_communicator()
    with communicator.together(), ExitStack() as stack:
        communicator.check_same(network, out, overrides, models, overwrite)
        job = prepare_network(network, overrides, models, communicator)
        store = out or communicator.from_root(
            lambda: Path(stack.enter_context(TemporaryDirectory()), "simulation.zarr")
        )
        run_simulation(job, store, communicator, overwrite=overwrite, progress=progress)
        result = communicator.from_root(lambda: _opened(store, kept=bool(out)))
    if communicator.rank == 0:
        issue_warnings(result.attrs["warnings"])
    return result


def _opened(store: FilePath, *, kept: bool) -> xr.Dataset:
    """What is in memory does not change when the store is overwritten. Signals may not fit."""
    result = open_result(store)
    for name, variable in result.variables.items():
        if name != "signal" or not kept:
            variable.load()
    return with_weight(result)
