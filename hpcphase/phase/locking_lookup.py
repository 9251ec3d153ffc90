"""The phase-locking values of a network that is too large for a matrix of them."""

import numpy as np

from hpcphase.arrays import Floats, Integers
from hpcphase.phase.phased import PhasedRecording
from hpcphase.results.locking_values import LockingValues
from hpcphase.results.pairs import PairList

WORTH_A_MATRIX = 0.1  # a share of all the pairs, past which looking up each is slower


def locking_values(phased: PhasedRecording) -> LockingValues:
    """Those of `PhasedRecording.variables`, each found when it is asked for."""
    locking, units = phased.pair_locking, np.arange(phased.cycles.n_units)
    is_copy = np.zeros(len(units), bool)
    if phased.merged:
        is_copy = phased.channel_variables["copy_of"] != ""

    def at(pairs: PairList) -> Floats:
        many = len(pairs) > WORTH_A_MATRIX * len(units) ** 2
        means = pairs.take(locking.matrix) if many else locking.at(pairs.target, pairs.source)
        return np.where(is_copy[pairs.target] | is_copy[pairs.source], np.nan, np.abs(means))

    def rows(targets: Integers) -> Floats:
        return np.where(is_copy[targets, None] | is_copy, np.nan, np.abs(locking.rows(targets)))

    others = locking.partners != units[:, None]
    highest = np.fmax.reduce(np.abs(locking.phasors), axis=1, where=others, initial=0)
    return LockingValues(at, rows, highest, locking.n_apart > 0)
