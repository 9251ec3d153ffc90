"""`surface`, on oscillators whose function of two or three phases is known."""

import numpy as np
import pytest

from hpcphase import InputError, Signals, Spikes, infer
from hpcphase.estimators.flow.whitening import NoiseFilter
from tests.helpers import codes_of
from tests.synthetic import confounds, flows
from tests.synthetic.flows import winfree_forcing, winfree_pair, winfree_response

ONE_WAY = [[False, True], [False, False]]
GRID = np.linspace(0, 2 * np.pi, 48, endpoint=False)
TRUE = 0.15 * np.outer(winfree_response(GRID), winfree_forcing(GRID))


def fit(recording, **options):
    return infer(recording, method="surface", **options)


@pytest.fixture(scope="module")
def runs():
    return winfree_pair(0, duration=800, runs=12)


@pytest.mark.parametrize("form", ["as_phases", "as_signals"])
def test_a_winfree_pair_gives_its_surface_and_both_factors(runs, form):
    result = fit(getattr(runs[1], form)())
    pair, size = result.isel(target=0, source=1), winfree_forcing(GRID).std()
    assert result.connected.values.tolist() == ONE_WAY
    assert np.corrcoef(pair.coupling_surface.values.ravel(), TRUE.ravel())[0, 1] > 0.95
    response, forcing = 0.15 * size * winfree_response(GRID), winfree_forcing(GRID) / size
    for name, true in (("response", response), ("forcing", forcing)):
        assert np.linalg.norm(pair[name] - true) < 0.1 * np.linalg.norm(true)
        assert np.all(np.abs(pair[name] - true) < 4 * pair[f"{name}_sd"])
    assert pair.product_share > 0.97
    assert pair.surface_order == 2
    assert abs(pair.strength - np.sqrt(2) * TRUE.std()) < 3 * pair.weight_sd
    # -cos a cos b holds -cos(b - a) / 2.
    assert abs(pair.resonance.loc[1, 1] - 0.075) < 3 * pair.resonance_sd.loc[1, 1]
    assert 0.3 < pair.directionality_low <= pair.directionality <= pair.directionality_high
    assert pair.directionality_high == pytest.approx(1)
    assert result.directionality[1, 0] == -pair.directionality


def test_the_bands_cover(runs):
    """A surface has about 20 free terms, so 12 of them give the cover to about 1.4%."""
    pairs = [fit(it.as_phases()).isel(target=0, source=1) for it in runs]
    cover = np.mean(
        [np.abs(it.coupling_surface - TRUE) < 1.96 * it.coupling_surface_sd for it in pairs]
    )
    assert 0.90 < cover < 0.98


def test_a_pulse_gets_a_higher_order_and_its_mean_effect():
    def pulse(phase):
        return 3 * np.exp(5 * (np.cos(phase) - 1))

    (run,) = winfree_pair(1, noise=0.03, duration=500, step=0.02, forcing=pulse)
    pair = fit(run.as_phases()).isel(target=0, source=1)
    true = 0.15 * np.outer(winfree_response(GRID), pulse(GRID))
    assert pair.surface_order >= 5
    assert np.std(pair.coupling_surface.values - true) < 0.08 * true.std()


@pytest.mark.parametrize("periods", [(1, 1.02), (1, 2), (1, 3.7)])
def test_absent_links_have_even_p_values(periods):
    """Of 40 at a level of 5%, over 6 would come by chance once in 300 times."""
    absent = winfree_pair(2, (0, 0), periods, duration=200, runs=20)
    p_value = [fit(it.as_phases()).p_value.values[[0, 1], [1, 0]] for it in absent]
    assert np.sum(np.less(p_value, 0.05)) <= 6


def test_with_no_noise_there_is_no_reverse_link():
    (run,) = winfree_pair(3, (0.3, 0), noise=0, duration=150)
    result = fit(run.as_phases())
    assert result.connected.values.tolist() == ONE_WAY
    np.testing.assert_allclose(result.coupling_surface[0, 1], 2 * TRUE, atol=0.02)


def test_events_give_the_slow_terms_and_say_so(runs):
    result = fit(runs[0].as_spikes())
    pair = result.isel(target=0, source=1)
    assert pair.connected
    assert {"slow_terms_only", "source_too_fast"} <= set(codes_of(result))
    assert pair.response.isnull().all()
    assert np.corrcoef(pair.forcing, winfree_forcing(GRID))[0, 1] > 0.9
    assert result.too_fast[1, 0]
    assert result.p_value[1, 0].isnull()


def test_a_stimulus_whose_frequency_steps_is_not_driven_by_its_cell():
    rng, times = np.random.default_rng(0), []
    for trial, period in enumerate(np.linspace(0.75, 1.5, 12)):
        cell = [0.0]
        while cell[-1] < 100:
            cell.append(
                cell[-1] + 1 - 0.1 * np.sin(2 * np.pi * cell[-1] / period) + rng.normal(0, 0.05)
            )
        times += [(it, 0, trial) for it in cell] + [
            (it, 1, trial) for it in np.arange(0, 100, period)
        ]
    time, unit, trial = np.transpose(times)
    for method in ("surface", "dynamic"):
        result = infer(Spikes(time, unit.astype(int), trial.astype(int)), method=method)
        assert result.connected.values.tolist() == ONE_WAY


def test_a_cue_and_a_recorded_common_input_make_no_links():
    assert not fit(confounds.trials_in_step(0, response=0.05).recording).connected.any()

    # The slow unit only follows the input, which drives the fast one too.
    def speed(time, phases):
        drive = 1.7 * time + 2 * np.sin(time / 7)
        return np.array(
            [6.3 + 0.3 * np.cos(drive) + 0 * phases[0], 1.7 + 2 * np.sin(drive - phases[1])]
        )

    (run,) = flows.integrate(0, speed, np.full(2, 0.1), 500, 0.04)
    common = Signals(
        np.cos(1.7 * run.time + 2 * np.sin(run.time / 7))[:, None], run.time, units=["input"]
    )
    assert fit(run.as_phases()).connected[0, 1]
    assert not fit(run.as_phases(), covariates=common).connected[0, 1]


def test_a_lock_of_two_to_one_is_named():
    def speed(_, phases):
        return np.array([6.3 + 0.4 * np.sin(2 * phases[1] - phases[0]), 3.1 + 0 * phases[1]])

    (run,) = flows.integrate(0, speed, np.full(2, 0.05), 300, 0.04)
    result = fit(run.as_phases())
    locking = result.resonance_locking[0, 1]
    assert locking.loc[1, 2] == pytest.approx(
        abs(np.exp(1j * (run.phases @ [-1, 2])).mean()), abs=0.01
    )
    assert locking.loc[1, 1] < 0.05
    assert "0 and 1 (2:1)" in result.warnings[codes_of(result).index("resonant_locking")]
    assert not result.connected[1, 0]


@pytest.mark.parametrize(("links", "joint"), [(0.2, 0), (0, 0.12), (0.2, 0.12)])
def test_a_joint_effect_is_told_from_two_links(links, joint):
    (run,) = flows.three_units(0, links, joint, duration=400)
    result = fit(run.as_phases(), triplets=True)
    assert np.argwhere(result.connected.values).tolist() == [[0, 1], [0, 2]] * bool(links)
    assert np.argwhere(result.triplet_connected.values).tolist() == [[0, 1, 2], [0, 2, 1]] * bool(
        joint
    )
    assert result.triplet_strength.loc["0", "1", "2"] == pytest.approx(joint, abs=0.04)


def test_triplets_need_three_units(runs):
    with pytest.raises(InputError, match="--triplets is for 3 to 12 units"):
        fit(runs[0].as_phases(), triplets=True)


def test_the_noise_filter_whitens_each_stretch_from_its_start():
    rng = np.random.default_rng(0)
    noise = rng.standard_normal((2000, 10))
    noise[:, 0] /= np.sqrt(1 - 0.7**2)
    for step in range(1, 10):
        noise[:, step] += 0.7 * noise[:, step - 1]
    depth = np.tile(np.arange(10), 2000)
    white = NoiseFilter.of(noise.ravel(), depth, 0)(noise.ravel(), depth).reshape(noise.shape)
    np.testing.assert_allclose(np.corrcoef(white.T), np.eye(10), atol=0.15)
    np.testing.assert_allclose(white.var(axis=0), 1, rtol=0.25)
