"""One target's sums and link tests, against all sources or those that pass the screen."""

from typing import NamedTuple

import numpy as np

from hpcphase.arrays import Complexes, Integers, Variables
from hpcphase.estimators.circle_map.screen import screen_sources
from hpcphase.estimators.controls.decoys import DecoyPlan
from hpcphase.estimators.shared.nuisances import trial_levels
from hpcphase.estimators.shared.significance import run_link_tests
from hpcphase.estimators.shared.sums import gather_sums
from hpcphase.estimators.shared.windows import Windows
from hpcphase.phase.cycles import Cycles
from hpcphase.phase.locking import IN_STEP


class MapData(NamedTuple):
    cycles: Cycles
    windows: Windows
    plan: DecoyPlan
    step: float
    phasors: Complexes | None  # (unit, window), if the sources are screened

    def sources(self, target: int) -> Integers:
        return np.setdiff1d(self.cycles.rhythmic(), target)


def gather_target(data: MapData, target: int) -> Variables:
    sources = data.sources(target)
    if data.phasors is None:
        return _gather(data, target, sources)
    found = screen_sources(data.cycles, data.windows, data.phasors, target, sources)
    candidates = sources[found.places]
    peers = _peers(data, target, sources[found.entered], candidates)
    sums = _gather(data, target, candidates, peers)
    return sums | {
        # For two terms, this is the p-value at the larger variance, or a little more.
        "p_value": sums["p_value"] ** (1 / found.overfit) * (np.nan if found.crowded else 1),
        "diffusion": sums["diffusion"] * found.overfit,
        "sampled": np.isin(found.places, found.sampled),
    }


def _gather(
    data: MapData, target: int, sources: Integers, peers: Complexes | None = None
) -> Variables:
    cycles, windows, plan, step, _ = data
    sums = gather_sums(cycles, target, sources, step, 1, trial_levels(cycles, target))
    tests = run_link_tests(cycles, windows, plan, target, sources, 1, fields=peers)
    return vars(sums) | tests._asdict() | {"sources": sources}


def _peers(data: MapData, target: int, entered: Integers, candidates: Integers) -> Complexes:
    """(field, window): the cleared units that keep in step with each source, taken together.

    A source may only stand in for its group, or for whatever drives that. In a fit of all sources
    the others would show this. Here their mean does.
    """
    assert data.phasors is not None
    locking, fields = data.plan.pairs, []
    for partners, means in zip(locking.partners[entered], locking.phasors[entered], strict=True):
        peers = (np.abs(means) > IN_STEP) & ~np.isin(partners, [target, *candidates])
        if peers.any():
            shares = means[peers].conj() / np.abs(means[peers]).sum()
            fields.append(shares.astype(np.complex64) @ data.phasors[partners[peers]])
    return np.reshape(fields, (-1, data.phasors.shape[1]))
