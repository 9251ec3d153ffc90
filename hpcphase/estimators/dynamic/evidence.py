"""The evidence that one term's coefficients change.

A link that grows, fades or changes sign moves along a line in the plane of its cosine and its sine.
A recorded unit that stands in for an unrecorded one of like frequency goes round in that plane
instead, as the two drift apart. So a change must outdo such a rotation, as well as constancy.
"""

from typing import NamedTuple

import numpy as np

from hpcphase.arrays import Floats, Integers
from hpcphase.estimators.dynamic import priors
from hpcphase.estimators.dynamic.priors import log_mean_exp
from hpcphase.estimators.dynamic.smoother import Smoother

COSINES = 24  # so changes that come and go over a dozen times are not seen
ANGLES = np.arange(4) * np.pi / 4
RIVAL = 0.05  # the prior odds of a rotation, or of a change too small to count, against constancy


class TermEvidence(NamedTuple):
    change: float  # log Bayes factors against constancy
    rival: float
    direction: Floats  # of the change, among all the columns


def weigh_term(smoother: Smoother, columns: Integers, least: float) -> TermEvidence:
    """A change of under the ``least`` size counts as a rival, since misfit could give it."""
    parts, size = smoother.sums.product.shape
    basis = priors.cosines(parts, COSINES)
    precision, score = smoother.information_of(columns, basis)
    count = basis.shape[1]
    sizes = priors.SIZES * standard_error(smoother, columns)
    walk = priors.drift_spectrum(count, *priors.RANDOM_WALK)

    both = np.tile(walk, 2)
    rotation = priors.evidence_of_drift(precision, score, both, sizes)
    prior = np.diag((sizes[rotation.argmax()] * both) ** -2)
    moves = np.linalg.solve(precision + prior, score).reshape(2, count)
    spread = moves @ score.reshape(2, count).T
    angles = ANGLES + np.arctan2(spread[0, 1] + spread[1, 0], spread[0, 0] - spread[1, 1]) / 2
    lines = np.column_stack([np.cos(angles), np.sin(angles)])
    pairs = (lines[:, :, None] * lines[:, None]).reshape(-1, 4)
    blocks = precision.reshape(2, count, 2, count).swapaxes(1, 2).reshape(4, -1)
    precision, score = (pairs @ blocks).reshape(-1, count, count), lines @ score.reshape(2, count)

    steps = basis.T @ priors.switches(parts) / parts
    switch = priors.evidence_of_each(np.sum(precision @ steps * steps, 1), score @ steps, sizes)
    top = switch.max(axis=-1)
    switch = top + np.log(np.mean(np.exp(switch - top[..., None]), axis=-1))
    either = np.logaddexp(priors.evidence_of_drift(precision, score, walk, sizes), switch) - np.log(
        2
    )

    direction, large = np.zeros(size), (sizes >= least)[:, None]
    direction[columns] = lines[either.max(axis=0).argmax()]
    change, small = (log_mean_exp(np.where(it, either, -1e9)) for it in (large, ~large))
    return TermEvidence(change, np.logaddexp(log_mean_exp(rotation), small), direction)


def standard_error(smoother: Smoother, columns: Integers) -> float:
    """Of a constant coefficient, if no other were fitted."""
    return float(smoother.sums.gram[:, columns, columns].sum(axis=0).mean() + 1e-300) ** -0.5


def log_bayes_factor(terms: list[TermEvidence]) -> float:
    """That one of a link's terms changes, against constancy and the rivals together."""
    change, rival = (log_mean_exp(np.array([it[k] for it in terms])) for k in range(2))
    return change - float(np.logaddexp(np.log1p(-RIVAL), np.log(RIVAL) + rival))
