"""Connectivity between groups of units (Matsuki et al. 2024, equation 31)."""

import numpy as np

from hpcphase.arrays import Flags, Floats
from hpcphase.results.pairs import PairList


def group_connectivity(weight: Floats, pairs: PairList, members: Flags) -> Floats:
    """[target group, source group]: the pairs' summed weights, over the sum of all their sizes."""
    known, shape = np.nan_to_num(weight) * pairs.distinct, (pairs.n_units, pairs.n_units)
    if pairs.is_complete:
        matrix = known.reshape(shape)
    else:
        from scipy.sparse import csr_array

        matrix = csr_array((known, (pairs.target, pairs.source)), shape)
    return members @ matrix @ members.T / (np.abs(known).sum() or np.nan)
