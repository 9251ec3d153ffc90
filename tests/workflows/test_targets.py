"""Some units, fitted against all sources."""

import numpy as np
import pytest
import xarray as xr

from hpcphase import InputError, dense, infer
from hpcphase.workflows.inference.job import prepare_job
from hpcphase.workflows.inference.settings import InferenceSettings
from tests.helpers import codes_of, from_trains

TARGETS, OTHERS = ["2", "5"], ["0", "1", "3", "4", "6", "7"]


@pytest.mark.parametrize("method", ["sparse", "conjugate", "circle-map"])
def test_the_targets_have_the_links_of_a_whole_fit_and_the_others_nothing(network, result, method):
    how = {"truth": network.truth, "method": method}
    whole = (result if method == "sparse" else infer(network.spikes, **how)).sel(target=TARGETS)
    some = infer(network.spikes, targets=[5, "2"], **how)
    assert some.target[some.is_target].values.tolist() == some.attrs["settings"]["targets"]
    xr.testing.assert_equal(some.connected.sel(target=TARGETS), whole.connected)
    xr.testing.assert_allclose(some.weight.sel(target=TARGETS), whole.weight, atol=1e-3)
    assert some.true_positives == (whole.connected & whole.true_connected).sum() > 0
    assert some.true_positives + some.false_negatives == whole.true_connected.sum()
    others = some.sel(target=OTHERS)
    assert not others.connected.any()
    assert all(others[it].isnull().all() for it in ("weight", "coupling", "frequency"))
    assert not {"not_fitted", "too_many_sources"} & {*codes_of(some)}


def test_a_lean_result_lists_only_pairs_into_the_targets(network):
    lean = infer(network.spikes, truth=network.truth, method="circle-map", targets="2", lean=True)
    assert {*lean.edge_target.values, *lean.near_target.values, *lean.missed_target.values} == {"2"}
    assert dense(lean).weight.notnull().any("source").values.tolist() == [k == 2 for k in range(8)]


def test_either_kind_of_cell_can_be_the_only_target_and_warnings_are_about_it(network):
    spikes, rng = network.spikes, np.random.default_rng(0)
    trains = {unit: spikes.time[spikes.unit_index == k] for k, unit in enumerate("abc")}
    trains |= {
        "noisy": np.sort(rng.uniform(0, spikes.time.max(), 300)),
        "brief": trains["a"][:5] + 3,
    }
    for target in ("a", "noisy"):
        found = infer(from_trains(trains), targets=[target])
        assert found.target[found.probability.notnull().any("source")].values.tolist() == [target]
        assert ("irregular_units" in codes_of(found)) == (target == "noisy")
        assert "not_fitted" not in codes_of(found)
    with pytest.raises(InputError, match="None of the targets has enough cycles"):
        infer(from_trains(trains), targets=["brief"], method="circle-map")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"targets": ["celll"]}, "No unit is named 'celll'. Did you mean"),
        ({"targets": ["cell"], "units": ["a", "b"]}, "cell, which --units leaves out"),
        ({"targets": []}, "targets is empty"),
    ],
)
def test_bad_targets_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        infer(
            from_trains({it: np.arange(k, 50, 3.0) for k, it in enumerate(["a", "b", "cell"])}),
            **options,
        )


def test_the_order_of_the_targets_and_naming_them_all_make_no_other_job(network):
    def identity(**options):
        return prepare_job(network.spikes, None, InferenceSettings.of(**options)).identity

    assert identity(targets=[5, 2, 2]) == identity(targets=TARGETS) != identity()
    assert identity(targets=TARGETS + OTHERS) == identity(lean=False) == identity()
