"""Warnings about a PRC, each with its numbers and a remedy."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from scipy.ndimage import median_filter

from hpcphase.arrays import Floats
from hpcphase.errors import counted, listing
from hpcphase.response.convergence import ESS, MIN_ROUND_TRIPS, MOST_ITERATIONS, R_HAT
from hpcphase.response.curve import BINS
from hpcphase.results import codes
from hpcphase.results.diagnostics import Diagnostic

FEW_TRIALS = 40
WIDE_GAP = 0.2  # of the cycle, with no pulse
UNUSUAL = 6.0  # deviations of the period
STEADIER = 0.4  # the trials' scatter, over the period's
HEAVY_TAIL = 2.5  # skew


def diagnose_response(
    result: xr.Dataset, baseline: Floats | None, waveform: Floats | None
) -> Iterator[Diagnostic]:
    if result.attrs["method"] == "replica":
        yield from _of_sampling(result)
    period, pulse_time = result["period"].item(), result["pulse_time"].to_numpy()
    if len(pulse_time) < FEW_TRIALS:
        yield codes.FEW_TRIALS(
            f"With only {len(pulse_time)} trials the curve owes much to its prior. Record more."
        )
    shares = np.sort(np.concatenate([[0, 1], pulse_time[pulse_time < period] / period]))
    if (gaps := np.diff(shares)).max() > WIDE_GAP:
        start, end = shares[gaps.argmax() :][:2]
        yield (
            codes.PHASE_GAP(
                f"No pulse fell from {start:.2f} to {end:.2f} of the cycle, so the curve there is "
                "a guess. Spread the pulses, and check that their times are in the intervals' "
                "unit."
            )
        )
    yield from _of_scatter(result)
    if waveform is not None and (span := np.ptp(waveform[:, 0])) < period / BINS:
        yield (
            codes.BRIEF_WAVEFORM(
                f"The waveform lasts {span:.3g}, in a period of {period:.4g}, and so acts as an "
                "impulse. Check that it is in the trials' unit of time."
            )
        )
    if result["period_skew"] > HEAVY_TAIL:
        yield (
            codes.SKEWED_BASELINE(
                f"The baseline's skew is {result['period_skew'].item():.1f}, as when spikes are "
                "missed. That can distort the curve. Check its longest intervals."
            )
        )
    if baseline is not None:
        shift = 2 * np.pi * baseline.std() / period / np.sqrt(len(baseline))
        if 4 * shift > np.median(result["prc_high"] - result["prc_low"]):
            yield (
                codes.SHORT_BASELINE(
                    f"With {counted(len(baseline), 'baseline interval')}, the mean period's own "
                    f"error can lift or lower the whole curve by {2 * shift:.2g} rad. The band "
                    "leaves that out. Record a longer baseline."
                )
            )


def _of_sampling(result: xr.Dataset) -> Iterator[Diagnostic]:
    if not result["converged"]:
        stuck = result["iterations"] >= MOST_ITERATIONS or result["swap_rate"].min() < 0.05
        yield (
            codes.NOT_CONVERGED(
                f"The sampler has not converged in {result['iterations'].item():,} iterations. It "
                f"needs R-hat under {R_HAT}, an ESS of {ESS} and {MIN_ROUND_TRIPS} round trips, "
                f"and has {result['r_hat'].max().item():.3f}, {result['ess'].min().item():.0f} and "
                f"{result['round_trips'].sum().item()}. Do not quote the band. "
                + ("Raise --replicas." if stuck else "Raise or leave out --iterations.")
            )
        )
    if not result.get("inside_grid", True):
        yield (
            codes.GRID_EDGE(
                "The marginal likelihood still rose at the edge of the widened grid, so α and β "
                "are not at an optimum. Prefer --hyperparameters averaged."
            )
        )
    weight = result["ladder_weight"].to_numpy()
    stops_short = result["ladder_sigma"][0] > 1.01 * result.get("least_sigma", np.inf)
    if stops_short and weight[0] > 4 / len(weight):
        yield (
            codes.SHORT_LADDER(
                f"The ladder's coldest rung gives {weight[0]:.0%} of the draws, so σ may be "
                "smaller than it reaches. Raise --replicas or --iterations, and see whether the "
                "curve moves."
            )
        )


def _of_scatter(result: xr.Dataset) -> Iterator[Diagnostic]:
    """The trials beside the spread of the periods, which should explain most of their scatter."""
    period, order = result["period"].item(), np.argsort(result["pulse_time"].to_numpy())
    pulse_time, interval = (result[name].to_numpy()[order] for name in ("pulse_time", "interval"))
    # The wait after the pulse, unlike the interval, levels off for late pulses.
    residual = interval - pulse_time - median_filter(interval - pulse_time, 9, mode="nearest")
    expected = np.nan_to_num(result["period_sd"].item())
    usual = np.maximum(1.4826 * median_filter(np.abs(residual), 21), max(expected, period / 100))
    if len(odd := np.sort(order[np.abs(residual) > UNUSUAL * usual])):
        yield (
            codes.OUTLYING_TRIALS(
                f"Far from the others of their phase are {counted(len(odd), 'trial')} (at "
                f"{listing([str(it) for it in odd])}, counting from 0), which can distort the "
                "whole curve. If they are pauses, or missed or extra spikes, remove them."
            )
        )
    early = interval[pulse_time < period / 2]
    if len(early) >= 20 and (scatter := np.diff(early).std() / np.sqrt(2)) < STEADIER * expected:
        yield (
            codes.PERIOD_SD_TOO_LARGE(
                f"The intervals after early pulses scatter by {scatter:.2g}, but the period's "
                f"deviation is {expected:.2g}. One that is too large distorts the curve. Check it."
            )
        )
