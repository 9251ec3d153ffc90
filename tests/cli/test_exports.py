import networkx
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.io import loadmat

from hpcphase import InputError, Spikes, export, infer
from hpcphase.io.exports import as_table, contents_of
from tests.reporting.fits import flipping, joint, untested


def test_the_terminal_shows_names_as_text(command, network, folder):
    spikes = network.spikes
    names = [f"[red]{unit}\x1b[2J" for unit in spikes.unit_index]
    infer(Spikes(spikes.time, names), "result.zarr")
    status, printed, _ = command("report", "result.zarr", "-o", "report.html")
    assert (status, "\x1b" in printed) == (0, False)
    assert r"\x1b[2J drives [red]" in printed
    assert "Wrote the edges to a.graphml" in command("export", "result.zarr", "-o", "a.graphml")[1]


def test_what_is_no_result_is_refused(command, folder):
    for name, out in (("report", "a.html"), ("export", "a.csv")):
        status, _, error = command(name, "spikes.csv", "-o", out)
        assert (status, "spikes.csv" in error, (folder / out).exists()) == (2, True, False)


@pytest.mark.parametrize(
    ("fit", "what", "name", "rows", "coordinates"),
    [
        (flipping, "courses", "weight_course", 3 * 100, {"time": "part"}),
        (flipping, "frequencies", "frequency_course", 3 * 100, {"unit": "target", "time": "part"}),
        (flipping, "epochs", "mean_coupling", 2, {}),
        (flipping, "epoch-pairs", "epoch_weight", 6 * 2, {}),
        (joint, "surfaces", "coupling_surface", 2 * 48 * 48, {}),
        (joint, "responses", "response", 2 * 48, {"phase": "target_phase"}),
        (joint, "responses", "forcing", 2 * 48, {"phase": "source_phase"}),
        (joint, "resonances", "resonance_locking", 2 * 100, {}),
        (joint, "triplets", "triplet_strength", 3, {}),
    ],
)
def test_each_row_has_the_value_at_its_labels(tmp_path, fit, what, name, rows, coordinates):
    export(fit(), path := tmp_path / "table.csv", what=what)
    names = dict.fromkeys(["source", "target", "other_source", "unit"], str)
    table = pd.read_csv(path, dtype=names).rename(columns=coordinates)
    stored = fit()[name]
    if "part" in stored.dims:
        stored = stored.assign_coords(part=stored.part_time)
    for dim in stored.dims:
        labels = xr.DataArray(table[dim].to_numpy(), dims="row")
        stored = stored.sel({dim: labels}, method="nearest" if labels.dtype == float else None)
    assert len(table) == rows
    np.testing.assert_allclose(table[name], stored, rtol=1e-5, atol=1e-12)


def test_each_epoch_is_compared_with_the_others():
    table = as_table(flipping(), "epoch-pairs").set_index(["target", "source", "epoch"])
    stored = flipping().epoch_p_value.loc["2", "1", "early", "late"].item()
    assert table.loc[("2", "1", "early"), "p_value_vs_late"] == stored
    assert as_table(flipping(), "epochs")["p_value_vs_late"][0] < 0.05


@pytest.mark.parametrize(("fit", "name"), [(flipping, "epoch_weight"), (joint, "coupling_surface")])
def test_courses_and_surfaces_go_into_every_format(tmp_path, fit, name):
    result = fit()
    for ending in ("mat", "nc", "graphml"):
        export(result, tmp_path / f"a.{ending}")
    np.testing.assert_array_equal(loadmat(tmp_path / "a.mat")[name], result[name])
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "a.nc")[name], result[name])
    graph = networkx.read_graphml(tmp_path / "a.graphml")
    assert graph.edges["2", "0"]["strength"] == pytest.approx(result.strength.loc["0", "2"].item())
    with pytest.raises(InputError, match="edges, pairs"):
        export(result, tmp_path / "a.csv", what="curves")
    for what in contents_of(result):
        assert len(as_table(untested(result), what).columns) > 2
