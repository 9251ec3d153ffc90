"""The theory of a stored simulation, for an inference to be scored against."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from hpcphase.errors import InputError, counted
from hpcphase.recordings.truth import Truth
from hpcphase.reduction.theory import network_coupling
from hpcphase.simulation.network import build_network
from hpcphase.simulation.spec import NetworkSpec

HARMONICS = 16  # more than any estimate has


def with_theory(
    truth: Truth, simulation: xr.Dataset, periods: Mapping[str, float]
) -> tuple[Truth, list[str]]:
    """The truth with each link's Γ at the observed ``periods``, and what could not be had."""
    if not truth.source:
        return truth, []
    spec = NetworkSpec(**simulation.attrs["settings"])
    source, target, link, weight = (
        simulation[f"edge_{name}"].to_numpy() for name in ("source", "target", "link", "weight")
    )
    # The stored edges, not fresh draws, which a later NumPy might make differently.
    edges = {}
    for place, (name, kind) in enumerate(spec.links.items()):
        its = link == place
        edges[name] = source[its], target[its], np.abs(weight[its]) if kind.synapse else weight[its]
    observed = np.array([periods.get(str(cell), np.nan) for cell in range(spec.size)])
    try:
        with threadpool_limits(1):
            terms = np.concatenate(network_coupling(build_network(spec, edges), observed))
    except InputError as error:
        return truth, [f"There is no theory to compare with. {error}"]
    terms, doubts = terms[:, 1 : HARMONICS + 1], []
    if lost := int(
        np.sum(np.isnan(terms[:, 0]) & np.isfinite(observed[target] + observed[source]))
    ):
        doubts.append(
            f"There is no theory for {counted(lost, 'link')}: no drive gives a lone cell the "
            "period of the target."
        )
    return replace(truth, cos=terms.real, sin=-terms.imag), doubts
