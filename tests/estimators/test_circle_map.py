import numpy as np
import pytest

from hpcphase import Signals, infer, simulate
from tests.helpers import preset
from tests.synthetic.signals import kuramoto_phases

WEIGHT = 0.01 * np.array([[0, 1, 0, 0], [0, 0, -1, 0], [1.5, 0, 0, 0], [0, 1, 1, 0]])
FREQUENCY, LINKS = np.array([1, 1.02, 0.97, 1.03]), ([0, 1], [1, 0])


@pytest.fixture(scope="module")
def sampled():
    return kuramoto_phases(np.random.default_rng(0), FREQUENCY, WEIGHT, 2000, alpha=0.4)


def plain_fit(time, phases, step):
    """The paper's regression, at every α of a fine grid."""
    sampled = np.array([np.interp(np.arange(0, time[-1], step), time, it) for it in phases.T]).T
    speed, best = np.diff(sampled, axis=0) / step, (np.inf,)
    for alpha in np.arange(0.2, 0.6, 0.005):
        fits = []
        for target in range(4):
            design = np.sin(sampled[:-1] - sampled[:-1, [target]] + alpha)
            design[:, target] = 1
            fits.append(np.linalg.lstsq(design, speed[:, target])[:2])
        best = min(best, (sum(np.log(it[1][0]) for it in fits), alpha, [it[0] for it in fits]))
    return best[1], np.array(best[2])


@pytest.mark.parametrize("method", ["circle-map", "naive"])
def test_it_gives_the_numbers_of_the_plain_version(sampled, method):
    time, phases = (it[:20_000] for it in sampled)
    result = infer(Signals(phases, time, kind="phases"), method=method)
    assert result.step == pytest.approx(0.25 if method == "naive" else result.period.mean())
    # The windows open at the last sample before any phase is zero.
    first = np.argmax(np.diff(phases // (2 * np.pi), axis=0).any(axis=1))
    alpha, fitted = plain_fit(time[: len(time) - first], phases[first:], result.step.item())
    assert result.alpha == pytest.approx(alpha, abs=0.01)
    np.testing.assert_allclose(result.weight + np.diag(result.frequency), fitted, atol=2.5e-4)


def test_it_recovers_a_network_within_its_errors(sampled):
    result = infer(Signals(np.sin(sampled[1]), sampled[0]), method="circle-map")
    pairs = ~np.eye(4, dtype=bool)
    z = (result.weight.values - WEIGHT)[pairs] / result.weight_sd.values[pairs]
    assert 0.5 < np.sqrt(np.mean(z**2)) < 1.7  # the root of χ² over its 12 degrees
    assert np.array_equal(result.connected, WEIGHT != 0)
    assert result.alpha == pytest.approx(0.4, abs=3 * result.alpha_sd.item() + 0.03)
    assert np.all(np.abs(result.frequency - FREQUENCY) < 4 * result.frequency_sd)
    np.testing.assert_allclose(result.noise, 0.05**2 / 2, rtol=0.25)


def test_it_works_on_spikes(network):
    result = infer(network.spikes, method="circle-map", truth=network.truth)
    assert result.auc > 0.95
    assert result.false_positives <= 1


def pair(name, changes, method=None, *, folder):
    simulate(preset(name), folder / "run", overrides=changes, overwrite=True)
    result = infer(folder / "run", method=method)
    return result, (result.weight / result.true_weight).values[LINKS].mean()


@pytest.mark.parametrize(("coupling", "least"), [(0.01, 0.85), (0.05, 0.65)])
def test_a_winfree_pair_misleads_only_the_naive_method(tmp_path, coupling, least):
    changes = {"links.both_ways.weight": coupling}
    result, ratio = pair("winfree_pair", changes, folder=tmp_path)
    assert result.method == "circle-map"
    assert least < ratio < 1.1
    assert result.continuous_weight.values[LINKS].mean() == pytest.approx(coupling, rel=0.15)
    assert any("too small" in it for it in result.attrs["warnings"]) == (coupling == 0.05)
    naive = infer(tmp_path / "run", method="naive").weight.values[LINKS].mean()
    assert (naive > 2 * coupling) == (coupling == 0.05)


@pytest.mark.parametrize(("detuning", "locked"), [(0.0, True), (0.05, False)])
def test_a_kuramoto_pair_misleads_the_naive_method_when_locked(tmp_path, detuning, locked):
    changes = {"cells.pair.drive": [1, 1 + detuning]}
    result, ratio = pair("kuramoto_pair", changes, folder=tmp_path)
    assert result.method == ("circle-map" if locked else "conjugate")
    assert ratio == pytest.approx(0.8 if locked else 1, abs=0.2)  # two standard errors
    assert any("smooths" in it for it in result.attrs["warnings"]) == locked
    naive = infer(tmp_path / "run", method="naive").weight.values[LINKS].mean() / 0.01
    assert (abs(naive - 1) > 0.4) == locked


def test_links_with_different_shifts_are_flagged():
    weight = 0.02 * np.array([[0, np.exp(0.6j)], [np.exp(-0.6j), 0]])
    time, phases = kuramoto_phases(np.random.default_rng(0), np.array([1, 1.07]), weight, 500)
    result = infer(Signals(np.sin(phases), time), method="circle-map")
    assert any("do not share one phase shift" in it for it in result.attrs["warnings"])
