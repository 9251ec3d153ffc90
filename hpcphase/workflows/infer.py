"""The public function `infer`."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
import xarray as xr

from hpcphase.errors import issue_warnings
from hpcphase.io.files import FilePath
from hpcphase.io.tables.group_tables import Groups
from hpcphase.recordings.signals import Signals
from hpcphase.recordings.spikes import Spikes
from hpcphase.workflows.clusters import Where
from hpcphase.workflows.inference.job import Input, prepare_job
from hpcphase.workflows.inference.options import Bands
from hpcphase.workflows.inference.run import run_inference
from hpcphase.workflows.inference.settings import InferenceSettings
from hpcphase.workflows.inference.signature import with_method_options


@with_method_options
def infer(
    recording: Input,
    out: FilePath | None = None,
    *,
    method: str | None = None,
    kind: str | None = None,
    time_unit: str | None = None,
    rate: float | None = None,
    columns: Sequence[str] | None = None,
    variable: str | None = None,
    orientation: str | None = None,
    start: float | None = None,
    stop: float | None = None,
    units: Sequence[str] | None = None,
    events: str | None = None,
    truth: FilePath | pd.DataFrame | None = None,
    groups: Groups | None = None,
    phase: str | None = None,
    band: Bands | None = None,
    threshold: float | None = None,
    covariates: FilePath | Spikes | Signals | None = None,
    keep_mixing: bool | None = None,
    targets: Sequence[str] | None = None,
    lean: bool | None = None,
    seed: int = 0,
    workers: int | None = None,
    cluster: Where = None,
    overwrite: bool = False,
    progress: bool | None = None,
    **options: Any,
) -> xr.Dataset:
    """Estimate coupling functions and wiring from spikes, signals or phases.

    The model is dφ_i/dt = ω_i + Σ_j Γ_ij(φ_j - φ_i) + noise, with the phase zero at a spike, or
    where a signal rises through its trend (Ota and Aoyagi 2014, equation 2).

    Parameters
    ----------
    recording
        `Spikes`, `Signals`, or any file or object that `read_spikes` or `read_signals` reads. A
        simulation brings its own truth, with each link's theoretical coupling function.
    out
        A zarr store to keep the result in. A job that was interrupted resumes, and one that is
        finished is returned as it is.
    method
        One of {methods}.
        By default the data choose, and ``attrs["method_reason"]`` says why.
    kind
        What the files hold, where that is not plain: ``"spikes"``, ``"signals"`` or ``"phases"``.
    time_unit, rate, columns, variable, orientation
        How to read them, as for `read_spikes` and `read_signals`.
    start, stop, units
        The part of the recording to use, as in `Spikes.select`.
    events
        What stands for a cycle of a spike train: each of its ``"spikes"``, or the onset of each of
        its ``"bursts"``. By default, each unit's intervals decide, with a warning if it bursts.
    truth
        Known links to score against: a table with ``source`` and ``target``, and optionally
        ``weight`` and ``cos_1``, ``sin_1``, ``cos_2``, ...
    groups
        Lists of units by name, or a table ``unit,group``, for order parameters and connectivity.
    phase
        How a signal gives its phase: ``"hilbert"``; ``"extended"``, which follows changes within a
        cycle; the bare ``"protophase"``; or ``"events"`` at a threshold. By default, spiky channels
        give events.
    band
        ``(low, high)`` of a zero-phase band-pass, or one such for each named channel. It is in Hz
        where times are seconds or ms, and else in cycles a unit of time.
    threshold
        The level whose crossings are the events. By default, half way up each channel's peaks.
    covariates
        Recorded common inputs, such as a field potential or a stimulus: signals or events, on the
        recording's clock. What they explain is taken out before links are judged.
    keep_mixing
        Fit the channels as they were recorded. By default, clear crosstalk or a common reference
        is removed, and the copies of one oscillator count as one unit, with a warning.
    targets
        Fit only the inputs of these units, with every unit as a source. The other rows are NaN,
        and ``is_target`` tells them apart.
    lean
        Whether to give lists of the links and near-links in place of matrices; see `dense`. By
        default the result is lean only if a dense one would not fit in memory, with a warning.
    {options}
    seed
        The same seed gives the same bits on one machine, on any number of workers.
    workers
        How many local threads to use. By default, one a core.
    cluster
        Where to run the fits instead: a cluster file, a scheduler's address, or a
        ``distributed.Client``.
    overwrite
        Replace a result that is already at ``out``, once the new one is whole.
    progress
        Whether to show progress. By default, only on a terminal or in a notebook.

    Returns
    -------
    xarray.Dataset
        Among others ``connected``, ``weight``, and ``probability`` or ``p_value`` (target, source);
        ``coupling`` with ``coupling_sd`` (target, source, phase), in radians a unit of time.
        A lean result has ``edge_source``, ``edge_target``, ``edge_weight`` and so on instead.
        Warnings are in ``attrs["diagnostics"]``, and are also issued as `ResultWarning`.

    Raises
    ------
    InputError
        Before any heavy work, if the input, the settings or the output cannot be used.

    Examples
    --------
    A clock that advances or delays a cell, by where in the cell's cycle it ticks:

    >>> import numpy as np
    >>> from hpcphase import Spikes
    >>> rng, clock, cell = np.random.default_rng(0), 1.1 * np.arange(400), [0.0]
    >>> while cell[-1] < clock[-1]:
    ...     pull = 0.03 * np.sin(2 * np.pi * cell[-1] / 1.1)
    ...     cell.append(cell[-1] + 1 - pull + rng.normal(0, 0.02))
    >>> spikes = Spikes([*clock, *cell], ["clock"] * len(clock) + ["cell"] * len(cell))
    >>> connected = infer(spikes).connected
    >>> connected.loc["cell", "clock"].item(), connected.loc["clock", "cell"].item()
    (True, False)
    """
    options |= {"start": start, "stop": stop, "units": units, "events": events, "kind": kind}
    options |= {"time_unit": time_unit, "rate": rate, "columns": columns, "variable": variable}
    options |= {"orientation": orientation}
    options |= {"phase": phase, "band": band, "threshold": threshold, "keep_mixing": keep_mixing}
    options |= {"targets": targets, "lean": lean}
    settings = InferenceSettings.of(
        method, groups=groups, covariates=covariates, seed=seed, **options
    )
    job = prepare_job(recording, truth, settings)
    result, _ = run_inference(
        job, out, overwrite=overwrite, workers=workers, progress=progress, cluster=cluster
    )
    issue_warnings(result.attrs["warnings"])
    return result
