"""`dynamic` and `surface` on recordings that were made elsewhere."""

import numpy as np
import pytest

from hpcphase import infer
from tests.helpers import codes_of
from tests.test_reference_data import DATA, pytestmark  # noqa: F401


def test_links_that_change_sign():
    path, truth = DATA / "hard/sign_flip.npz", DATA / "hard/sign_flip_truth.csv"
    assert "coupling_changes" in codes_of(infer(path))
    result = infer(path, method="dynamic", truth=truth)
    true = result.true_weight * np.sign(500 - result.part_time)
    assert np.corrcoef(true.values.ravel(), result.weight_course.values.ravel())[0, 1] >= 0.9
    assert result.mcc > 0.9


@pytest.mark.parametrize("method", ["dynamic", "surface"])
@pytest.mark.parametrize("name", ["pallidal_sine", "firefly_led", "cardiorespiratory"])
def test_measured_pairs_are_driven_one_way(name, method):
    result = infer(DATA / f"measured/{name}.csv", method=method)
    assert result.connected.values.tolist() == [[False, True], [False, False]]
