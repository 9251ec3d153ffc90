"""Crosstalk and common references are found and undone, and clean signals are left alone."""

import numpy as np
import pytest

from hpcphase import InputError, Signals, infer
from hpcphase.phase.finding import phases_of_signals
from hpcphase.phase.signals.channel import PhaseRequest
from hpcphase.workflows.inference.job import prepare_job
from hpcphase.workflows.inference.settings import InferenceSettings
from tests.synthetic.mixtures import (
    amplitude_oscillators,
    common_average,
    common_electrode,
    crosstalk,
    leak_matrix,
)


def codes(result):
    return {it["code"] for it in result.attrs["diagnostics"]}


def found(signals):
    requests = [PhaseRequest()] * len(signals.units)
    return phases_of_signals(signals, requests, 1, lambda *_: None).channel_variables


def fit(signals, **options):
    return infer(signals, method="circle-map", fdr=0.002, workers=1, **options)


@pytest.mark.parametrize(
    ("make", "settings"),
    [
        (crosstalk, {"share": 0.3}),
        (crosstalk, {"layout": "dense", "gains": 5, "noise": 0.2}),
        (crosstalk, {"wander": 0.15, "waves": ("skewed", "spiky", "square")}),
        (common_average, {}),
        (common_average, {"dropped": 1, "gains": 2, "waves": ("skewed",)}),
        (common_average, {"share": 0.2}),
        (common_electrode, {"size": 2}),
    ],
)
def test_the_wiring_is_found_through_a_mixing(make, settings):
    signals, truth = make(1, 6, inputs=1, spread=0.06, **settings)
    result = fit(signals)
    assert np.array_equal(result.connected, truth)
    assert "unmixed_signals" in codes(result)
    assert result.unmixed.all()
    assert not result.missing_samples.any()


@pytest.mark.parametrize("make", [crosstalk, common_average])
def test_a_mixing_that_is_kept_invents_links_and_says_so(make):
    signals, _ = make(2, 6)
    kept, unmixed = (infer(signals, keep_mixing=it, fdr=0.002) for it in (True, None))
    assert (kept.connected.any(), unmixed.connected.sum()) == (True, 0)
    assert codes(kept) & {"mixed_signals", "unmixed_signals"} == {"mixed_signals"}
    assert codes(unmixed) & {"mixed_signals", "unmixed_signals"} == {"unmixed_signals"}
    assert not kept.unmixed.any()


@pytest.mark.parametrize(("units", "spread"), [(2, 0.1), (4, 0.6), (5, 0.01), (24, 0.1)])
def test_the_shares_are_stored(units, spread):
    signals, _ = crosstalk(3, units, layout="next", gains=3, spread=spread, cycles=300)
    true = leak_matrix(np.random.default_rng(0), units, 0.2, "next")
    np.testing.assert_allclose(found(signals)["crosstalk"], true, atol=0.02)


def test_the_size_of_a_reference_is_stored():
    variables = found(common_electrode(4, size=0.5, cycles=200)[0])
    np.testing.assert_allclose(variables["common_reference"], 0.5, atol=0.03)


@pytest.mark.parametrize(
    ("make", "settings"),
    [
        (crosstalk, {"wander": 0.3}),
        (crosstalk, {"waves": ("skewed", "spiky"), "spread": 0.5}),
        (crosstalk, {"spread": 0.005, "noise": 0}),
        (amplitude_oscillators, {}),
        (amplitude_oscillators, {"attraction": 0.1}),
        (amplitude_oscillators, {"attraction": 1, "coupling": 0.06}),
        (amplitude_oscillators, {"attraction": 0.1, "coupling": 0.03j, "units": 2}),
    ],
)
def test_clean_signals_are_left_alone_though_links_move_amplitudes(make, settings):
    signals, _ = make(5, share=0, inputs=1, **settings)
    result = fit(signals)
    assert result.equals(fit(signals, keep_mixing=True))
    assert not codes(result) & {"mixed_signals", "unmixed_signals", "duplicate_channel"}


@pytest.mark.parametrize("settings", [{"units": 3}, {"dropped": 6}, {"units": 4, "wander": 0.2}])
def test_a_reference_that_few_channels_cannot_fix_is_a_serious_matter(settings):
    result = fit(common_average(6, **settings)[0])
    assert "mixed_signals" in codes(result)
    assert not result.unmixing_reliable


@pytest.mark.parametrize("make", [crosstalk, common_average])
def test_trials_holes_and_useless_channels(make):
    signals, truth = make(7, 6, inputs=1, spread=0.06, cycles=600)
    values, rng = signals.values + 50, np.random.default_rng(0)
    values[rng.random(values.shape) < 0.01] = np.nan
    values[3000:3400, 2] = np.nan
    values = np.column_stack([values, np.ones(len(values))])
    result = fit(Signals(values, rate=4, trial=np.arange(len(values)) // 1000))
    assert np.array_equal(result.connected[:6, :6], truth)
    assert result.unmixed.values.tolist() == [True] * 6 + [False]


def test_the_time_unit_and_the_workers_do_not_matter():
    signals, _ = common_average(8, 5, share=0.2, cycles=200)
    seconds = fit(signals)
    assert seconds.identical(infer(signals, method="circle-map", fdr=0.002, workers=2))
    milliseconds = fit(Signals(signals.values, 1000 * signals.time))
    np.testing.assert_array_equal(milliseconds.crosstalk, seconds.crosstalk)
    np.testing.assert_allclose(1000 * milliseconds.weight, seconds.weight, atol=1e-6)


def test_only_keeping_the_mixing_is_another_job():
    signals, _ = crosstalk(0, 2, cycles=20)
    default, off, on = (
        prepare_job(signals, None, InferenceSettings.of(keep_mixing=it)).identity
        for it in (None, False, True)
    )
    assert default == off != on
    with pytest.raises(InputError, match="true or false"):
        infer(signals, keep_mixing="no")
