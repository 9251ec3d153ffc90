"""The evidence that a link between irregular cells changes in time.

In each part of the recording, the target's spikes just after the source's are set against those
just before. Firing rates and shared input change both alike, and a link changes only one.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from hpcphase.arrays import Floats, Integers
from hpcphase.estimators.dynamic import priors
from hpcphase.estimators.point_process.correlograms import accumulate
from hpcphase.phase.cycles import Cycles

PARTS = 32
WINDOW = 16  # steps of lag, which hold most of a usual kernel
BEFORE, AFTER = 1, 2  # of four such windows. The outer two are flanks.
FEWEST_COUNTS = 10  # in a usual part
# A link's size against the background also moves with the rates. A change of less does not count.
LEAST_CHANGE = 0.05


def evidence_of_change(cycles: Cycles, targets: Integers, step: float) -> Iterator[Floats]:
    """(source,) for each target: the log Bayes factor, or NaN where the spikes are too few."""
    order = np.argsort(cycles.time, kind="stable")
    unit = np.repeat(np.arange(cycles.n_units, dtype=np.int32), np.diff(cycles.bounds))[order]
    time, edges = cycles.time[order], np.arange(PARTS + 1) * len(order) // PARTS
    for target in targets.tolist():
        counts, evidence = np.zeros((PARTS, cycles.n_units, 4)), np.full(cycles.n_units, np.nan)
        for part, (first, last) in zip(counts, pairwise(edges), strict=True):
            own = time[first:last][unit[first:last] == target]
            accumulate(
                own, np.ones(len(own)), time[first:last], unit[first:last], WINDOW * step, part
            )
        enough = counts[..., BEFORE : AFTER + 1].sum(axis=(0, 2)) >= FEWEST_COUNTS * PARTS
        evidence[enough] = _weigh(*counts[:, enough].transpose(2, 1, 0))
        yield evidence


def _weigh(early: Floats, before: Floats, after: Floats, late: Floats) -> Floats:
    """From the counts (source, part). A change before the source's spike is of the reverse link."""
    ours, theirs = (_contrast(it, early + late) for it in (after, before))
    return np.where(ours >= theirs, _contrast(after, before), 0)


def _contrast(first: Floats, second: Floats) -> Floats:
    """(source,): the log Bayes factor that the first's share of the counts drifts or switches."""
    total = first + second
    share = (first.sum(axis=1) + 1)[:, None] / (total.sum(axis=1) + 2)[:, None]
    weight, excess = total / (share * (1 - share)), first - share * total
    score = excess / (share * (1 - share))
    # Bursts make counts scatter more than chance, which shows between one part and the next.
    jumps = np.diff(score / np.sqrt(weight + 1e-9), axis=1)
    scatter = np.maximum(np.mean(jumps**2, axis=1, keepdims=True) / 2, 1)
    weight, score = weight / scatter, score / scatter
    sizes = np.geomspace(LEAST_CHANGE, 0.5, 6) / 2

    def precision(courses: Floats) -> Floats:
        """With a constant share fitted beside them."""
        mean = weight @ courses / np.sqrt(weight.sum(axis=1, keepdims=True) + 1e-300)
        return (courses.T * weight[:, None]) @ courses - mean[:, :, None] * mean[:, None]

    (modes, spectrum), steps = priors.drift(PARTS, None, PARTS // 4), priors.switches(PARTS)
    drift = priors.evidence_of_drift(precision(modes), score @ modes, spectrum, sizes)
    switch = priors.evidence_of_each(np.einsum("skk->sk", precision(steps)), score @ steps, sizes)
    either = priors.log_mean(drift, axis=0), priors.log_mean(switch, axis=(0, 2))
    return np.logaddexp(*either) - np.log(2)
