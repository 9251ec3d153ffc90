"""An inference's pairs, read in one way whether it is dense or lean.

After `listed`, a variable of pairs has its dense name. It lies along (target, source), or along
``pair`` for a lean result. Code that works element by element serves both.
"""

import numpy as np
import xarray as xr

from hpcphase.arrays import Flags, Integers
from hpcphase.results.fourier import curves_and_locks
from hpcphase.results.inference_variables import DERIVED
from hpcphase.results.lean import LISTS, ON_DEMAND, is_lean, pair_variables
from hpcphase.results.variables import PAIR


def listed(result: xr.Dataset) -> xr.Dataset:
    """A lean result with its lists joined, in the order of a matrix. Any other is unchanged."""
    if not is_lean(result):
        return result
    lists, index = [dim for dim in LISTS if dim in result.dims], result.get_index("target")

    def joined(name: str) -> np.ndarray:
        return np.concatenate([result[f"{dim}_{name}"].to_numpy() for dim in lists])

    target, source = (index.get_indexer(joined(end).astype(object)) for end in PAIR)
    kept = np.flatnonzero((target >= 0) & (source >= 0))  # the user may have selected units
    kept = kept[np.argsort(target[kept] * len(index) + source[kept], kind="stable")]
    pairs = {}
    for name in pair_variables(result):
        like = result[f"edge_{name}"]
        pairs[name] = ("pair", *like.dims[1:]), joined(name)[kept], like.attrs
    ends = {"pair_target": ("pair", target[kept]), "pair_source": ("pair", source[kept])}
    return result.drop_dims(lists).assign(pairs).assign_coords(ends)


def is_listed(result: xr.Dataset) -> bool:
    """Whether it is from `listed`, and so has only some of the pairs."""
    return "pair" in result.dims


def has_variable(result: xr.Dataset, name: str) -> bool:
    """By its dense name, before `listed` or after it."""
    return name in result or f"edge_{name}" in result


def pair_ends(result: xr.Dataset) -> tuple[Integers, Integers]:
    """The positions of each pair's target and source, shaped like ``connected``."""
    if is_listed(result):
        return result["pair_target"].to_numpy(), result["pair_source"].to_numpy()
    units = np.arange(result.sizes["target"])
    target, source = np.broadcast_arrays(units[:, None], units)
    return target, source


def ends_of(result: xr.Dataset, which: Flags) -> tuple[Integers, Integers]:
    """The same of the marked pairs, as two lists."""
    target, source = pair_ends(result)
    return target[which], source[which]


def asked_targets(result: xr.Dataset) -> Flags:
    """(target,): whether its inputs were asked for, as all are without --targets."""
    return np.asarray(result.get("is_target", np.ones(result.sizes["target"], bool)))


def asked_pairs(result: xr.Dataset) -> Flags:
    """The pairs of different units that lead into those."""
    target, source = pair_ends(result)
    return np.asarray(asked_targets(result)[target] & (target != source))


def one_pair(result: xr.Dataset, target: str, source: str) -> xr.Dataset | None:
    """With its curves and locks. None if a lean result does not list it."""
    pair = result.sel(target=target, source=source)
    if not is_listed(result):
        return pair
    (targets, sources), place = pair_ends(result), result.get_index("target").get_loc
    found = np.flatnonzero((targets == place(target)) & (sources == place(source)))
    return with_curves(pair.isel(pair=found[0]), locks=True) if len(found) else None


def with_curves(pairs: xr.Dataset, *, locks: bool) -> xr.Dataset:
    """Some listed pairs, with what a dense result stores of their coupling functions."""
    if "coupling_cos" not in pairs:
        return pairs
    cos, sin, links = pairs["coupling_cos"], pairs["coupling_sin"], pairs["connected"]
    curves = curves_and_locks(cos.to_numpy(), sin.to_numpy(), np.asarray(links.to_numpy() & locks))
    added, time_unit = {}, pairs.attrs.get("time_unit")
    for name in (it for it in ON_DEMAND if locks or "phase" in DERIVED[it].dims):
        declared = DERIVED[name]
        added[name] = (*links.dims, declared.dims[-1]), curves[name], declared.attributes(time_unit)
    return pairs.assign(added)
