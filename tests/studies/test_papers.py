"""Small versions of the shipped studies, each with something that its paper found."""

import numpy as np
import pytest

from hpcphase import sweep
from hpcphase.workflows.studies.plan import plan_study
from tests.helpers import ROOT

STUDIES = ROOT / "configs/studies"
FEW_CELLS = {"cells.gp.count": 16, "links.gaba.in_degree": 3, "warmup": 2000, "duration": 16000}
PALLIDAL = FEW_CELLS | {"theory": False, "targets": 4, "method": "conjugate"}
ONE_CASE = PALLIDAL | {"case": "A"}


@pytest.fixture
def small(tmp_path, client):
    def run(name, overrides):
        result = sweep(
            STUDIES / f"{name}.toml", tmp_path / "out", overrides=overrides, cluster=client
        )
        assert not result.attrs["failed_cells"], result.attrs["warnings"]
        if overrides.get("theory", True):
            assert not [it for it in result.attrs["warnings"] if "could not be drawn" in it]
        return result.squeeze()

    return run


@pytest.mark.parametrize("path", sorted(STUDIES.glob("*.toml")), ids=lambda path: path.stem)
def test_every_study_is_sound_at_full_size_and_documented(path):
    assert plan_study(path, {}).tasks
    pages = (ROOT / "docs" / page for page in ("validation.md", "studies.md"))
    assert any(path.stem in page.read_text() for page in pages)


@pytest.mark.slow
def test_suzuki_unequal_drives_spread_the_periods(small):
    axes = {"cells.gp.drive_spread": [0.0, 0.2], "cells.gp.noise.I": 0.4}
    result = small("suzuki_activity", FEW_CELLS | axes | {"case": "A", "duration": 3000})
    assert result.period_spread[0] < 0.1 < 2 < result.period_spread[1]
    assert result.coherence[0, 1] > 2 * result.coherence[1, 1]


@pytest.mark.slow
def test_suzuki_only_case_b_is_stable_in_anti_phase(small):
    result = small("suzuki_theory", {"period": 30})
    assert result.in_phase.values.tolist() == [1, 1]
    assert result.anti_phase.values.tolist() == [0, 1]


@pytest.mark.slow
def test_suzuki_functions_approach_the_theory(small):
    result = small("suzuki_functions", FEW_CELLS | {"case": "A", "cycles": [100, 500]})
    error = ((result.coupling - result.true_coupling) ** 2).mean(["source", "phase"])
    assert error.sel(estimator="conjugate").diff("cycles") < 0
    assert (error.sel(estimator="sparse") < error.sel(estimator="conjugate")).all()


@pytest.mark.slow
def test_suzuki_wiring_needs_many_cycles(small):
    result = small("suzuki_conditions", ONE_CASE | {"condition": "0.1, 0.4", "cycles": [50, 500]})
    assert result.auc[0] < 0.85 < result.auc[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("suzuki_partial", {"case": "B"}),
        ("suzuki_partial_conditions", {"condition": "0.2, 0.4"}),
        ("suzuki_sizes", {"network": "../networks/gp128_a.toml", "links.gaba.weight": 0.02}),
    ],
)
def test_suzuki_hidden_cells_blur_the_wiring(small, name, changes):
    axes = {"observed": [8, 16], "cycles": 500, "sampling_run": [1, 2, 3, 4]}
    result = small(name, PALLIDAL | axes | changes | {"theory": True})
    assert result.l2_distance.mean("sampling_run").diff("observed") < 0


@pytest.mark.slow
def test_graded_weights_are_recovered(small):
    axes = {"method": "sparse", "cycles": 500, "links.gaba.weight_spread": 0.5}
    assert small("suzuki_graded", ONE_CASE | axes | {"targets": 16}).weight_correlation > 0.85


@pytest.mark.slow
def test_ota_the_evidence_finds_one_and_three_harmonics(small):
    result = small("ota_van_der_pol", {"seed": 1, "cells.first.observe": "y"})
    assert result.harmonics.sel(cycles=1000).values.tolist() == [1, 3]
    assert result.l2_distance[-1] < result.l2_distance[0]


@pytest.mark.slow
def test_ota_seven_cells_are_wired_with_their_signs(small):
    result = small(
        "ota_seven",
        {"seed": 1, "observed_trials": 100, "method": "sparse", "duration": 500, "theory": False},
    )
    assert result.mcc > 0.85
    assert result.wrong_signs == 0


@pytest.mark.slow
def test_ota_twenty_cells_are_ranked(small):
    changes = {"trials.count": 12, "observed_trials": 12, "method": "sparse", "theory": False}
    assert small("ota_twenty", changes).auc > 0.9


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("matsuki_winfree", {"links.both_ways.weight": 0.03}),
        ("matsuki_kuramoto", {"detuning": "0.0", "given": "signal"}),
    ],
)
def test_matsuki_the_circle_map_is_less_biased(small, name, changes):
    bias = abs(np.log(small(name, changes | {"seed": [1, 2, 3]}).weight_ratio.mean("seed")))
    assert bias.sel(estimator="circle-map") < bias.sel(estimator="naive")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "changes"), [("matsuki_brusselator", {}), ("matsuki_clocks", {"between": "one way"})]
)
def test_matsuki_networks_are_recovered(small, name, changes):
    shorter = {"seed": 1, "method": "circle-map", "duration": 80_000}
    assert small(name, changes | shorter).weight_correlation > 0.6


@pytest.mark.slow
def test_nakae_the_grid_gives_a_curve_near_the_truth(small):
    result = small("nakae_grid", {"iterations": 1000, "replicas": 8})
    assert (result.l2_error < 0.3 * np.sqrt(2 * np.pi * (result.true_prc**2).mean())).all()


@pytest.mark.slow
def test_nakae_noise_worsens_every_method(small):
    axes = {"cells.neuron.noise.V": [0.1, 0.4], "seed": 1, "iterations": 2000, "replicas": 8}
    assert (small("nakae_noise", axes).l2_error.diff("noise_V") > 0).all()


@pytest.mark.slow
def test_nakae_the_periods_are_those_of_table_1(small):
    result = small("nakae_baselines", {"cells.neuron.noise.V": [0.1, 0.2], "seed": [1, 2]})
    found = result.sel(estimator="spline").mean("seed")
    np.testing.assert_allclose(found.mean_period, [45.3, 45.0], rtol=0.02)
    np.testing.assert_allclose(found.interval_sd, [2.3, 4.8], rtol=0.15)
