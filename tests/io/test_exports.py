"""Each export, read back by another library."""

import json

import networkx
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.io import loadmat

from hpcphase import InputError, export, infer, open_result
from hpcphase.io.exports import contents_of
from tests.helpers import ODD_NAMES


def table(result, path, **options):
    export(result, path, **options)
    names = {"source": str, "target": str}
    return pd.read_csv(path, dtype=names, keep_default_na=False)


def test_edges_run_from_source_to_target(network, result, tmp_path):
    edges = table(result, tmp_path / "edges.csv").set_index(["source", "target"])
    truth = network.truth.astype({"source": str, "target": str}).set_index(["source", "target"])
    assert len(edges) == result.connected.sum()
    assert len(set(edges.index) & set(truth.index)) == result.true_positives > 12
    for (source, target), weight in edges["weight"].items():
        assert weight == pytest.approx(result.weight.sel(source=source, target=target).item())
    assert len(table(result, tmp_path / "pairs.csv", what="pairs")) == 8 * 7


def test_curves_have_a_row_for_each_link_and_phase(result, tmp_path):
    curves = table(result, tmp_path / "curves.csv", what="curves").groupby(["source", "target"])
    assert len(curves) == 16
    for (source, target), rows in curves:
        pair = result.sel(source=source, target=target)
        for name in ("phase", "coupling", "coupling_sd"):
            np.testing.assert_allclose(rows[name], pair[name], rtol=1e-6)


def test_a_spreadsheet_finds_no_formula(oddly_named, tmp_path):
    edges = table(oddly_named, tmp_path / "edges.csv")
    assert set(edges["target"]) == set(ODD_NAMES) - {"=1+1"} | {"'=1+1"}
    assert (tmp_path / "edges.csv").read_bytes().startswith(b"\xef\xbb\xbf")


def test_a_graph_keeps_names_and_weights(oddly_named, tmp_path):
    export(oddly_named, tmp_path / "a.graphml")
    graph = networkx.read_graphml(tmp_path / "a.graphml")
    assert set(graph) == set(ODD_NAMES)
    weights = networkx.to_numpy_array(graph, oddly_named.target.values).T
    np.testing.assert_array_equal(weights, oddly_named.weight.where(oddly_named.connected, 0))


def test_matlab_and_netcdf_keep_names(oddly_named, tmp_path):
    names = oddly_named.target.values.tolist()
    export(oddly_named, tmp_path / "a.mat")
    assert loadmat(tmp_path / "a.mat", simplify_cells=True)["target"].tolist() == names
    export(oddly_named, tmp_path / "a.nc")
    assert xr.load_dataset(tmp_path / "a.nc").target.values.tolist() == names


def test_every_kind_of_result_is_exported_whole(any_store, tmp_path):
    result = open_result(any_store).load()
    for ending in ("mat", "nc"):
        export(any_store, tmp_path / f"a.{ending}")
    matlab = loadmat(tmp_path / "a.mat", simplify_cells=True)
    netcdf = xr.load_dataset(tmp_path / "a.nc", engine="scipy")
    assert json.loads(netcdf.attrs["warnings"]) == result.attrs["warnings"]
    for name, array in result.data_vars.items():
        if array.size:
            np.testing.assert_array_equal(netcdf[name], array)
        if array.dtype.kind in "fiub":
            np.testing.assert_array_equal(np.ravel(matlab[name]), np.ravel(array))
    for what in contents_of(result):
        assert len(table(result, tmp_path / f"{what}.csv", what=what))


def test_exported_edges_serve_as_a_truth(result, folder):
    export(result, "edges.csv")
    assert infer("spikes.csv", truth="edges.csv").mcc == 1


@pytest.mark.parametrize(
    ("name", "what", "cause"),
    [
        ("a.xlsx", None, r"\.csv, \.graphml"),
        ("a.csv", "trials", "edges, pairs"),
        ("a.mat", "curves", "Leave it out"),
        ("spikes.csv", None, "--overwrite"),
    ],
)
def test_what_cannot_be_exported_is_refused_and_nothing_is_lost(result, folder, name, what, cause):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(InputError, match=cause):
        export(result, name, what=what)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_selection_must_keep_targets_and_sources_alike(result, tmp_path):
    with pytest.raises(InputError, match="Select the same units of both"):
        export(result.isel(source=slice(1, None)), tmp_path / "a.csv")
    part = result.isel(target=[5, 4, 1, 0], source=[5, 4, 1, 0])
    assert len(table(part, tmp_path / "a.csv")) == part.connected.sum()
