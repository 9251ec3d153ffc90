"""Reasons to doubt an inference, each with its numbers and a remedy."""

import xarray as xr

from hpcphase.workflows.inference.cautions.channels import of_channels
from hpcphase.workflows.inference.cautions.methods import of_method
from hpcphase.workflows.inference.cautions.units import of_pairs, of_units


def cautions(result: xr.Dataset) -> list[str]:
    channels = of_channels(result) if "phase_method" in result else ()
    return [*of_method(result), *channels, *of_units(result), *of_pairs(result)]
