"""An estimate, what follows from it, and what the recording was like, as one dataset."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from hpcphase.arrays import Floats, Variables
from hpcphase.phase import statistics
from hpcphase.phase.synchrony import order_parameters
from hpcphase.recordings.base import Recording
from hpcphase.results import fourier
from hpcphase.results.groups import group_connectivity
from hpcphase.results.scores import score
from hpcphase.results.truth import Truth
from hpcphase.results.variables import PAIR, VARIABLES, as_dataset
from hpcphase.workflows.inference.phasing import Phased


def assemble(
    recording: Recording,
    phased: Phased,
    estimate: Variables,
    truth: Truth | None,
    groups: Mapping[str, Sequence[str]] | None,
) -> xr.Dataset:
    units = recording.units
    blank_strangers(estimate, phased.locking)
    values = estimate | _from_coefficients(estimate) | _from_cycles(phased) | phased.variables
    if truth is not None:
        values |= score(values, truth, units)
    if "true_cos" in values:
        values["true_harmonic"] = np.arange(1, values["true_cos"].shape[-1] + 1)
    members = np.array([np.isin(units, names) for names in (units, *(groups or {}).values())])
    order, course = order_parameters(phased.cycles, members)
    values |= {"order_parameter": order[0], "order_course": course[0]}
    if groups:
        values |= dict.fromkeys(("group", "source_group"), np.array(list(groups), object))
        values |= {"member": members[1:], "group_order": order[1:], "group_course": course[1:]}
        for prefix in ("", "true_"):
            if (weight := values.get(f"{prefix}weight")) is not None:
                values[f"{prefix}group_connectivity"] = group_connectivity(weight, members[1:])
    values["target"] = values["source"] = np.array(units, object)
    return as_dataset(values, recording.time_unit, "infer")


def blank_strangers(estimate: Variables, locking: Floats) -> None:
    """Of units that hardly fired together, an estimate would only repeat the prior."""
    apart = np.isnan(locking) & ~np.eye(len(locking), dtype=bool)
    for name, values in estimate.items():
        if name in VARIABLES and VARIABLES[name].dims[:2] == PAIR:
            values[apart] = False if values.dtype == bool else np.nan


def _from_coefficients(estimate: Variables) -> Variables:
    cos, sin = estimate["coupling_cos"], estimate["coupling_sin"]
    phase = fourier.phase_grid(cos.shape[-1])
    stable, unstable = fourier.find_locks(sin * estimate["connected"][..., None])
    return {
        "harmonic": np.arange(1, cos.shape[-1] + 1),
        "phase": phase,
        "strength": fourier.strength(cos, sin),
        "coupling": fourier.evaluate(cos.astype(np.float32), sin.astype(np.float32), phase),
        "coupling_odd": fourier.odd_part(sin.astype(np.float32), phase),
        "stable_locks": stable,
        "unstable_locks": unstable,
    }


def _from_cycles(phased: Phased) -> Variables:
    cycles, mended = phased.as_recorded, phased.cycles
    values = statistics.period_statistics(cycles) | {"locking": phased.locking}
    if cycles.track is None:
        sizes = statistics.BIN_SIZES * np.median(mended.mean_period[mended.rhythmic()])
        coherence = np.array([statistics.coherence(cycles, size) for size in sizes])
        values |= {"bin_size": sizes, "coherence": coherence}
    return values
