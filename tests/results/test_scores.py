import numpy as np
import pytest

from hpcphase.results.estimate import Estimate
from hpcphase.results.link_measure import LinkMeasure
from hpcphase.results.pairs import PairList
from hpcphase.results.scores import area_under_curve, matthews, score
from hpcphase.results.truth import Truth


def test_matthews_is_the_papers_formula():
    found, true = np.repeat([[1, 1, 0, 0], [1, 0, 1, 0]], [6, 2, 3, 20], axis=1).astype(bool)
    assert matthews(found, true) == pytest.approx((6 * 20 - 2 * 3) / np.sqrt(8 * 9 * 22 * 23))
    assert matthews(found & False, true) == 0
    assert np.isnan(matthews(found, true & False))


def test_auc_counts_ordered_pairs_and_halves_ties():
    rng = np.random.default_rng(0)
    rank, true = rng.integers(0, 5, 60), rng.random(60) < 0.3
    gaps = rank[true][:, None] - rank[~true]
    assert area_under_curve(rank, true) == pytest.approx(np.mean((np.sign(gaps) + 1) / 2))


def test_the_distance_counts_true_harmonics_that_were_not_fitted():
    cos = np.array([[0, 0], [1.0, 0]])[..., None]
    estimate = {"connected": cos[..., 0] > 0, "weight": cos[..., 0]}
    estimate |= {"coupling_cos": cos, "coupling_sin": 0 * cos}
    truth = Truth(("a",), ("b",), cos=np.array([[4.0, 0]]), sin=np.array([[0, 4.0]]))
    pairs, units = PairList.every(2), ("a", "b")
    values = {name: pairs.take(it) for name, it in estimate.items()}
    listed = Estimate(values, units, "spikes", None, np.ones(2, bool), pairs=pairs)
    scores = score(listed, LinkMeasure.WEIGHT, truth.among(units))
    assert scores["l2_distance"].reshape(2, 2).tolist() == [[0, 0], [5, 0]]
    assert scores["mcc"] == pytest.approx(1)
