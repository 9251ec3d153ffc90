"""The probability that each link changes, given how common changes are in its network."""

import numpy as np
from scipy.special import softmax

from hpcphase.arrays import Floats

# The prior probabilities that no link changes, and that none has a rival's course
NO_CHANGE, NO_RIVAL = 0.9, 0.5
MOST_CHANGING, MOST_RIVALS = 0.05, 0.4  # shares of the pairs; or one pair of two
SHARES = 4  # that are tried for each


def change_probability(change: Floats, rival: Floats, pairs: int) -> Floats:
    """From the log Bayes factors of a change and of its rivals, of some of so many ``pairs``.

    The shares of the pairs that have each are unknown, and averaged over. So the more pairs there
    are, the less likely is a change in each; but where some change, others may.
    """
    known, probability = np.isfinite(change), np.full(len(change), np.nan)
    (changing, first), (rivals, second) = (
        _shares(none, most, pairs)
        for none, most in ((NO_CHANGE, MOST_CHANGING), (NO_RIVAL, MOST_RIVALS))
    )
    changing, rivals = changing[:, None, None], rivals[:, None]
    with np.errstate(divide="ignore"):
        changes = np.log(changing) + change[known]
        others = np.logaddexp(np.log1p(-changing - rivals), np.log(rivals) + rival[known])
    either = np.logaddexp(changes, others)
    weight = softmax(either.sum(axis=2) + np.log(np.outer(first, second)))
    probability[known] = np.tensordot(weight, np.exp(changes - either)).clip(0, 1)
    return probability


def _shares(none: float, most: float, pairs: int) -> tuple[Floats, Floats]:
    """From none, and then from one pair up to the most; with their prior probabilities."""
    least = min(1 / pairs, MOST_RIVALS)
    shares = np.append(0, np.geomspace(least, max(most, least), SHARES))
    return shares, np.append(none, np.full(SHARES, (1 - none) / SHARES))
