from itertools import combinations

import numpy as np
import pytest

from hpcphase.phase.screening import find_cycles
from hpcphase.phase.statistics import coherence, period_statistics, phase_locking
from tests.helpers import from_trains, renewal_train


@pytest.mark.parametrize("size", [0.01, 0.3, 2.5])
def test_coherence_is_the_mean_over_pairs_of_the_definition(size):
    rng = np.random.default_rng(0)
    trains = [renewal_train(rng, period, 0.1, 200) for period in (1, 1.1, 0.9, 1.4)]
    first = min(train[0] for train in trains)
    bins = [set((train - first) // size) for train in trains]
    pairs = [len(a & b) / np.sqrt(len(a) * len(b)) for a, b in combinations(bins, 2)]
    assert coherence(find_cycles(from_trains(trains), correct=False), size) == pytest.approx(
        np.mean(pairs)
    )


def test_period_statistics_of_a_lognormal_train():
    count, jitter = 4000, 0.05
    train = renewal_train(np.random.default_rng(0), 20, jitter, count)
    found = period_statistics(find_cycles(from_trains([np.delete(train, 100)]), correct=False))
    assert found["period"][0] == pytest.approx(
        20 * np.exp(jitter**2 / 2), rel=4 * jitter / count**0.5
    )
    assert found["period_sd"][0] == pytest.approx(20 * jitter, rel=4 / (2 * count) ** 0.5)
    assert found["irregularity"][0] == pytest.approx(jitter, rel=4 / count**0.5)
    assert (found["cycles"][0], found["skipped_intervals"][0]) == (count - 3, 1)


def test_locking_is_one_at_a_fixed_lag_zero_when_detuned_and_unknown_without_overlap():
    beat = np.arange(1000.0)
    locking = phase_locking(
        find_cycles(from_trains([beat, beat + 0.3, beat * 1.0731, beat + 5000]))
    )
    np.testing.assert_allclose(locking[0], [1, 1, 0, np.nan], atol=0.05)
