"""One reduction from start to finish: choose the cells and the link, reduce them, and store it."""

from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from hpcphase.errors import InputError, check_choice, check_positive, listing
from hpcphase.execution.task_map import Report
from hpcphase.io.files import FilePath
from hpcphase.io.stores.store import open_result
from hpcphase.io.stores.workspace import claim_unless_done
from hpcphase.reduction.cycle import ACCURATE, LimitCycle, find_cycle
from hpcphase.reduction.direct import Direct, direct_response
from hpcphase.reduction.interaction import (
    HARMONICS,
    UNKNOWN,
    coupling_variables,
    delayed,
    unit_coupling,
)
from hpcphase.reduction.tuning import tune
from hpcphase.results.variables import as_dataset
from hpcphase.simulation.network import Network
from hpcphase.simulation.populations import Group
from hpcphase.simulation.wiring import Pathway
from hpcphase.workflows.networks.job import NetworkJob
from hpcphase.workflows.progress import open_progress

PHASES = 512
DISAGREES = 0.05  # direct pulses with the adjoint, over the PRC's peak
DETUNED = 0.1  # the source's period, over the target's
STRONG = 0.1  # the peak of Γ, over the frequency


class ReductionRequest(NamedTuple):
    period: float | None
    target: str | None
    source: str | None
    link: str | None


def run_reduction(
    job: NetworkJob,
    request: ReductionRequest,
    out: FilePath | None,
    *,
    overwrite: bool,
    progress: bool | None,
) -> tuple[xr.Dataset, bool]:
    """The result, and whether it was there already."""
    if (period := request.period) is not None:
        check_positive("period", period)
    group, pathway = _choose(job, request)
    ends = (pathway.source.cell.name, pathway.link) if pathway else (None, None)
    request = ReductionRequest(period and float(period), group.cell.name, *ends)
    identity, inputs = job.identity("reduce", request), job.file.inputs
    with (
        claim_unless_done(Path(out), identity, inputs, overwrite=overwrite)
        if out
        else nullcontext() as workspace,
        open_progress(progress) as report,
        threadpool_limits(1),
        job.file.blamed(),
    ):
        if out and not workspace:
            return open_result(out).load(), True
        result = _reduce(job.network, group, pathway, request.period, report)
        others = [_flags(it) for it in job.network.pathways if it is not pathway]
        asked = request._asdict() | {"other_pathways": others}
        asked["wanted_period"] = asked.pop("period")
        result.attrs = job.provenance("reduce", request) | asked | result.attrs
        if workspace:
            workspace.publish(result)
    return result, False


def _choose(job: NetworkJob, request: ReductionRequest) -> tuple[Group, Pathway | None]:
    groups, pathways = {it.cell.name: it for it in job.network.groups}, job.network.pathways
    check_choice("target", request.target, list(groups))
    check_choice("source", request.source, list(groups))
    check_choice("link", request.link, list(job.spec.links) or ["(the file has no links)"])
    fitting = [
        it
        for it in pathways
        if request.target in (None, it.target.cell.name)
        and request.source in (None, it.source.cell.name)
        and request.link in (None, it.link)
    ]
    if fitting:
        return fitting[0].target, fitting[0]
    if request.source or request.link:
        choices = listing([_flags(it) for it in pathways], 8) or "none"
        raise InputError(f"The network has no such link. It has: {choices}.")
    return groups[request.target or next(iter(groups))], None


def _flags(pathway: Pathway) -> str:
    ends = f"--source {pathway.source.cell.name} --target {pathway.target.cell.name}"
    return f"--link {pathway.link} {ends}"


def _reduce(
    network: Network, group: Group, pathway: Pathway | None, period: float | None, report: Report
) -> xr.Dataset:
    cell = group.cell
    report("Finding the limit cycle", 0, 2)
    cycle = tune(find_cycle(cell), period) if period else find_cycle(cell)
    report("Giving direct pulses", 1, 2)
    direct = direct_response(cycle, min(network.dt, cell.model.dt), tables=network.tables)
    every = len(cycle.path) // PHASES

    doubts, weight, terms = list[str](), np.nan, np.full(HARMONICS + 1, UNKNOWN)
    if pathway:
        alike = pathway.synaptic or pathway.source is group
        source = cycle if alike else find_cycle(pathway.source.cell)
        doubts.extend(_doubts_of_link(pathway, source.period, cycle.period))
        weight = float(np.abs(pathway.weights).mean()) * (-1 if pathway.weights.max() < 0 else 1)
        terms = weight * unit_coupling(pathway.terms, cycle, source)
        terms *= delayed(pathway.delay / source.period)
    values = coupling_variables(terms, 2 * np.pi * np.arange(PHASES) / PHASES) | {
        "variable": np.array([str(x) for x in cell.variables], object),
        "period": cycle.period,
        "drive": cycle.cell.parameters.get(cell.drive, np.nan),
        "cycle": cycle.path[::every],
        "multipliers": cycle.multipliers,
        "prc": cycle.prc[::every],
        "pulse_phase": direct.phase,
        "prc_direct": direct.lasting,
        "prc_next": direct.next_spike,
        "link_weight": weight * (pathway.sign if pathway else 1),
    }
    adjoint = cycle.prc[:, cycle.flow.marker]
    at_pulses = adjoint[np.round(direct.phase / (2 * np.pi) * len(adjoint)).astype(int)]
    gap = float(np.abs(direct.lasting - at_pulses).max() / (np.abs(adjoint).max() or 1))
    result = as_dataset(values, cell.model.time_unit, "reduce")
    result.attrs = {
        "marker": str(cell.marker),
        "drive": cell.model.drive,
        "direct_gap": None if np.isnan(gap) else gap,
    }
    result.attrs["warnings"] = [*doubts, *_doubts(cycle, direct, gap, values["coupling"])]
    return result


def _doubts_of_link(pathway: Pathway, source: float, target: float) -> Iterator[str]:
    if pathway.weights.min() < 0 < pathway.weights.max():
        yield "This link has weights of both signs. Γ is for a positive one of their mean size."
    if abs(source / target - 1) > DETUNED:
        yield (
            f"The source's period is {source:.4g} and the target's {target:.4g}. Γ is an average "
            "for nearly equal periods, and says little of this pair."
        )


def _doubts(cycle: LimitCycle, direct: Direct, gap: float, coupling: Any) -> Iterator[str]:
    if cycle.error > ACCURATE:
        yield f"The adjoint is resolved only to {cycle.error:.1%}: the cycle has very sharp turns."
    if np.isnan(gap):
        yield "The direct pulses blew up, so nothing checks the adjoint. Set a smaller dt."
    elif not direct.settled:
        yield (
            f"The cycle attracts so slowly (multiplier {cycle.multipliers[0]:.5f}) that the "
            "direct pulses had not settled. A phase model holds only for very weak input."
        )
    elif gap > DISAGREES:
        yield (
            f"Direct pulses and the adjoint differ by {gap:.0%} of the PRC's peak. The step dt "
            "may be too coarse for the pulses, or its equations not smooth enough for the adjoint."
        )
    if (share := np.abs(coupling).max() * cycle.period / (2 * np.pi)) > STRONG:
        yield (
            f"One link changes the frequency by up to {share:.0%}. Γ is a theory of weak coupling, "
            "and will be only a rough guide."
        )
