"""One population's typical cell, and one link into it, reduced to a phase model."""

import numpy as np
import xarray as xr

from hpcphase.arrays import Variables
from hpcphase.execution.task_map import Report
from hpcphase.reduction.cycle import find_cycle
from hpcphase.reduction.diagnostics import diagnose_cycle, diagnose_link
from hpcphase.reduction.direct import direct_response
from hpcphase.reduction.interaction import (
    HARMONICS,
    UNKNOWN,
    coupling_variables,
    delayed,
    unit_coupling,
)
from hpcphase.reduction.tuning import tune
from hpcphase.results.diagnostics import Diagnostic, diagnostic_attributes
from hpcphase.results.network_variables import REDUCED
from hpcphase.results.variables import as_dataset
from hpcphase.simulation.network import Network
from hpcphase.simulation.populations import Group
from hpcphase.simulation.wiring import Pathway

PHASES = 512


def reduce_population(
    network: Network, group: Group, pathway: Pathway | None, period: float | None, report: Report
) -> xr.Dataset:
    cell = group.cell
    report("Finding the limit cycle", 0, 2)
    cycle = tune(find_cycle(cell), period) if period else find_cycle(cell)
    report("Giving direct pulses", 1, 2)
    direct = direct_response(cycle, min(network.dt, cell.model.dt), tables=network.tables)
    every = len(cycle.path) // PHASES

    diagnostics, weight, terms = list[Diagnostic](), np.nan, np.full(HARMONICS + 1, UNKNOWN)
    if pathway:
        alike = pathway.synaptic or pathway.source is group
        source = cycle if alike else find_cycle(pathway.source.cell)
        diagnostics.extend(diagnose_link(pathway, source.period, cycle.period))
        weight = float(np.abs(pathway.weights).mean()) * (-1 if pathway.weights.max() < 0 else 1)
        terms = weight * unit_coupling(pathway.terms, cycle, source)
        terms *= delayed(pathway.delay / source.period)
    values: Variables = coupling_variables(terms, 2 * np.pi * np.arange(PHASES) / PHASES) | {
        "variable": np.array([str(x) for x in cell.variables], object),
        "period": cycle.period,
        "drive": cycle.cell.parameters.get(cell.drive, np.nan),
        "cycle": cycle.path[::every],
        "multipliers": cycle.multipliers,
        "prc": cycle.prc[::every],
        "pulse_phase": direct.phase,
        "prc_direct": direct.asymptotic,
        "prc_next": direct.next_spike,
        "link_weight": weight * (pathway.sign if pathway else 1),
    }
    adjoint = cycle.prc[:, cycle.flow.marker]
    at_pulses = adjoint[np.round(direct.phase / (2 * np.pi) * len(adjoint)).astype(int)]
    gap = float(np.abs(direct.asymptotic - at_pulses).max() / (np.abs(adjoint).max() or 1))
    result = as_dataset(values, REDUCED, cell.model.time_unit)
    result.attrs = {
        "marker": str(cell.marker),
        "drive": cell.model.drive,
        "direct_gap": None if np.isnan(gap) else gap,
    }
    diagnostics.extend(diagnose_cycle(cycle, direct, gap, values["coupling"]))
    result.attrs |= diagnostic_attributes(diagnostics)
    return result
