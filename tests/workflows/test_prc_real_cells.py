"""The default model, on cells that drift, pause, or do not respond at all."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from hpcphase import InputError, PulseTrials, open_result, plot, prc
from hpcphase.phase.pulsing import derive_trials
from hpcphase.recordings.sweeps import Sweep
from tests.synthetic.pulse_trials import BY_PERIOD, QUICK, TRIALS
from tests.synthetic.rig_cells import (
    PERIOD,
    TURN,
    covered,
    no_effect,
    relative_error,
    rig_cell,
    type_one,
    type_two,
)

BRIEF = {"iterations": 1200, "replicas": 6}
SEEDS = range(6)


def codes(result):
    return {it["code"] for it in result.attrs["diagnostics"]} - {"not_converged", "short_ladder"}


def mean_error(results):
    return np.mean([*map(relative_error, results)])


def table_of(cell):
    """The trials, with their preceding periods, and the baseline."""
    found = derive_trials({"": Sweep(cell.spikes, cell.pulses)})
    preceding = found.sequence.unpulsed[found.sequence.place - 1]
    return found[:2], preceding, found.sequence.baseline


@pytest.fixture(scope="module")
def steady():
    return [prc(**rig_cell(seed).times, **BRIEF) for seed in SEEDS]


def test_a_steady_cell_has_no_drift_no_outliers_and_no_warning(steady):
    assert not any(codes(it) or it["period_drift"] for it in steady)
    assert np.mean([it["type_two_probability"] for it in steady]) < 0.25
    assert sum(covered(it, name="prc_simultaneous") == 1 for it in steady) >= 5


def test_drift_is_followed(steady):
    cells = [rig_cell(seed, drift=0.08) for seed in SEEDS]
    results = [prc(**it.times, **BRIEF) for it in cells]
    assert mean_error(results) < 1.3 * mean_error(steady)
    assert not any(map(codes, results))
    assert np.mean([it["period_drift"] for it in results]) == pytest.approx(0.08 * PERIOD, rel=0.1)
    assert all(axes.has_data() for axes in plot(results[0], "periods").axes)
    by_paper = [prc(**it.times, **BRIEF, prior="skewed") for it in cells]
    assert mean_error(by_paper) > 1.5 * mean_error(results)
    assert all("drifting_rate" in codes(it) for it in by_paper)


def test_a_table_follows_drift_by_its_preceding_periods_or_its_other_trials(steady):
    own, apart = [], []
    for seed in SEEDS:
        columns, preceding, baseline = table_of(rig_cell(seed, drift=0.08))
        own.append(prc(PulseTrials(*columns, preceding_period=preceding), **BRIEF))
        apart.append(prc(PulseTrials(*columns), baseline=baseline, **BRIEF))
    assert max(mean_error(own), mean_error(apart)) < 1.6 * mean_error(steady)
    assert not any(map(codes, own))
    assert all("drifting_rate" in codes(it) for it in apart)


def test_a_stated_period_is_exact_unless_the_trials_drift():
    steady, drifting = (PulseTrials(*table_of(rig_cell(0, drift=it))[0]) for it in (0, 0.08))
    assert prc(steady, period=PERIOD, method="spline")["period_error"] == 0
    assert 0.01 < prc(drifting, period=PERIOD, method="spline")["period_error"] / PERIOD < 0.08


def adapting_sweeps(seed, adaptation):
    """100 steps of current, each with a pulse in its fourth interval."""
    rng, spikes, pulses = np.random.default_rng(seed), {}, {}
    for sweep in range(100):
        intervals = PERIOD * (1 - adaptation / (1 + np.arange(12)) ** 1.5) * rng.normal(1, 0.02, 12)
        share = rng.uniform(0, 0.98)
        pulses[sweep] = [intervals[:3].sum() + share * intervals[3]]
        intervals[3] *= 1 - type_one(TURN * share) / TURN
        spikes[sweep] = np.append(0, intervals.cumsum())
    return {"spikes": spikes, "pulses": pulses}


def test_the_course_that_sweeps_share_is_followed():
    results = [prc(**adapting_sweeps(seed, 0.4), **BRIEF) for seed in range(4)]
    assert not any(map(codes, results))
    for result in results:
        assert result["local_period"].mean() == pytest.approx(
            PERIOD * (1 - 0.4 / 8), abs=4 * result["period_error"].item()
        )
    assert np.mean([*map(covered, results)]) > 0.85
    assert np.mean([covered(it, no_effect, "prc_second") for it in results]) > 0.7
    assert "drifting_rate" in codes(prc(**adapting_sweeps(0, 0.4), method="spline"))
    assert prc(**adapting_sweeps(0, 0), method="spline")["period_drift"] == 0


@pytest.mark.parametrize(("period", "warned"), [(PERIOD, False), (1.02 * PERIOD, True)])
def test_a_stated_period_is_checked_against_the_unpulsed_intervals(period, warned):
    result = prc(**rig_cell(0).times, period=period, method="spline")
    assert codes(result) == ({"baseline_differs"} if warned else set())


def test_a_nominal_preceding_period_leaves_the_spread_to_the_trials():
    columns, *_ = table_of(rig_cell(0))
    result = prc(PulseTrials(*columns, preceding_period=0 * columns[0] + PERIOD), **QUICK)
    assert result["period_sd"] == pytest.approx(0.03 * PERIOD, rel=0.2)


@pytest.mark.parametrize(
    ("given", "message"), [([30], "the shape"), ([-1, 30], "position 0 is -1"), ("ab", "numbers")]
)
def test_bad_neighbouring_intervals_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        PulseTrials([1, 2], [30, 30], next_interval=given)


def test_neighbouring_intervals_in_another_unit_are_refused():
    trials = PulseTrials(TRIALS.pulse_time, TRIALS.interval, next_interval=TRIALS.interval / 1000)
    with pytest.raises(InputError, match=r"median next_interval is 0\.02"):
        prc(trials, **BY_PERIOD)


def test_a_cell_with_no_noise_gives_its_curve():
    cell = rig_cell(0, cv=0, every=3)
    for settings in QUICK, {"method": "spline"}, {"method": "spline", "baseline": [PERIOD] * 10}:
        assert relative_error(prc(**cell.times, **settings)) < 0.02


def test_pauses_are_set_aside(steady):
    cells = [rig_cell(seed, pauses=0.04) for seed in SEEDS]
    # One cell's mean chance is 0.0096, which a brief run cannot tell from the bound below.
    results = [prc(**it.times, iterations=24_000, replicas=6) for it in cells]
    assert mean_error(results) < 1.3 * mean_error(steady)
    for cell, result in zip(cells, results, strict=True):
        paused = cell.paused[np.searchsorted(cell.spikes, cell.pulses) - 1]
        chance = result["outlier_probability"].to_numpy()
        assert chance[paused > 0.25].min() > 0.99
        assert chance[paused == 0].mean() < 0.01
        assert codes(result) == {"trials_set_aside", "baseline_outliers"}


def test_outliers_of_one_phase_may_be_the_pulses_own_effect():
    cell = rig_cell(0)
    (pulse_time, interval), _, baseline = table_of(cell)
    # As when a pulse at the right moment sometimes skips a spike.
    skipped = np.flatnonzero(abs(pulse_time - PERIOD / 2) < 4)[::4]
    interval[skipped] += PERIOD
    result = prc(PulseTrials(pulse_time, interval), baseline=baseline, **QUICK)
    assert "outlying_trials" in codes(result)


def test_sham_pulses_on_a_wandering_beat_converge_on_zero():
    """The beat drifts, follows the breath, has premature beats, and is timed by a coarse clock."""
    rng, beat = np.random.default_rng(0), np.arange(700)
    interval = np.exp(0.006 * rng.normal(size=700).cumsum() + 0.02 * np.sin(1.4 * beat))
    spikes = np.cumsum(interval * (1 + 0.01 * rng.standard_t(3, 700)))
    spikes[rng.choice(700, 10)] -= 0.3
    spikes = np.round(spikes / 0.008) * 0.008
    result = prc(spikes=spikes, pulses=np.cumsum(rng.uniform(4, 6, 110)), replicas=12)
    assert result["converged"]
    assert covered(result, no_effect, "prc_simultaneous") == 1
    assert "no trace of a pulse" in result.attrs["warnings"][0]


def test_a_wrong_baseline_is_not_taken_for_a_response():
    columns, *_ = table_of(rig_cell(1, curve=no_effect))
    result = prc(PulseTrials(*columns), period=1.03 * PERIOD, method="spline")
    assert "as a wrong baseline would give" in result.attrs["warnings"][0]


def test_the_band_holds_the_doubt_of_a_short_baseline():
    columns, *_ = table_of(rig_cell(0))
    baseline = np.random.default_rng(0).normal(PERIOD, 0.03 * PERIOD, 12)
    result, pinned = (
        prc(PulseTrials(*columns), baseline=baseline, boundary=it, **QUICK)
        for it in ("periodic", "zero")
    )
    shift = TURN * baseline.std(ddof=1) / baseline.mean() / 12**0.5
    assert result["posterior"]["prc"].mean("phase").std() == pytest.approx(shift, rel=0.15)
    assert "short_baseline" in codes(result)
    assert pinned["prc_low"][0] == pinned["prc_high"][0] == 0


def test_the_type_and_the_peak_are_those_of_the_cell():
    result = prc(**rig_cell(0, curve=type_two).times, **BRIEF)
    phase = np.linspace(0, TURN, 1000)
    assert result["type_two_probability"] > 0.95
    assert result["peak_low"] < type_two(phase).max() < result["peak_high"]
    assert result["peak_phase_low"] < phase[type_two(phase).argmax()] < result["peak_phase_high"]


def test_the_second_order_curve_comes_from_the_next_interval():
    def second(phase):
        return -0.4 * (phase / TURN) ** 3

    cells = [rig_cell(seed, second=second, drift=0.08, pauses=0.04) for seed in range(12)]
    results = [prc(**it.times, method="spline") for it in cells]
    assert np.mean([covered(it, second, "prc_second") for it in results]) > 0.85
    assert np.mean([relative_error(it, second, "prc_second") for it in results]) < 0.3
    assert all(axes.has_data() for axes in plot(results[0], "second").axes)
    assert "prc_second" not in prc(TRIALS, period=30, method="spline")


@pytest.mark.parametrize(("size", "warned"), [(0.4, False), (1.3, True)])
def test_a_curve_on_the_causal_limit_is_warned_of(size, warned):
    def curve(phase):
        return np.minimum(size * (1 - np.cos(phase)), TURN - phase)

    assert ("causal_limit" in codes(prc(**rig_cell(0, curve=curve).times, **QUICK))) == warned


def test_a_cell_that_is_hardly_rhythmic_is_warned_of():
    spikes = np.random.default_rng(0).gamma(4, 10, 600).cumsum()
    result = prc(spikes=spikes, pulses=np.arange(100, 22_000, 200), method="spline")
    assert "irregular_cell" in codes(result)


def test_the_papers_model_has_the_posterior_of_the_first_release():
    # The numbers are from 180,000 iterations of version 0.1. The bounds are four standard errors.
    result = prc(TRIALS, **BY_PERIOD, iterations=100_000, replicas=8, prior="normal")
    draws = result["posterior"]["prc"].to_numpy().reshape(-1, 100)[:, 10::20]
    assert draws.mean(axis=0) == pytest.approx([0.257, 0.807, 1.034, 0.549, -0.172], abs=0.012)
    assert draws.std(axis=0) == pytest.approx([0.120, 0.112, 0.089, 0.0555, 0.087], rel=0.07)
    assert "outlier_probability" not in result


def test_a_default_result_of_the_first_release_is_still_that_calls(tmp_path):
    shutil.unpack_archive(Path(__file__).parents[1] / "fixtures/prc_default_v1.zip", tmp_path)
    stored, settings = open_result(tmp_path).load(), BY_PERIOD | {"iterations": 100, "replicas": 2}
    trials = PulseTrials(stored["pulse_time"], stored["interval"])
    again = prc(trials, tmp_path, **settings)
    assert again["prc"].equals(stored["prc"])
    assert "earlier_model" in codes(again)
    assert prc(trials, tmp_path, **settings, prior="normal").identical(stored)
    with pytest.raises(InputError, match="another job"):
        prc(trials, tmp_path, **settings, prior="local")
    assert "outlier_probability" in prc(trials, tmp_path, **settings, overwrite=True)
