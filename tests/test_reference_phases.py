"""Noiseless Kuramoto phases from another simulator, which lie outside the repository."""

import pytest

from hpcphase import infer
from tests.test_reference_data import DATA, pytestmark

__all__ = ["pytestmark"]


@pytest.mark.parametrize("stop", [None, 19], ids=["whole", "three cycles a trial"])
def test_noiseless_phases_of_unlike_frequencies(stop):
    phases, truth = (DATA / "hard" / f"unlike_frequencies{it}.csv" for it in ("", "_truth"))
    result = infer(phases, kind="phases", truth=truth, stop=stop)
    assert result.mcc >= 0.95
    assert result.weight_correlation >= 0.99
    assert result.attrs["warnings"] == []
