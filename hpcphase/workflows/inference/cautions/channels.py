"""Doubts about the phases that were taken from signals."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from hpcphase.errors import listing
from hpcphase.workflows.inference.cautions.wording import is_fitted, named, named_pairs

BACKWARD = 0.01  # turns lost, over turns gained
COARSE = 8  # samples a cycle
OFTEN_SILENT = 0.02
TWINS = 1 - 1e-6  # phase-locking value


def of_channels(result: xr.Dataset) -> Iterator[str]:
    problem, names = (result[name].to_numpy() for name in ("phase_problem", "target"))
    if (lost := problem != "").any():
        causes = [f"{name} ({why})" for name, why in zip(names[lost], problem[lost], strict=True)]
        yield (
            f"No phase was found in {lost.sum()} of {len(lost)} channels: {listing(causes)}. Their "
            "entries are NaN, which does not mean that they have no links."
        )
    missing, fitted = result["missing_samples"].to_numpy(), is_fitted(result)
    if (holed := ~lost & (missing > 0)).any():
        yield (
            f"Samples are missing (empty or not finite) in "
            f"{named(result, holed, missing, '{:,} samples')}. Holes of up to an eighth of a cycle "
            "in a signal were bridged, and the cycles around others were skipped."
        )
    if np.triu(twins := result["locking"].to_numpy() > TWINS, 1).any():
        yield (
            f"The phase is one and the same in {named_pairs(result, twins)}, as when a channel is "
            "recorded twice. Their links cannot be told. Leave one of each out with --units."
        )
    if (unclear := fitted & ~result["clear_rhythm"].to_numpy()).any():
        yield (
            f"There is no clear rhythm in "
            f"{named(result, unclear, result['prominence'].to_numpy(), 'peak of {:.1f}', -1)}. "
            "Filtered noise has a phase too, so do not rely on their links."
        )
    before = result["unfiltered_backward"].to_numpy()
    if (filtered := fitted & np.isfinite(before)).any():
        yield (
            f"The phase ran backward or miscounted cycles in "
            f"{named(result, filtered, before, '{:.1%} backward')}, through noise or a second "
            "hump. They were filtered around their rhythm. To choose the filter, give --band."
        )
    backward = result["backward"].to_numpy()
    if (reversing := fitted & (backward > BACKWARD)).any():
        yield (
            f"The phase that was fitted runs backward in "
            f"{named(result, reversing, backward, '{:.0%} of the way')}. The rhythm is lost in "
            "noise at those times. Try a narrower --band, or a steadier stretch."
        )
    silent = result["silent"].to_numpy()
    if (quiet := fitted & (silent > OFTEN_SILENT)).any():
        yield (
            f"The rhythm falls silent in {named(result, quiet, silent, '{:.0%} of the time')}. "
            "They count only where they oscillate."
        )
    samples = (result["period"] / result["sample_interval"]).to_numpy()
    if (
        coarse := fitted & (samples < COARSE) & (result["phase_method"] != "given").to_numpy()
    ).any():
        yield (
            f"There are under {COARSE} samples a cycle in "
            f"{named(result, coarse, samples, '{:.1f}', -1)}. Unless the wave is a sinusoid, its "
            "harmonics alias and bend the phase. Sample faster."
        )
