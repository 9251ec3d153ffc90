"""Networks too large for a matrix of weights."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from hpcphase import export, open_result, plot, simulate
from hpcphase.io.readers.simulations import true_links
from hpcphase.reporting.network_findings import of_simulation
from hpcphase.results.network_variables import MOST_DENSE_CELLS
from hpcphase.results.truth import Truth


def oscillators(count):
    return {
        "duration": 7,
        "cells": {"all": {"model": "kuramoto", "count": count, "drive": 1}},
        "links": {"few": {"in_degree": 2, "weight": 0.01, "weight_spread": 0.3}},
    }


def test_a_large_simulation_is_stored_and_read_with_no_matrix(tmp_path):
    count, store = MOST_DENSE_CELLS + 1, tmp_path / "large.zarr"
    small = simulate(oscillators(5))
    assert "Wiring" not in dict(of_simulation(small))
    plot(small)
    tracemalloc.start()
    try:
        result = simulate(oscillators(count), store)
        export(store, tmp_path / "edges.csv")
        true = true_links(open_result(store)).among(result.unit.values.tolist())
        plot(result)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < count**2  # a matrix of single bytes
    assert "weight" not in (stored := xr.open_zarr(store))
    assert "edge_weight" in dict(of_simulation(stored))["Wiring"]
    for opened in (result, open_result(store)):  # the functions still give the matrix, on demand
        last = opened.weight.isel(target=-1).to_numpy()
        np.testing.assert_array_equal(np.flatnonzero(last), true.source[-2:])
        np.testing.assert_array_equal(last[true.source[-2:]], true.weight[-2:])
    assert (np.bincount(true.target) == 2).all()
    edges = pd.read_csv(tmp_path / "edges.csv")
    np.testing.assert_array_equal(true.source, edges.source)
    np.testing.assert_allclose(true.weight, edges.weight, rtol=1e-5)


@pytest.mark.parametrize("weighted", [True, False])
def test_true_pairs_add_up_repeats_and_leave_out_the_unrecorded(weighted):
    links = ["ab", "ca", "ab", "aa", "xb", "bc", "ax"]
    weight = np.array([1.0, 2, -1, 3, 4, 0, 5]) if weighted else None
    cos = np.arange(14.0).reshape(7, 2)
    true = Truth(*zip(*links, strict=True), weight, cos, -cos).among(["c", "b", "a"])
    assert (true.target.tolist(), true.source.tolist()) == ([0, 1, 2], [1, 2, 0])
    assert true.connected.tolist() == [not weighted, True, True]
    assert true.cos.tolist() == (-true.sin).tolist() == [[10, 11], [4, 6], [2, 3]]
    assert true.weight.tolist() == [0, 0, 2] if weighted else true.weight is None
    assert not len(Truth((), ()).among(["a"]).target)
