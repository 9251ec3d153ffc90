"""One oscillator that is seen twice is one source, and two in step are not."""

import numpy as np
import pytest

from hpcphase import Signals, infer
from tests.helpers import from_trains
from tests.synthetic.mixtures import WAVES, as_recorded, crosstalk, network, seen_twice
from tests.synthetic.signals import kuramoto_phases


def fit(recording, **options):
    return infer(recording, method="circle-map", fdr=0.002, workers=1, **options)


def units_by_code(result):
    return {it["code"]: it["units"] for it in result.attrs["diagnostics"]}


@pytest.mark.parametrize(
    "settings", [{"wave": "inverted"}, {"wave": "spiky"}, {"wave": "square", "noise": 0.25}]
)
def test_a_copy_is_named_and_its_oscillator_keeps_its_links(settings):
    signals, truth = seen_twice(1, spread=0.06, **settings)
    result = fit(signals)
    assert result.copy_of.values.tolist() == ["", "", "", "", "0"]
    assert units_by_code(result)["duplicate_channel"] == ["0", "4"]
    assert not {"not_fitted", "no_overlap"} & units_by_code(result).keys()
    assert np.array_equal(result.connected, truth)
    assert result.weight[4].isnull().all()
    assert abs(result.period[4] / result.period[0] - 1) < 0.01


def test_copies_that_are_kept_are_fitted_and_still_named():
    result = fit(seen_twice(2, cycles=200)[0], keep_mixing=True)
    assert units_by_code(result)["duplicate_channel"] == ["0", "4"]
    assert result.weight.notnull().all()


def test_a_recording_of_nothing_but_copies_has_no_links():
    result = infer(seen_twice(3, cycles=200)[0], units=["0", "4"], workers=1)
    assert not result.connected.any()
    assert list(units_by_code(result)) == ["duplicate_channel"]


def test_a_copy_that_picks_up_other_neighbours_is_found_once_they_are_removed():
    signals, truth = crosstalk(9, 5, inputs=1, spread=0.06)
    values = signals.values
    lead = values[:, 0] + 0.3 * values[:, 2]
    result = fit(as_recorded(np.random.default_rng(0), np.column_stack([values, lead]), 0.02, 2))
    assert units_by_code(result)["duplicate_channel"] == ["0", "5"]
    assert np.array_equal(result.connected, np.pad(truth, (0, 1)))


def test_the_cleaner_copy_is_fitted():
    signals, _ = seen_twice(4, wave="sine", noise=0.01, gains=1, phase_noise=0.03)
    values = signals.values
    values[:, 0] += 0.4 * np.random.default_rng(0).standard_normal(len(values))
    assert fit(Signals(values, signals.time)).copy_of.values.tolist() == ["4", "", "", "", ""]


@pytest.mark.parametrize(("delay", "wave"), [(0.15, "skewed"), (0.4, "spiky"), (1, "sine")])
def test_a_delayed_follower_is_no_copy(delay, wave):
    assert not any(fit(seen_twice(5, delay=delay, wave=wave)[0]).copy_of.values)


@pytest.mark.parametrize("wave", ["sine", "spiky"])
@pytest.mark.parametrize("weight", [[[0, 0.1], [0.1, 0]], [[0, 0], [0.8, 0]]])
def test_tightly_synchronised_oscillators_are_no_copies(weight, wave):
    rng = np.random.default_rng(6)
    _, phases = kuramoto_phases(rng, np.array([1, 1.02]), np.array(weight), 500)
    result = fit(as_recorded(rng, WAVES[wave](phases), 0.05, 1))
    assert result.locking.min() > 0.98
    assert not any(result.copy_of.values)


def test_two_leads_of_a_heart_are_one_source_and_its_pulse_is_another():
    rng, time = np.random.default_rng(7), np.arange(0, 200, 0.004)
    beats = np.cumsum(0.8 + 0.02 * rng.standard_normal(260))
    since = time - beats[np.searchsorted(beats[1:] - 0.2, time)]

    def bump(at, width):
        return np.exp(-(((since - at) / width) ** 2))

    breath = np.sin(1.7 * time)
    first = bump(0, 0.012) + 0.2 * bump(0.25, 0.05)
    second = bump(-0.01, 0.01) - bump(0.015, 0.012) + (0.6 + 0.2 * breath) * bump(0.25, 0.08)
    values = np.column_stack([first, second, bump(0.3, 0.12)])
    result = fit(Signals(values + 0.02 * rng.standard_normal(values.shape), time))
    assert units_by_code(result)["duplicate_channel"] == ["0", "1"]


def test_a_spike_train_that_was_sorted_twice_keeps_its_links():
    rng = np.random.default_rng(8)
    phases, truth = network(rng, 4, inputs=1, spread=0.06)
    trains = [np.interp(np.arange(7, it[-1], 2 * np.pi), it, range(len(it))) for it in phases.T]
    copy = trains[0][rng.random(len(trains[0])) < 0.9]
    spikes = from_trains([*trains, copy + 0.03 * rng.standard_normal(len(copy))])
    result = fit(spikes)
    assert result.copy_of.values.tolist() == ["", "", "", "", "0"]
    assert sum("same instant" in it for it in result.attrs["warnings"]) == 1
    assert units_by_code(result)["duplicate_unit"] == ["0", "4"]
    assert np.array_equal(result.connected, np.pad(truth, (0, 1)))
