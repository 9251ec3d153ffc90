"""What `simulate` stored, as a recording with its truth."""

from pathlib import Path

import pandas as pd
import xarray as xr

from hpcphase.errors import InputError
from hpcphase.io.store import open_store, work_folder
from hpcphase.recordings.truth import Truth


def is_store(path: Path) -> bool:
    """Finished or not."""
    return (path / "zarr.json").exists() or (not path.exists() and work_folder(path).exists())


def open_simulation(path: Path) -> xr.Dataset:
    stored = open_store(path, indexed=False)
    if stored.attrs["command"] != "simulate":
        raise InputError(f"{path} is a result of {stored.attrs['command']}, not a simulation.")
    if "spike_time" not in stored:
        raise InputError(f"{path} holds one cell's pulse trials, not a network's spikes.")
    if not stored.sizes["spike"]:
        raise InputError(f"{path} holds no spikes. Check the cells' drive and threshold.")
    return stored


def spike_rows(simulation: xr.Dataset) -> tuple[pd.DataFrame, str | None]:
    """The spikes, with times that restart with each trial, and the unit of time."""
    unit = pd.Categorical.from_codes(
        simulation["spike_unit"], simulation["unit"].to_numpy().tolist()
    )
    rows = pd.DataFrame({"unit": unit, "time": simulation["spike_time"].to_numpy()})
    if "spike_trial" in simulation:
        trial = simulation["spike_trial"].to_numpy()
        rows["time"] -= simulation["trial_start"].to_numpy()[trial]
        rows["trial"] = trial.astype(str)
    return rows, simulation.attrs["time_unit"]


def true_links(simulation: xr.Dataset) -> Truth:
    source, target = (simulation[f"edge_{end}"].to_numpy().tolist() for end in ("source", "target"))
    weight = simulation["edge_weight"].to_numpy()
    return Truth(tuple(map(str, source)), tuple(map(str, target)), weight)
