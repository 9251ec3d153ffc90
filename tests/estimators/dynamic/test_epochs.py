"""Conditions that are compared by link, and for a whole network."""

import numpy as np
import pytest

from hpcphase import InputError, Signals, infer
from tests.synthetic import flows


@pytest.fixture
def table(tmp_path):
    def write(text):
        (path := tmp_path / "epochs.csv").write_text(text)
        return path

    return write


@pytest.fixture(scope="module")
def pair():
    """Both links are off for the middle 200 of 600 periods."""
    settings = {"units": 2, "inputs": 1, "weight": 0.15, "spread": 0.1, "cycles": 600}
    return flows.changing_network(3, lambda share: not 1 / 3 < share < 2 / 3, **settings).runs[0]


def test_each_links_weight_is_found_in_each_condition(pair, table):
    epochs = table("name,start,stop\non,0,200\noff,200,400\non,400,500\nlate,500,600\n")
    result = infer(pair.as_phases(), method="dynamic", epochs=epochs)
    assert result.epoch.values.tolist() == ["on", "off", "late"]
    for link in (result.isel(target=0, source=1), result.isel(target=1, source=0)):
        assert np.all(np.abs(link.epoch_weight - [0.15, 0, 0.15]) < 3.3 * link.epoch_weight_sd)
        # Over a time T, the error is √(4 D / T).
        expected = 0.15 * np.sqrt(2 / np.array([300, 200, 100]))
        np.testing.assert_allclose(link.epoch_weight_sd, expected, rtol=0.3)
        assert link.epoch_p_value.loc["on", "off"] < 1e-6
        assert link.epoch_p_value.loc["on", "late"] > 0.001
    assert np.all(np.abs(result.mean_coupling - [0.15, 0, 0.15]) < 3.5 * result.mean_coupling_sd)


def test_epochs_hold_in_every_trial_and_may_state_their_unit(pair, table):
    time = np.tile(pair.time[:3000], 2)
    phases = np.vstack([pair.phases[:3000], pair.phases[:2999:-1] * -1])
    trials = Signals(phases, time, trial=np.arange(6000) // 3000, kind="phases", time_unit="s")
    epochs = table("condition,start_ms,end_ms\non,0,200000\noff,200000,300000\n")
    result = infer(trials, method="dynamic", epochs=epochs)
    assert result.epoch_stop.values.tolist() == [200, 300]
    off = result.sel(epoch="off").isel(target=0, source=1)
    assert off.epoch_weight_sd == pytest.approx(0.15 * np.sqrt(2 / 200), rel=0.3)


@pytest.mark.parametrize("during", [flows.SLICE_COUPLING, 0.0])
def test_a_network_too_short_for_links_still_has_a_mean_coupling(table, during):
    """The signal is noisier in the middle, which least squares would take for more coupling."""
    epochs = table("before,0,5\nduring,5,10\nafter,10,18\n")
    result = infer(flows.slice_of_cells(0, during, 0.3), method="dynamic", epochs=epochs)
    assert result.weight.isnull().sum() == 200 * 199
    change = result.mean_coupling[1] - result.mean_coupling[0]
    error = result.mean_coupling_difference_sd[0, 1]
    assert abs(change - (during - flows.SLICE_COUPLING)) < 3 * error < flows.SLICE_COUPLING


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,0,300\nb,200,600\n", r"'a' \(0 to 300\) and 'b' \(200 to 600\) overlap"),
        ("a,0,300\nb,600,300\n", "'b' .* must stop after it starts"),
        ("a,0,300\na,300,600\n", "1 epoch, and comparing needs two"),
        ("a,0,300\nb,3000,6000\n", "'b' holds 0 cycles"),
        ("name,start,stop\na,0,300\nb,300,later\n", "line 3: stop is 'later'"),
        ("name,start\na,0\nb,300\n", "no column 'stop'"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(pair, table, text, cause):
    with pytest.raises(InputError, match=cause):
        infer(pair.as_phases(), method="dynamic", epochs=table(text))
