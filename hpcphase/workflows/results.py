"""An estimate, what follows from it, and what the recording was like, as one dataset."""

import numpy as np
import xarray as xr

from hpcphase.arrays import Flags
from hpcphase.coupling import functions
from hpcphase.coupling.estimate import Variables
from hpcphase.coupling.scores import score
from hpcphase.io.variables import PAIR, VARIABLES, as_dataset
from hpcphase.phase import statistics
from hpcphase.phase.cycles import Cycles
from hpcphase.phase.screening import find_cycles
from hpcphase.recordings.spikes import Spikes, excerpt
from hpcphase.recordings.truth import Truth


def assemble(
    spikes: Spikes, mended: Cycles, estimate: Variables, truth: Truth | None
) -> xr.Dataset:
    recording = _from_spikes(spikes, mended)
    _blank(estimate, np.isnan(recording["locking"]) & ~np.eye(len(spikes.units), dtype=bool))
    values = estimate | _from_coefficients(estimate) | recording
    if truth is not None:
        values |= score(values, truth, spikes.units)
    for coordinate, variable in (("true_harmonic", "true_cos"), ("order", "log_evidence")):
        if variable in values:
            values[coordinate] = np.arange(1, values[variable].shape[-1] + 1)
    values["target"] = values["source"] = np.array(spikes.units, object)
    return as_dataset(values, spikes.time_unit, "infer")


def _blank(estimate: Variables, apart: Flags) -> None:
    """Of units that hardly fired together, an estimate would only repeat the prior."""
    for name, values in estimate.items():
        if VARIABLES[name].dims[:2] == PAIR:
            values[apart] = False if values.dtype == bool else np.nan


def _from_coefficients(estimate: Variables) -> Variables:
    cos, sin = estimate["coupling_cos"], estimate["coupling_sin"]
    phase = functions.phase_grid(cos.shape[-1])
    stable, unstable = functions.find_locks(sin * estimate["connected"][..., None])
    return {
        "harmonic": np.arange(1, cos.shape[-1] + 1),
        "phase": phase,
        "strength": functions.strength(cos, sin),
        "coupling": functions.evaluate(cos.astype(np.float32), sin.astype(np.float32), phase),
        "coupling_odd": functions.odd_part(sin.astype(np.float32), phase),
        "stable_locks": stable,
        "unstable_locks": unstable,
    }


def _from_spikes(spikes: Spikes, mended: Cycles) -> Variables:
    cycles = find_cycles(spikes, mend=False)
    bin_size = statistics.BIN_SIZES * np.median(mended.mean_period[mended.rhythmic()])
    raster_time, raster_unit = excerpt(spikes)
    return {
        **statistics.period_statistics(cycles),
        "locking": statistics.phase_locking(mended),
        "bin_size": bin_size,
        "coherence": [statistics.coherence(cycles, size) for size in bin_size],
        "raster_time": raster_time,
        "raster_unit": raster_unit,
    }
