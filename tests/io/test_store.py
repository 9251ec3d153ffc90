import hashlib
import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from hpcphase import InputError, dense, infer, open_result, plot

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.mark.parametrize("method", ["sparse", "conjugate"])
def test_plain_xarray_opens_a_store_whole_and_without_warnings(folder, method):
    result = infer("spikes.csv", "out.zarr", truth="truth.csv", method=method)
    with warnings.catch_warnings(action="error"):
        stored = xr.open_zarr("out.zarr").load()
    xr.testing.assert_identical(stored, result)
    assert all({"units", "long_name"} <= set(each.attrs) for each in stored.variables.values())
    assert stored.coupling_sin_sd.dims == ("target", "source", "harmonic")
    assert (stored.attrs["format_version"], stored.weight.units) == (1, "rad/ms")
    digest = hashlib.sha256((folder / "spikes.csv").read_bytes()).hexdigest()
    assert stored.attrs["inputs"][0] == {"role": "spikes", "name": "spikes.csv", "sha256": digest}


@pytest.fixture(params=["infer_sparse_v1", "infer_conjugate_v1"])
def released(request, tmp_path):
    """A store that an earlier release wrote. These files are never made again."""
    shutil.unpack_archive(FIXTURES / f"{request.param}.zip", tmp_path)
    return tmp_path


def test_released_stores_still_open(released):
    result = open_result(released).load()
    assert result.connected.values.tolist() == [[False, True], [False, False]]
    assert result.target.values.tolist() == ["cell", "pacemaker"]
    assert result.coupling_sin[0, 1, 0] == pytest.approx(0.004, rel=0.15)
    np.testing.assert_allclose(result.frequency, [0.2, 0.22], rtol=0.01)
    assert plot(result).axes


@pytest.mark.parametrize(
    ("kind", "name", "expected"),
    [
        ("simulate", "period", [2 * np.pi, np.pi]),
        ("simulate_pulses", "true_prc", np.minimum(0.25, np.pi * np.arange(199, 0, -2) / 100)),
        ("reduce", "coupling_sin", [0.01] + [0] * 63),
    ],
)
def test_released_simulations_and_reductions_still_open(tmp_path, kind, name, expected):
    shutil.unpack_archive(FIXTURES / f"{kind}_v1.zip", tmp_path)
    result = open_result(tmp_path).load()
    np.testing.assert_allclose(result[name], expected, rtol=0.05)
    assert all(axes.has_data() for axes in plot(result).axes)
    if kind == "simulate":
        assert infer(tmp_path, kind="spikes").true_sin[0, 1, 0] == pytest.approx(0.01)
        lean = infer(tmp_path, kind="spikes", lean=True)
        assert dense(lean).true_sin[0, 1, 0] == pytest.approx(0.01)


def test_a_stored_lean_result_still_opens(tmp_path):
    shutil.unpack_archive(FIXTURES / "infer_lean_v1.zip", tmp_path)
    result, matrices = open_result(tmp_path), dense(tmp_path)
    assert [result.sizes[it] for it in ("edge", "near", "missed")] == [11, 1, 2]
    assert matrices.weight.sum(skipna=False) == pytest.approx(0.0205, rel=0.05)
    assert (matrices.connected & matrices.true_connected).sum() == result.true_positives
    assert plot(result).axes


@pytest.mark.parametrize("method", ["conjugate", "circle-map"])
def test_released_results_from_signals_still_open(tmp_path, method):
    shutil.unpack_archive(FIXTURES / f"infer_signals_{method}_v1.zip", tmp_path)
    result = open_result(tmp_path).load()
    assert result.connected.values.tolist() == [[False, True], [False, False]]
    assert result.weight[0, 1] == pytest.approx(0.02, rel=0.2)
    assert result.phase_method.values.tolist() == ["hilbert", "hilbert"]
    assert result.group_connectivity.loc["driven", "driver"] > 0.8
    assert plot(result).axes


def test_a_released_prc_still_opens_with_its_draws(tmp_path):
    shutil.unpack_archive(FIXTURES / "prc_v1.zip", tmp_path)
    result = open_result(tmp_path).load()
    assert result["prc"].max() == pytest.approx(1, abs=0.15)
    np.testing.assert_allclose(result["posterior"]["prc"].mean(("chain", "draw")), result["prc"])
    assert all(plot(result, kind).axes for kind in ("summary", "ladder", "gradients", "coupling"))
    shutil.rmtree(tmp_path / "posterior/sigma/c")
    with pytest.raises(InputError, match="lost part of 'posterior/sigma'"):
        open_result(tmp_path)


def test_a_lost_chunk_is_not_read_as_zeros(released):
    shutil.rmtree(released / "connected" / "c")
    with pytest.raises(InputError, match="lost part of 'connected'"):
        open_result(released)


def test_a_later_format_is_refused(released):
    root = json.loads((released / "zarr.json").read_text())
    root["attributes"]["format_version"] = 99
    (released / "zarr.json").write_text(json.dumps(root))
    with pytest.raises(InputError, match=r"format 99.*Upgrade"):
        open_result(released)
