"""The public function `sweep`."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import xarray as xr

from hpcphase.errors import InputError, issue_warnings
from hpcphase.io.files import FilePath
from hpcphase.models.model import Model
from hpcphase.parallel.cluster_spec import ClusterSpec
from hpcphase.workflows.clusters import Where, read_cluster
from hpcphase.workflows.studies.driver import run_study
from hpcphase.workflows.studies.plan import plan_study


def sweep(
    study: FilePath | Mapping[str, Any],
    out: FilePath | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    models: Mapping[str, Model] | None = None,
    workers: int | None = None,
    cluster: Where = None,
    dashboard: bool = False,
    extend: bool = False,
    overwrite: bool = False,
    progress: bool | None = None,
) -> xr.Dataset:
    """Simulate, subsample, fit and score a grid of conditions.

    Parameters
    ----------
    study
        A TOML file, or a dictionary with the same keys. Its ``network`` may be a dictionary too.
    out
        A zarr store to keep the result in. Run again, a study does only the tasks that are missing
        or that failed. On a cluster it is needed, and every worker must see it.
    overrides
        Settings to change, by their dotted keys. A list makes an axis: ``{"seed": [1, 2, 3]}``.
    models
        Models of your own, by the names that the networks give them.
    workers
        The most workers at once. By default, one a core.
    cluster
        Where to run instead of on this machine: a cluster file, a scheduler's address, or a
        ``distributed.Client``.
    dashboard
        Serve Dask's dashboard on loopback, and print how to reach it.
    extend
        Keep the cells of the study that ``out`` holds, finished or not, and compute only those
        that this one adds. The earlier result stays whole until the new one is.
    overwrite, progress
        As for `infer`.

    Returns
    -------
    xarray.Dataset
        A variable for each score, and a dimension for each axis. A cell that failed is NaN, has
        its cause in ``error``, and is counted in ``attrs["failed_cells"]`` and in a warning.

    Raises
    ------
    InputError
        Before any work, if the study, the cluster or the output cannot be used.

    Examples
    --------
    The weight that the circle map finds in a Kuramoto pair, over the true one:

    >>> study = {
    ...     "network": "configs/networks/kuramoto_pair.toml",
    ...     "fixed": {"method": "circle-map"},
    ...     "axes": {"links.both_ways.weight": [0.005, 0.01], "seed": [1, 2]},
    ... }
    >>> sweep(study, workers=1).weight_ratio.mean("seed").round(1).values
    array([1., 1.])
    """
    place = read_cluster(cluster, workers, dashboard=dashboard)
    plan = plan_study(study, overrides, models)
    if out is None and extend:
        raise InputError("There is no study to extend. Give its store as out.")
    if out is None and isinstance(place, ClusterSpec) and place.kind == "slurm":
        raise InputError("On a cluster, a study needs an output that all nodes can see. Give out.")
    with ExitStack() as stack:
        store = out or Path(stack.enter_context(TemporaryDirectory()), "study.zarr")
        result, _ = run_study(
            plan, store, place, workers, overwrite=overwrite, progress=progress, extend=extend
        )
    issue_warnings(result.attrs["warnings"])
    return result
