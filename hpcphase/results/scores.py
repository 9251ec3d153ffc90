"""An estimate beside the truth."""

from collections.abc import Mapping

import numpy as np

from hpcphase.arrays import Flags, Floats, Variables
from hpcphase.results.estimate import Estimate
from hpcphase.results.fourier import strength
from hpcphase.results.link_measure import LinkMeasure
from hpcphase.results.links import link_rank
from hpcphase.results.truth import TruePairs


def correlation(first: np.ndarray, second: np.ndarray, zeros: int = 0) -> float:
    """Pearson's, with so many further ``zeros`` in both. It is NaN if either is constant."""
    if not all(np.any(it != (0 if zeros else it[0])) for it in (first, second)):
        return np.nan
    if not zeros:
        return float(np.corrcoef(first, second)[0, 1])
    both = np.array([first, second], float)
    sums = both.sum(axis=1)
    scatter = both @ both.T - np.outer(sums, sums) / (len(first) + zeros)
    return float(np.clip(scatter[0, 1] / np.sqrt(scatter[0, 0] * scatter[1, 1]), -1, 1))


def matthews(found: Flags, true: Flags, unlisted: int = 0) -> float:
    """The correlation of two wirings: NaN if the truth has one class, and 0 if the guess has.

    The ``unlisted`` pairs are absent from both.
    """
    if (true.all() and not unlisted) or not true.any():
        return np.nan
    return float(np.nan_to_num(correlation(found, true, unlisted)))


def area_under_curve(
    rank: Floats, true: Flags, unlisted: Mapping[float, int] | None = None
) -> float:
    """The chance that a true link outranks an absent one, with ties as half.

    ``unlisted`` counts further absent links, by their rank.
    """
    unlisted, of_links, of_absent = unlisted or {}, rank[true], np.sort(rank[~true])
    if not (comparisons := len(of_links) * (len(of_absent) + sum(unlisted.values()))):
        return np.nan
    wins = sum(np.searchsorted(of_absent, of_links, side).sum() for side in ("left", "right"))
    wins += sum(count * np.sum(np.sign(of_links - it) + 1) for it, count in unlisted.items())
    return float(wins / 2 / comparisons)


def score(estimate: Estimate, measure: LinkMeasure, truth: TruePairs) -> Variables:
    """Over all pairs into the targets. One that was not fitted counts as not found."""
    pairs, scored = estimate.pairs, estimate.scored
    places = pairs.places(truth.target, truth.source)
    unlisted = int(estimate.wanted.sum() * (pairs.n_units - 1) - scored.sum())
    true_connected = pairs.spread(places, truth.connected)
    found, true = estimate["connected"][scored], true_connected[scored]
    cleared = estimate.cleared
    ranks = dict(
        zip(link_rank(np.array([0, np.nan]), measure), (cleared, unlisted - cleared), strict=True)
    )
    scores = {
        "true_connected": true_connected,
        "mcc": matthews(found, true, unlisted),
        "auc": area_under_curve(link_rank(estimate[measure][scored], measure), true, ranks),
        "true_positives": np.sum(found & true),
        "false_positives": np.sum(found & ~true),
        "false_negatives": np.sum(~found & true),
    }
    if truth.weight is not None:
        scores["true_weight"] = pairs.spread(places, truth.weight, 0)
        weights = np.nan_to_num(estimate["weight"][scored]), scores["true_weight"][scored]
        scores["weight_correlation"] = correlation(*weights, unlisted)
    if truth.cos is not None and truth.sin is not None and "coupling_cos" in estimate.values:
        cos, sin = pairs.spread(places, truth.cos, 0), pairs.spread(places, truth.sin, 0)
        errors = (
            _difference(estimate["coupling_cos"], cos),
            _difference(estimate["coupling_sin"], sin),
        )
        scores |= {"true_cos": cos, "true_sin": sin, "l2_distance": strength(*errors)}
        scores["true_harmonic"] = np.arange(1, cos.shape[-1] + 1)
    return scores


def without_verdicts(scores: Variables) -> Variables:
    """Where no link was sought, none was found or missed. The truth itself stays."""
    return {name: it if np.ndim(it) else np.nan for name, it in scores.items()}


def curve_error(curve: Floats, true: Floats) -> float:
    """The root of the squared error integrated over a cycle, from even samples."""
    return float(np.sqrt(2 * np.pi * np.mean((curve - true) ** 2)))


def band_coverage(low: Floats, high: Floats, true: Floats) -> float:
    """The share of the true curve that lies within the band."""
    return float(np.mean((low <= true) & (true <= high)))


def finite_mean(values: Floats, zeros: int = 0) -> float:
    """With so many further ``zeros``."""
    known = values[np.isfinite(values)]
    return float(known.sum() / (len(known) + zeros)) if len(known) + zeros else np.nan


def _difference(first: Floats, second: Floats) -> Floats:
    """Of two series of coefficients, the shorter taken as zero beyond its end."""
    difference = np.zeros((*first.shape[:-1], max(first.shape[-1], second.shape[-1])))
    difference[..., : first.shape[-1]] += first
    difference[..., : second.shape[-1]] -= second
    return difference
