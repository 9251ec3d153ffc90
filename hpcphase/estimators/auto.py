"""Which estimator suits a recording of signals."""

from typing import NamedTuple

import numpy as np

from hpcphase.arrays import Floats
from hpcphase.phase.cycles import Cycles, is_unlike

IN_STEP, MANY_PAIRS = 0.5, 0.1  # a locking value; a share of the pairs
CYCLES_A_SOURCE, FEWEST_TO_POOL = 5, 50
MOST_WORK = 1e8  # cycles x units³, about half a minute of `conjugate` on one core
MOST_TO_POOL = 1e6  # cycles x units, for which each worker of `sparse` holds a quarter of a GB


class Choice(NamedTuple):
    method: str
    reason: str


def choose_method(cycles: Cycles, locking: Floats, *, tested: bool = False) -> Choice:
    """If links must be ``tested``, `sparse` is ruled out, since it gives probabilities instead."""
    units = cycles.rhythmic()
    pairs = np.triu_indices(len(units), 1)
    periods, length = cycles.mean_period[units], float(np.median(cycles.counts()[units]))
    unlike = is_unlike(periods[:, None] / periods)[pairs]
    locked = np.mean(locking[np.ix_(units, units)][pairs] > IN_STEP)
    spiky = cycles.track is None or cycles.track.tracked[units].mean() < 0.5

    if not tested and unlike.mean() > 2 * MANY_PAIRS:
        ratio = periods.max() / periods.min()
        return Choice("sparse", f"the periods differ by a factor of up to {ratio:.1f}")
    if not tested and spiky and length >= FEWEST_TO_POOL:
        return Choice("sparse", "the traces are spiky, so each cycle is one observation")
    if locked >= MANY_PAIRS:
        share = "the pair keeps" if len(units) == 2 else f"{locked:.0%} of the pairs keep"
        return Choice("circle-map", f"{share} nearly in step, which hides the shape of coupling")
    if length < FEWEST_TO_POOL:
        return Choice("circle-map", f"{length:.0f} cycles are too few for more than a sinusoid")
    if not tested and length < CYCLES_A_SOURCE * len(units):
        return Choice("sparse", f"{length:,.0f} cycles of {len(units):,} units call for pooling")
    if length * len(units) ** 3 > MOST_WORK:
        if not tested and length * len(units) <= MOST_TO_POOL:
            return Choice("sparse", f"{len(units):,} units are too many to fit each pair freely")
        return Choice("circle-map", "the other methods would take too long on so large a recording")
    return Choice(
        "conjugate", "the phase differences go all the way round, showing the shape of coupling"
    )
