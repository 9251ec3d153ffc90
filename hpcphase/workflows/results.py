"""An estimate, what follows from it, and what the recording was like, as one dataset."""

import numpy as np
import xarray as xr

from hpcphase.coupling import functions
from hpcphase.coupling.estimate import Variables
from hpcphase.coupling.scores import score
from hpcphase.io.variables import as_dataset
from hpcphase.phase import statistics
from hpcphase.phase.screening import find_cycles
from hpcphase.recordings.spikes import Spikes, excerpt
from hpcphase.recordings.truth import Truth


def assemble(spikes: Spikes, estimate: Variables, truth: Truth | None) -> xr.Dataset:
    values = estimate | _from_coefficients(estimate) | _from_spikes(spikes)
    if truth is not None:
        values |= score(values, truth, spikes.units)
    for coordinate, variable in (("true_harmonic", "true_cos"), ("order", "log_evidence")):
        if variable in values:
            values[coordinate] = np.arange(1, values[variable].shape[-1] + 1)
    values["target"] = values["source"] = np.array(spikes.units, object)
    return as_dataset(values, spikes.time_unit)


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


def _from_spikes(spikes: Spikes) -> Variables:
    cycles = find_cycles(spikes, mend=False)
    bin_size = statistics.BIN_SIZES * np.nanmedian(cycles.mean_period)
    raster_time, raster_unit = excerpt(spikes)
    return {
        **statistics.period_statistics(cycles),
        "locking": statistics.phase_locking(cycles),
        "bin_size": bin_size,
        "coherence": [statistics.coherence(cycles, size) for size in bin_size],
        "raster_time": raster_time,
        "raster_unit": raster_unit,
    }
