"""Which pairs to show when there is room for a few, and what they are compared with."""

import numpy as np
import xarray as xr

from hpcphase.arrays import Flags, Floats
from hpcphase.phase.cycles import MAX_PERIOD_RATIO
from hpcphase.results.fourier import BAND
from hpcphase.results.links import by_hazard


def size_name(result: xr.Dataset) -> str:
    """The variable that ranks links. One that changes sign has a mean weight near zero."""
    return "strength" if "weight_course" in result else "weight"


def link_sizes(result: xr.Dataset) -> Floats:
    return np.abs(result[size_name(result)].to_numpy())


def changing(result: xr.Dataset) -> Flags:
    """(target, source): whether the coupling probably changes in time."""
    if "change_probability" not in result:
        return np.zeros(result["connected"].shape, bool)
    return np.asarray(result["change_probability"].to_numpy() > 0.5)


def changing_sign(result: xr.Dataset) -> Flags:
    """(target, source): the links whose band is above zero at one time, and below at another."""
    if "weight_course" not in result:
        return np.zeros(result["connected"].shape, bool)
    course, reach = result["weight_course"].to_numpy(), BAND * result["weight_course_sd"].to_numpy()
    both = (course > reach).any(axis=-1) & (course < -reach).any(axis=-1)
    return np.asarray(both & changing(result) & result["connected"].to_numpy())


def strongest_pairs(
    result: xr.Dataset, count: int, among: Flags | bool = True, first: Flags | bool = False
) -> list[tuple[str, str]]:
    """(target, source) by size: those to come ``first``, the links, and the other fitted pairs."""
    names, size = result["target"].to_numpy(), link_sizes(result)
    targets, sources = np.nonzero(among & np.isfinite(size) & ~np.eye(len(names), dtype=bool))
    keys = -size, ~result["connected"].to_numpy(), ~np.broadcast_to(first, size.shape)
    order = np.lexsort([key[targets, sources] for key in keys])
    return [(names[targets[index]], names[sources[index]]) for index in order[:count]]


def links_are_one_to_one(result: xr.Dataset) -> bool:
    """Whether it has links, all between like periods, so that signs and locks have a meaning."""
    if "period" not in result:
        return bool(result["connected"].any())
    period = result["period"].to_numpy()
    # A kernel's sign has a meaning at any two rates.
    ratios = np.where(by_hazard(result)[:, None], 1, period[:, None] / period)
    ratios = ratios[result["connected"].to_numpy()]
    return bool(len(ratios) and np.all(abs(np.log(ratios)) <= np.log(MAX_PERIOD_RATIO)))


def signs_have_meaning(result: xr.Dataset) -> bool:
    """Not if a link changes sign, as one that changes may where its course is not known."""
    unsigned = changing_sign(result) if "weight_course" in result else changing(result)
    return links_are_one_to_one(result) and not (unsigned & result["connected"].to_numpy()).any()


def has_theory(result: xr.Dataset) -> bool:
    """Whether the true coupling functions are those of a simulated model's reduction."""
    return [file["role"] for file in result.attrs["inputs"]] == ["simulation"]
