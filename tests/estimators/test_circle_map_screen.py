"""`circle-map` and the search for crosstalk where they screen, here among few units."""

import numpy as np
import pytest
import xarray as xr
from scipy.stats import f

from hpcphase import infer
from hpcphase.estimators.circle_map import screen
from hpcphase.estimators.shared.windows import Windows
from hpcphase.phase.screening import find_cycles
from tests.helpers import codes_of, from_trains
from tests.synthetic import mixtures
from tests.synthetic.signals import wide_network


@pytest.fixture(autouse=True)
def screened(monkeypatch):
    modules = "crosstalk", "separator", "mixture"
    for module in ("estimators.circle_map.fit", *(f"phase.mixing.{it}" for it in modules)):
        monkeypatch.setattr(f"hpcphase.{module}.MOST_JOINT", 20)


@pytest.fixture(scope="module")
def linked():
    return wide_network(0, 40, inputs=2, cycles=500, weight=0.02, spread=0.1)


def test_each_step_is_the_f_test_of_adding_a_source():
    rng = np.random.default_rng(0)
    cycles = find_cycles(from_trains(np.cumsum(rng.normal(1, 0.05, (6, 200)), axis=1)))
    windows, sources = Windows.of(cycles, 1.0), np.arange(1, 6)
    rows = np.flatnonzero(np.isfinite(windows.advance[0]))
    phasors = windows.phasors(np.arange(6))
    search = screen._Selection(cycles, windows, phasors, 0, sources, rows)
    search.enter(2)
    advance = windows.advance[0, rows] - windows.advance[0, rows].mean()
    base = [np.ones(len(rows)), *(np.append(np.zeros(k), advance[:-k]) for k in range(1, 5))]
    terms = [[it.real, it.imag] for it in (phasors[1:] * phasors[0].conj())[:, rows]]

    def misfit(columns):
        return np.linalg.lstsq(np.transpose(columns), advance)[1][0]

    for place in (0, 1, 3, 4):
        ratio = misfit(base + terms[2]) / misfit(base + terms[2] + terms[place])
        expected = -f.logsf((ratio - 1) * (len(rows) - 9) / 2, 2, len(rows) - 9)
        assert search.surprise()[place] == pytest.approx(expected, rel=0.01)
    variance = misfit(base + terms[2]) / (len(rows) - 7)
    best = int(search.surprise().argmax())
    with_best = misfit(base + terms[2] + terms[best]) / (len(rows) - 9)
    assert search.overfit(np.array([best])) == pytest.approx(variance / with_best, rel=1e-4)


def test_uncoupled_units_get_no_links_from_fewer_cycles_than_unknowns():
    result = infer(wide_network(0, 60, inputs=0, cycles=60)[0], method="circle-map")
    assert result.p_value.count() == 60 * 59
    assert result.p_value.min() < 0.05  # a test that never rejects would find no links either
    assert not result.connected.any()


def test_links_pass_the_screen_and_get_their_weights(linked):
    signals, wiring = linked
    result = infer(signals, method="circle-map")
    links, dropped = result.connected.values, result.screened_out.values
    assert dropped.mean() > 0.5
    assert not dropped[wiring].any()
    assert links[wiring].mean() > 0.9
    assert links[~wiring].sum() <= 2
    assert np.mean(result.weight.values[wiring]) == pytest.approx(0.02, rel=0.15)
    assert abs(result.alpha) < 0.1
    assert "alpha_misfit" not in codes_of(result)
    assert np.all(result.p_value.values[dropped] == 1)
    assert not result.weight.values[dropped].any()


def test_only_the_targets_are_fitted_and_threads_change_no_bit(linked):
    signals, wiring = linked
    alone, threads = (
        infer(signals, method="circle-map", targets=["3", "17"], workers=it) for it in (1, 2)
    )
    xr.testing.assert_identical(alone, threads)
    np.testing.assert_array_equal(alone.connected[[3, 17]], wiring[[3, 17]])
    assert np.flatnonzero(alone.observations).tolist() == [3, 17]
    assert alone.continuous_weight.isnull().all()
    assert "weights_saturated" not in codes_of(alone)


def test_a_target_with_more_inputs_than_there_is_room_for_is_not_judged(linked, monkeypatch):
    monkeypatch.setattr(screen, "MOST_ENTERED", 1)
    result = infer(linked[0], method="circle-map", targets=["3", "17"])
    assert result.p_value.isnull().all()
    assert not result.screened_out.any()
    assert "The screen has room" in result.warnings[codes_of(result).index("too_many_sources")]


@pytest.mark.parametrize("share", [0, 0.2])
def test_crosstalk_is_found_in_fewer_cycles_than_a_joint_regression_needs(share):
    signals, _ = mixtures.crosstalk(0, 40, share, cycles=110, spread=0.2)
    result = infer(signals, method="circle-map")
    expected = mixtures.leak_matrix(np.random.default_rng(0), 40, share, "neighbour")
    np.testing.assert_allclose(result.crosstalk, expected, atol=share / 5)
    assert not result.connected.any()
