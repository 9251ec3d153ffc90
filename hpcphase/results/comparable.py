"""An inference on the phases that all the cells of a study share."""

import numpy as np
import xarray as xr

from hpcphase.results import fourier

PHASE = np.linspace(0, 2 * np.pi, 72, endpoint=False)


def on_common_phases(result: xr.Dataset) -> xr.Dataset:
    """With the true curves beside the fitted ones, if they are known."""
    if "coupling_cos" not in result:
        return result
    curves = {"coupling": ("coupling_cos", "coupling_sin")}
    curves |= {"true_coupling": ("true_cos", "true_sin")} if "true_cos" in result else {}
    values = {}
    for name, (cos, sin) in curves.items():
        values[name] = fourier.evaluate(result[cos].to_numpy(), result[sin].to_numpy(), PHASE)
        values[f"{name}_odd"] = fourier.odd_part(result[sin].to_numpy(), PHASE)
    values["coupling_sd"] = fourier.resampled_sd(result["coupling_sd"].to_numpy(), len(PHASE))
    result = result.drop_dims("phase").assign_coords(phase=PHASE)
    return result.assign({name: (("target", "source", "phase"), it) for name, it in values.items()})
