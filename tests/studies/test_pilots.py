"""One prior of `sparse` for the samples of a study."""

import numpy as np
import pytest

from hpcphase import sweep
from hpcphase.estimators import sparse
from hpcphase.workflows.studies import tasks
from hpcphase.workflows.studies.plan import plan_study
from tests.synthetic.examples import neuron_network

STUDY = {"recording": "spikes.csv", "truth": "truth.csv"}
STUDY |= {"fixed": {"method": "sparse", "observed": 12, "targets": 3}}


def runs(*numbers):
    return STUDY | {"axes": {"sampling_run": list(numbers)}}


def kinds(study):
    return [task.kind for task in plan_study(study, None).tasks]


def test_samples_share_the_prior_of_run_zero(folder, client, monkeypatch):
    neuron_network(0, units=16, inputs=3, cycles=500, coupling=0.7).save(folder)
    assert "pilot" not in kinds(runs(1, 2, 3))
    monkeypatch.setattr(tasks, "TOO_LONG", 0)
    monkeypatch.setattr(sparse, "SMALLEST_PILOT", 12)
    assert kinds(runs(1, 2, 3)).count("pilot") == 1
    assert "pilot" not in kinds(runs(1, 2, 3) | {"share": False})

    shared = sweep(runs(1, 2, 3), "out.zarr", cluster=client)
    alone = sweep(runs(1, 2, 3) | {"share": False}, cluster=client)
    assert shared.mcc.min() > 0.8
    assert shared.mcc.mean() == pytest.approx(alone.mcc.mean().item(), abs=0.1)
    assert (shared.weight_correlation != alone.weight_correlation).all()

    # A fit does not depend on which other runs there are, so an extension keeps it.
    other = sweep(runs(3, 4), cluster=client)
    extended = sweep(runs(1, 2, 3, 4), "out.zarr", cluster=client, extend=True)
    np.testing.assert_array_equal(extended.weight_correlation[:3], shared.weight_correlation)
    np.testing.assert_array_equal(extended.weight_correlation[2:], other.weight_correlation)
    np.testing.assert_array_equal(extended.fit_hash[:3], shared.fit_hash)
