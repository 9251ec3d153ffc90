"""The check for change, on fits that are lists of edges."""

import numpy as np
import pytest
from scipy.stats import chi2

from hpcphase.estimators.dynamic import screen
from hpcphase.estimators.dynamic.check import check_for_change
from hpcphase.estimators.shared.windows import Windows
from hpcphase.execution.task_map import serial_map
from hpcphase.phase.phased import PhasedRecording
from hpcphase.results.edges import NetworkFit
from tests.synthetic import flows


@pytest.fixture(scope="module")
def flipping():
    settings = {"units": 5, "inputs": 1, "weight": 0.2, "spread": 0.06, "cycles": 400}
    (run,), (weight,) = flows.changing_network(0, flows.flip, **settings)
    return PhasedRecording.of_spikes(run.as_spikes()), weight


def test_the_screen_is_the_scatter_of_the_stretches_in_any_blocks(flipping, monkeypatch):
    monkeypatch.setattr(screen, "TARGETS_PER_TASK", 2)
    monkeypatch.setattr(screen, "SOURCES_AT_ONCE", 3)
    units = np.arange(5)
    found = screen.ChangeScreen.of(Windows.of(flipping[0].cycles, 2 * np.pi), units)
    expected = np.zeros((5, 5))
    for target, source in np.argwhere(units[:, None] != units):
        pull = found.advance[target] * found.phasors[target].conj() * found.phasors[source]
        for count in (3, 8, 20):
            sums = np.array([it.sum() for it in np.array_split(pull, count)])
            widest = np.linalg.eigvalsh(count * np.cov(sums.real, sums.imag, bias=True))[-1]
            chance = 3 * np.sqrt(count) * chi2.sf(2 * count * widest, count - 1)
            expected[target, source] = max(expected[target, source], -np.log(chance))
    assert expected.max() > 5
    np.testing.assert_allclose([*map(found.surprise, units)], expected, atol=1e-3)
    np.testing.assert_allclose(found.greatest_surprise(units, serial_map), expected.max(1), 1e-4)


def test_a_changing_pair_that_the_fit_left_out_is_added_for_its_targets_only(flipping):
    phased, weight = flipping
    targets = np.array([1, 3])
    unlinked = np.array(
        [np.flatnonzero((weight[it] == 0) & (np.arange(5) != it))[0] for it in targets]
    )
    pairs = {"weight": np.full(2, 1e-3), "connected": np.zeros(2, bool), "p_value": np.ones(2)}
    fit = NetworkFit(5, targets, targets, unlinked, pairs, {})
    probability = check_for_change(phased, fit)
    probability = fit.matrix(probability)
    np.testing.assert_array_equal(
        probability > 0.5, (weight != 0) & np.isin(range(5), targets)[:, None]
    )
    assert fit.matrix(fit.pairs["weight"])[targets, unlinked].tolist() == [1e-3, 1e-3]
    assert np.isnan(fit.pairs["p_value"]).sum() == 2
