"""Reasons to doubt a simulation, each with a remedy."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from hpcphase.arrays import Flags, Floats
from hpcphase.errors import listing
from hpcphase.simulation.network import Network

COARSE = 2.0  # times a model's own dt
DOUBLED = 0.2  # an interval, over the mean one
UNSETTLED = 0.002  # the change in the noiseless period from one cycle to a much later one


def of_recording(
    network: Network, result: xr.Dataset, shortest: Floats, restless: Flags
) -> Iterator[str]:
    """With each cell's shortest interval, and whether it fired in a trial that it rested in."""
    yield from _of_step(network)
    driven = result["active"].any("trial").to_numpy() if "active" in result else True
    if (silent := (result["spike_count"].to_numpy() == 0) & driven).any():
        yield f"No spikes came from {_named(silent)}. Check their drive and threshold."
    if restless.any():
        yield (
            f"Spikes came from {_named(restless)} in trials that they should have rested in. "
            "Lower trials.resting_drive, or lengthen the warm-up."
        )
    yield from _of_doubles(network, shortest / result["period"].to_numpy())


def of_pulses(network: Network, result: xr.Dataset, drift: float) -> Iterator[str]:
    yield from _of_step(network)
    if abs(drift) > UNSETTLED:
        yield (
            f"The cell had not settled: without noise, its period changes by {drift:+.1%} over "
            "the cycles that the trials use. Lengthen the warm-up."
        )
    shortest = min(result[name].min().item() for name in ("interval", "baseline_interval"))
    yield from _of_doubles(network, np.array([shortest / result["true_period"].item()]))


def _of_step(network: Network) -> Iterator[str]:
    for cell in (group.cell for group in network.groups):
        if network.dt > COARSE * cell.model.dt:
            yield (
                f"The step dt = {network.dt:g} is coarse for the cells {cell.name!r}, whose model "
                f"suggests {cell.model.dt:g}. Their periods may be wrong: compare a smaller step."
            )


def _of_doubles(network: Network, shortest: Floats) -> Iterator[str]:
    """Each cell's shortest interval is given as a share of its usual one."""
    for group in network.groups:
        cell, short = group.cell, shortest[group.numbers] < DOUBLED
        if short.any() and cell.rearm == cell.threshold and not cell.model.angle:
            yield (
                f"Some intervals of the cells {cell.name!r} are under {DOUBLED:.0%} of the usual "
                f"one, so {cell.marker} probably crosses its threshold several times in one spike. "
                "Set 'rearm' well below the threshold."
            )


def _named(which: Flags) -> str:
    cells = [str(cell) for cell in np.flatnonzero(which)]
    return f"{len(cells):,} of {len(which):,} cells ({listing(cells)})"
