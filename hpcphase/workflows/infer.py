"""The public face of inference."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd
import xarray as xr

from hpcphase.errors import issue_warnings
from hpcphase.io.files import FilePath
from hpcphase.recordings.spikes import Spikes
from hpcphase.workflows.inference import run_inference
from hpcphase.workflows.job import prepare_job

if TYPE_CHECKING:
    from distributed import Client


def infer(
    recording: Spikes | FilePath | Sequence[FilePath],
    out: FilePath | None = None,
    *,
    method: str | None = None,
    start: float | None = None,
    stop: float | None = None,
    units: Sequence[str] | None = None,
    truth: FilePath | pd.DataFrame | None = None,
    step: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    cluster: "Client | None" = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> xr.Dataset:
    """Estimate coupling functions and wiring from spikes.

    The model is dφ_i/dt = ω_i + Σ_j Γ_ij(φ_j - φ_i) + noise, with the phase zero at a spike
    (Ota and Aoyagi 2014, equation 2).

    Parameters
    ----------
    recording
        Spikes, or the files that `read_spikes` reads. A store that `simulate` wrote brings its
        own truth, with each link's theoretical coupling function.
    out
        A zarr store to keep the result in. A job that was interrupted resumes, and one that is
        finished is returned as it is.
    method
        ``"sparse"``, the default, or ``"conjugate"``, the published estimator.
    start, stop, units
        The part of the recording to use, as in `Spikes.select`.
    truth
        Known links to score against: a table with ``source`` and ``target``, and optionally
        ``weight`` and ``cos_1``, ``sin_1``, ``cos_2``, ...
    step
        For ``"conjugate"``, the time between samples of the phases. By default, a thirtieth of the
        median period.
    seed
        The same seed gives the same bits on one machine, on any number of workers.
    workers
        How many local threads to use. By default, one a core.
    cluster
        A ``distributed.Client`` to run the fits on instead.
    overwrite
        Replace a result that is already at ``out``, once the new one is whole.
    progress
        Whether to show progress. By default, only on a terminal or in a notebook.

    Returns
    -------
    xarray.Dataset
        Among others ``connected``, ``weight`` and ``probability`` (target, source), and
        ``coupling`` with ``coupling_sd`` (target, source, phase), in radians a unit of time.
        Reasons for doubt are in ``attrs["warnings"]``, and are also issued as `ResultWarning`.

    Raises
    ------
    InputError
        Before any heavy work, if the input, the settings or the output cannot be used.

    Examples
    --------
    A clock that advances or delays a cell, by where in the cell's cycle it ticks:

    >>> import numpy as np
    >>> rng, clock, cell = np.random.default_rng(0), 1.1 * np.arange(400), [0.0]
    >>> while cell[-1] < clock[-1]:
    ...     pull = 0.03 * np.sin(2 * np.pi * cell[-1] / 1.1)
    ...     cell.append(cell[-1] + 1 - pull + rng.normal(0, 0.02))
    >>> spikes = Spikes([*clock, *cell], ["clock"] * len(clock) + ["cell"] * len(cell))
    >>> connected = infer(spikes).connected
    >>> connected.loc["cell", "clock"].item(), connected.loc["clock", "cell"].item()
    (True, False)
    """
    job = prepare_job(
        recording,
        method=method,
        start=start,
        stop=stop,
        units=units,
        truth=truth,
        step=step,
        seed=seed,
    )
    result, _ = run_inference(
        job, out, overwrite=overwrite, workers=workers, progress=progress, client=cluster
    )
    issue_warnings(result.attrs["warnings"])
    return result
