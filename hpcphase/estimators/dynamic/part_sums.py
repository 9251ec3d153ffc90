"""A target's likelihood in each part of a recording, and the prior of its constants."""

import numpy as np

from hpcphase.arrays import Flags, Floats, Integers
from hpcphase.estimators.dynamic.evidence import COSINES
from hpcphase.estimators.dynamic.smoother import Change, PartSums, Smoother
from hpcphase.estimators.flow.design import FlowDesign
from hpcphase.estimators.flow.regression import SpeedRegression, broad_prior, even_draw
from hpcphase.estimators.flow.terms import columns_of

PSEUDO_STEPS = 60  # that have the usual noise, when a part's own is judged
NEIGHBOURS = 2  # parts on either side, which share in that judgement


def part_sums(regression: SpeedRegression, edges: Integers, changes: list[Change]) -> PartSums:
    """Each part counts by its own noise, which a drug or a fading signal may change."""
    design, (gram, product) = regression.design, regression.sums(edges)
    power = np.diff(np.append(0, np.cumsum(regression.innovation**2))[edges])
    found, usual = (
        np.convolve(it, np.ones(2 * NEIGHBOURS + 1))[NEIGHBOURS:-NEIGHBOURS] + PSEUDO_STEPS
        for it in (power, np.diff(edges))
    )
    variance = np.maximum(found / usual, 1)
    ridge = np.full(len(design.columns), broad_prior(design, gram.sum(axis=0)))
    sums = PartSums(gram / variance[:, None, None], product / variance[:, None], ridge)
    return _with_modest_harmonics(_calibrated(Smoother.of(sums, changes), design.slow), design)


def _calibrated(smoother: Smoother, slow: Flags) -> PartSums:
    """For the noise that the parts show at the terms' frequencies, if the filter expects less.

    The slow terms and the frequency share one factor, and the fast terms another.
    """
    gram, product, ridge = smoother.sums

    def expected(gram: Floats, states: Floats) -> Floats:
        return np.einsum("kcd,kd->kc", gram, states)

    drawn, fitted = smoother.states(even_draw(len(smoother.mean))), smoother.states()
    scatter = np.sum((product - expected(gram, drawn)) ** 2, axis=0)
    nominal, excess = np.einsum("kcc->c", gram), np.ones(len(scatter))
    for columns in (np.append(0, columns_of(slow)), columns_of(~slow)):
        excess[columns] = max(scatter[columns].sum() / (nominal[columns].sum() + 1e-300), 1)
    # Scaling the likelihood about its peak leaves the fit where it is.
    left, gram = (
        (product - expected(gram, fitted)) / excess,
        gram / np.sqrt(np.outer(excess, excess)),
    )
    return PartSums(gram, left + expected(gram, fitted), ridge)


def _with_modest_harmonics(sums: PartSums, design: FlowDesign) -> PartSums:
    """Where a phase difference hardly turns, its m-th harmonic is taken to be 1 / m of its first.

    A pair that locks in phase and later in antiphase fits a constant sin 2ψ as well as it fits a
    sin ψ that changes sign. This prior prefers the second.
    """
    terms, harmonic = design.terms, design.terms.harmonic
    higher = (harmonic > 1) & (design.turns * design.cycles < harmonic * COSINES / 2)
    if not higher.any():
        return sums
    columns, ridge = columns_of(higher), sums.ridge.copy()
    ridge[columns] += np.einsum("kcc->c", sums.gram)[columns]
    steady = Smoother.of(sums._replace(ridge=ridge), [])
    first = columns_of(harmonic == 1)
    clear = np.maximum(steady.mean[first] ** 2 - np.sum(steady.root[:, first] ** 2, axis=0), 0)
    power = np.bincount(np.repeat(terms.sources[harmonic == 1, 0], 2), clear, len(design.units))
    variance = np.repeat(power[terms.sources[higher, 0]] / harmonic[higher] ** 2, 2)
    ridge[columns] = 1 / (1 / ridge[columns] + variance)
    return sums._replace(ridge=ridge)
