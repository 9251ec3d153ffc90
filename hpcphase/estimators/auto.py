"""The method to use when none is named. No other module decides that."""

from typing import NamedTuple

import numpy as np

from hpcphase.estimators.circle_map import CircleMap
from hpcphase.estimators.conjugate import Conjugate
from hpcphase.estimators.protocol import Estimator
from hpcphase.estimators.shared.options import LinkTestOptions
from hpcphase.estimators.sparse import Sparse
from hpcphase.phase.cycles import is_unlike
from hpcphase.phase.phased import IN_STEP, PhasedRecording

AUTOMATIC_OPTIONS = LinkTestOptions  # what may be given while the method is still to be chosen
TYPICAL_CHOICE = Sparse()  # stands in for the automatic choice when a study's cost is estimated
MANY_PAIRS = 0.1  # a share of the pairs
CYCLES_PER_SOURCE, FEWEST_TO_POOL = 5, 50
MOST_WORK = 1e8  # cycles x units³, about half a minute of `conjugate` on one core
MOST_TO_POOL = 1e6  # cycles x units, for which each worker of `sparse` holds a quarter of a GB


class Choice(NamedTuple):
    estimator: Estimator
    reason: str


def choose_by_kind(kind: str) -> Choice | None:
    """None if the choice has to wait for the phases."""
    return Choice(Sparse(), "the default for spikes") if kind == "spikes" else None


def choose_by_phases(phased: PhasedRecording, options: LinkTestOptions) -> Choice:
    """A false discovery rate rules out `sparse`, which gives probabilities instead of tests."""
    cycles, locking, tested = phased.cycles, phased.locking, options.fdr is not None
    units = cycles.rhythmic()
    pairs = np.triu_indices(len(units), 1)
    periods, length = cycles.mean_period[units], float(np.median(cycles.counts()[units]))
    unlike = is_unlike(periods[:, None] / periods)[pairs]
    locked = np.mean(locking[np.ix_(units, units)][pairs] > IN_STEP)
    spiky = cycles.sampled_phases is None or cycles.sampled_phases.is_sampled[units].mean() < 0.5

    if not tested and unlike.mean() > 2 * MANY_PAIRS:
        ratio = periods.max() / periods.min()
        return Choice(Sparse(), f"the periods differ by a factor of up to {ratio:.1f}")
    if not tested and spiky and length >= FEWEST_TO_POOL:
        return Choice(Sparse(), "the traces are spiky, so each cycle is one observation")
    if locked >= MANY_PAIRS:
        share = "the pair keeps" if len(units) == 2 else f"{locked:.0%} of the pairs keep"
        return Choice(CircleMap(), f"{share} nearly in step, which hides the shape of coupling")
    if length < FEWEST_TO_POOL:
        return Choice(CircleMap(), f"{length:.0f} cycles are too few for more than a sinusoid")
    if not tested and length < CYCLES_PER_SOURCE * len(units):
        return Choice(Sparse(), f"{length:,.0f} cycles of {len(units):,} units call for pooling")
    if length * len(units) ** 3 > MOST_WORK:
        if not tested and length * len(units) <= MOST_TO_POOL:
            return Choice(Sparse(), f"{len(units):,} units are too many to fit each pair freely")
        return Choice(CircleMap(), "the other methods would take too long on so large a recording")
    return Choice(
        Conjugate(), "the phase differences go all the way round, showing the shape of coupling"
    )
