"""Connectivity between groups of units (Matsuki et al. 2024, equation 31)."""

import numpy as np

from hpcphase.arrays import Flags, Floats


def group_connectivity(weight: Floats, members: Flags) -> Floats:
    """[target group, source group]: the summed weights, over the sum of all their sizes."""
    known = np.nan_to_num(weight) * ~np.eye(len(weight), dtype=bool)
    return members @ known @ members.T / (np.abs(known).sum() or np.nan)
