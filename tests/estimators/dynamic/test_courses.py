"""`dynamic`, and the check for change in other fits, on oscillators whose courses are known."""

import numpy as np
import pytest
import xarray as xr

from hpcphase import Signals, Spikes, infer, sweep
from tests.helpers import codes_of
from tests.synthetic import confounds, flows
from tests.synthetic.flows import changing_network
from tests.synthetic.irregular import answering, as_spikes, joined, poisson_train

SMALL = {"units": 4, "inputs": 1, "weight": 0.2, "spread": 0.06, "cycles": 400}


@pytest.fixture(scope="module")
def flipping():
    (run,), (weight,) = changing_network(0, flows.flip, **SMALL)
    return run, weight


@pytest.mark.parametrize("form", ["as_phases", "as_signals", "as_spikes"])
def test_links_that_flip_are_found_and_followed(flipping, form):
    run, weight = flipping
    result = infer(recording := getattr(run, form)(), method="dynamic")
    assert result.connected.values[weight != 0].all()
    assert result.connected.values[weight == 0].sum() <= 1  # as the false discovery rate allows
    np.testing.assert_array_equal(result.change_probability > 0.5, weight != 0)
    true = weight[..., None] * np.where(result.part_time < 200, 1, -1)
    assert np.corrcoef(true.ravel(), result.weight_course.values.ravel())[0, 1] > 0.9
    assert np.mean(np.abs(result.weight_course - true) <= 3 * result.weight_course_sd) > 0.97
    assert "coupling_changes" in codes_of(infer(recording))


def test_the_tutorials_example_is_followed_from_phases_and_from_signals():
    (run,) = flows.tutorial_pair(0)
    result = infer(run.as_phases(), method="dynamic")
    time = result.part_time.values
    assert result.connected.values.tolist() == [[False, True], [False, False]]
    # A window of 100 s leaves an error of √(0.03 / 100) in ω, and √2 times that in the weight.
    frequency, weight = result.frequency_course[0], result.weight_course[0, 1]
    assert np.sqrt(np.mean((frequency - flows.tutorial_frequency(time)) ** 2)) < 0.0173 * 1.3
    assert np.sqrt(np.mean((weight - flows.tutorial_weight(time)) ** 2)) < 0.0245 * 1.3
    np.testing.assert_allclose(result.frequency_course[1], 4.53, atol=0.015)
    np.testing.assert_allclose(2 * result.noise, [0.03, 0.01], rtol=0.1)

    waves = infer(run.as_signals(0.02), method="dynamic")
    true = flows.tutorial_weight(waves.part_time.values)
    assert np.corrcoef(waves.weight_course[0, 1], true)[0, 1] > 0.95


def test_constant_coupling_is_seldom_called_changing():
    """At a rate of 5%, 4 of 24 would come by chance once in 30 times."""
    steady = changing_network(1, runs=12, **SMALL).runs
    wandering = changing_network(2, runs=12, **SMALL | {"units": 3, "wander": 0.15}).runs
    fits = [infer(it.as_spikes(), method="dynamic") for it in steady + wandering]
    assert sum("coupling_changes" in codes_of(it) for it in fits) <= 3


def test_a_follower_is_no_changing_cause():
    for seed in range(3):
        result = infer(confounds.follower(seed).recording, method="dynamic")
        assert result.connected.values.tolist() == [[False, False], [True, False]]
        assert "coupling_changes" not in codes_of(result)


def test_units_that_start_one_by_one_under_a_ramp_get_no_links():
    rng, time = np.random.default_rng(0), np.linspace(0, 300, 30_000)
    trains = []
    for onset in np.linspace(0, 150, 10):
        drive = np.where(time > onset, 0.8 + (time - onset) / 400, 0) * (1 + 0.1 * np.sin(time / 3))
        turns = np.cumsum(drive) * time[1]
        marks = np.cumsum(rng.normal(1, 0.1, 600))
        trains.append(np.interp(marks[marks < turns[-1]], turns, time))
    result = infer(as_spikes(trains), method="dynamic")
    assert not (result.change_probability > 0.5).any()
    assert np.nanmax(np.abs(result.weight_course)) < 2 * np.pi
    assert result.frequency_course[-1, :5].isnull().all()


def test_the_check_sees_a_synapse_between_irregular_cells_stop():
    rng, duration = np.random.default_rng(0), 200_000
    source = poisson_train(rng, 10, duration)
    steady, stopping = (
        joined(poisson_train(rng, 8, duration), answering(rng, heard, 0.3, 2, 1.5))
        for heard in (source, source[source < duration / 2])
    )
    result = infer(as_spikes([source, steady, stopping]))
    assert result.method == "point-process"
    assert np.argwhere(result.change_probability.values > 0.5).tolist() == [[2, 0]]
    assert "coupling_changes" in codes_of(result)


def test_the_unit_of_time_does_not_matter(flipping):
    spikes = flipping[0].as_spikes()
    seconds, milliseconds = (
        infer(Spikes(scale * spikes.time, spikes.unit_index), method="dynamic")
        for scale in (1, 1000)
    )
    np.testing.assert_allclose(1000 * milliseconds.weight_course, seconds.weight_course, atol=0.01)
    np.testing.assert_allclose(milliseconds.part_time, 1000 * seconds.part_time)


@pytest.mark.parametrize(
    ("method", "course"), [("dynamic", "weight_course"), ("surface", "forcing")]
)
def test_workers_and_studies_give_the_same_bits(flipping, client, tmp_path, method, course):
    run = flipping[0]
    np.savez(path := tmp_path / "waves.npz", signals=np.sin(run.phases), rate=1 / run.time[1])
    alone = infer(path, method=method, workers=1)
    xr.testing.assert_equal(infer(path, method=method, cluster=client), alone)
    study = {"recording": str(path), "fixed": {"method": method}, "keep": [course, "part_time"]}
    kept = sweep(study, tmp_path / "study.zarr", cluster=client)
    np.testing.assert_array_equal(kept[course].squeeze(), alone[course])
    np.testing.assert_array_equal(kept.part_time.squeeze(), alone.part_time)


@pytest.mark.parametrize("cycles", [6, 300])
def test_the_order_parameters_course_has_its_times(cycles):
    """Two waves beat, so their order parameter is |cos(Δω t / 2)| on the recording's clock."""
    time, beat = 500 + np.arange(40 * cycles) / 40, 0.6 / cycles
    waves = np.sin(2 * np.pi * np.outer(time, [1, 1 + beat]))
    result = infer(Signals(waves, time), groups={"both": ["0", "1"]}, keep_mixing=True)
    assert "part_time" in result.order_course.coords
    assert "part_time" in result.group_course.coords
    expected = np.abs(np.cos(np.pi * beat * result.part_time))
    np.testing.assert_allclose(result.order_course, expected, atol=0.05)


def test_trials_whose_clocks_start_again_are_laid_end_to_end():
    time = infer(confounds.trials_in_step(0, trials=4).recording).part_time.values
    assert np.all(np.diff(time) > 0)
    assert time[-1] - time[0] == pytest.approx(4 * 34 * confounds.BEAT, rel=0.05)
