"""One reduction from start to finish: choose the cells and the link, reduce them, and store it."""

from contextlib import nullcontext
from pathlib import Path
from typing import NamedTuple

import xarray as xr

from hpcphase.errors import InputError, check_choice, check_positive, listing
from hpcphase.execution.blas import one_blas_thread
from hpcphase.io.files import FilePath
from hpcphase.io.stores.store import open_result
from hpcphase.io.stores.workspace import claim_unless_done
from hpcphase.reduction.population import reduce_population
from hpcphase.simulation.populations import Group
from hpcphase.simulation.wiring import Pathway
from hpcphase.workflows.networks.job import NetworkJob
from hpcphase.workflows.progress import open_progress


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
        one_blas_thread(),
        job.file.locating_errors(),
    ):
        if out and not workspace:
            return open_result(out).load(), True
        result = reduce_population(job.network, group, pathway, request.period, report)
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
