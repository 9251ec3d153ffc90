"""Reasons to doubt a PRC, each with its numbers and a remedy."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from hpcphase.arrays import Floats
from hpcphase.errors import counted, listing
from hpcphase.response.convergence import ESS, MOST_ITERATIONS, R_HAT, TRIPS

FEW_TRIALS = 40
WIDE_GAP = 0.25  # of the cycle, with no pulse
UNUSUAL = 6.0  # deviations of the period


def doubts_of_response(result: xr.Dataset, baseline: Floats | None) -> Iterator[str]:
    if "converged" in result:
        yield from _of_sampling(result)
    period, pulse_time = result["period"].item(), result["pulse_time"].to_numpy()
    if len(pulse_time) < FEW_TRIALS:
        yield f"With only {len(pulse_time)} trials the curve owes much to its prior. Record more."
    shares = np.sort(np.concatenate([[0, 1], pulse_time[pulse_time < period] / period]))
    if (gaps := np.diff(shares)).max() > WIDE_GAP:
        start, end = shares[gaps.argmax() :][:2]
        yield (
            f"No pulse fell from {start:.2f} to {end:.2f} of the cycle, so the curve there is a "
            "guess. Spread the pulses, and check that their times are in the intervals' unit."
        )
    if baseline is not None:
        shift = 2 * np.pi * baseline.std() / period / np.sqrt(len(baseline))
        if 4 * shift > np.median(result["prc_high"] - result["prc_low"]):
            yield (
                f"With {counted(len(baseline), 'baseline interval')}, the mean period's own error "
                f"can lift or lower the whole curve by {2 * shift:.2g} rad. The band leaves that "
                "out. Record a longer baseline."
            )


def _of_sampling(result: xr.Dataset) -> Iterator[str]:
    if not result["converged"]:
        capped = result["iterations"] >= MOST_ITERATIONS
        yield (
            f"The sampler has not converged in {result['iterations'].item():,} iterations. It "
            f"needs R-hat under {R_HAT}, an ESS of {ESS} and {TRIPS} round trips, and has "
            f"{result['r_hat'].max().item():.3f}, {result['ess'].min().item():.0f} and "
            f"{result['round_trips'].sum().item()}. Do not quote the band. "
            + (
                "Raise --replicas or --iterations."
                if capped
                else "Raise or leave out --iterations."
            )
        )
    if not result.get("inside_grid", True):
        yield (
            "The marginal likelihood still rose at the edge of the widened grid, so α and β are "
            "not at an optimum. Prefer --hyperparameters averaged."
        )
    scores = ((result["hidden_period"] - result["period"]) / result["period_sd"]).to_numpy()
    advance = 2 * np.pi * (1 - result["interval"] / result["hidden_period"]).to_numpy()
    if len(odd := np.flatnonzero((np.abs(scores) > UNUSUAL) | (advance < -np.pi))):
        yield (
            f"The baseline cannot explain {counted(len(odd), 'trial')} (at "
            f"{listing([str(it) for it in odd])}, counting from 0), which may distort the curve. "
            "If they are pauses or missed spikes, remove them."
        )
