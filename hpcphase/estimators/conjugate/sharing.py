"""Many fits of one target from one FᵀF.

Fewer sources and fewer harmonics are its sub-matrices, and shorter recordings its partial sums.
"""

from collections.abc import Sequence

import numpy as np

from hpcphase.estimators.conjugate.fit import (
    add_weights,
    best_model,
    candidate_orders,
    sampling_step,
)
from hpcphase.estimators.conjugate.otsu import decide_by_power
from hpcphase.estimators.shared.sums import gather_sums
from hpcphase.estimators.work_sharing import RecordingPart, WorkSharing
from hpcphase.phase.cycles import Cycles
from hpcphase.results.edges import NetworkFit, TargetFit


class SharedSums(WorkSharing):
    """Fits only the posterior means, which are all that a study scores."""

    varied = ("harmonics", "seed")
    values_per_pair = 10

    def part_seconds(self, sources: int) -> float:
        return 3e-4 + 3e-7 * sources**3

    def fit_target(
        self, cycles: Cycles, target: int, parts: Sequence[RecordingPart]
    ) -> list[TargetFit]:
        step = sampling_step(cycles, parts[0].options.step)
        sources = np.setdiff1d(np.concatenate([part.units for part in parts]), target)
        orders = [candidate_orders(part.options.harmonics, sampled=False) for part in parts]
        harmonics = max(int(each[-1]) for each in orders)
        fits, sums, reached = {}, None, -np.inf
        for index in sorted(range(len(parts)), key=lambda index: parts[index].stop):
            units, stop, _ = parts[index]
            if sums is None or stop > reached:
                more = gather_sums(cycles, target, sources, step, harmonics, span=(reached, stop))
                sums, reached = more if sums is None else sums + more, stop
            seen = units[units != target]
            places, most = np.searchsorted(sources, seen), int(orders[index][-1])
            best = best_model(sums.of_sources(places, len(sources), most), orders[index])
            pairs = {"coupling_cos": best.mean[:, 0::2], "coupling_sin": best.mean[:, 1::2]}
            frequency = best.posterior.mean[0] + 2 * np.pi / cycles.mean_period[target]
            own = {"harmonics": best.harmonics, "frequency": frequency}
            fits[index] = TargetFit(target, seen, pairs, own)
        return [fits[index] for index in range(len(parts))]

    def combine(self, fits: Sequence[TargetFit], n_units: int) -> NetworkFit:
        fit = NetworkFit.of(fits, n_units)
        decide_by_power(fit)
        add_weights(fit)
        return fit
