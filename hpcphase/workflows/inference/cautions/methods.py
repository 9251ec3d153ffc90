"""Doubts that belong to one estimator."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from hpcphase.errors import counted
from hpcphase.estimators.auto import IN_STEP
from hpcphase.estimators.shared.nuisances import SHORT_TRIAL
from hpcphase.estimators.sparse.component_classes import LONE_BAR
from hpcphase.workflows.inference.cautions.wording import is_fitted, named

SHARED_DRIVE = 0.1  # mean correlation of rates
WIDE_NULL = 1.3
UNDECIDED = 0.1  # expected wrong calls, over the links found
RELAXING = 0.15  # by which the map's weights fall short of the flow's
MISFIT = 0.15


def of_method(result: xr.Dataset) -> Iterator[str]:
    if "probability" in result:
        yield from _of_sparse(result)
    elif "p_value" not in result:
        yield from _of_conjugate(result)
    else:
        yield from _of_test(result)
    if "alpha" in result:
        yield from _of_circle_map(result)
    if floor := float(result.get("least_link", 0)):
        yield (
            "Pairs with no link show more than noise explains, as strong coupling or unrecorded "
            f"inputs make them. So an effect under {floor:.2g} {result['strength'].units}, a "
            "quarter of the usual link, was not counted as a link, however significant."
        )
    if (correlation := float(result.get("rate_correlation", 0))) > SHARED_DRIVE:
        allowed = "The fit allows for that, but a fast one" if "probability" in result else "That"
        yield (
            f"The units' rates rise and fall together (mean correlation {correlation:.2f}), as "
            f"under a shared input. {allowed} can pass for links, above all among few units. "
            "Distrust links that run both ways."
        )


def _of_test(result: xr.Dataset) -> Iterator[str]:
    fitted, untested = is_fitted(result), result["p_value"].isnull().all("source").to_numpy()
    if (untested := untested & fitted).any():
        cycles, units = np.median(result["cycles"].to_numpy()[untested]), len(fitted)
        yield (
            f"Too few cycles for so many sources: {cycles:.0f} cycles cannot resolve {units:,} "
            f"sources, so no link into {untested.sum():,} of the units was tested, and none is "
            f"reported. That does not mean that there are none. The test needs {2 * units + 3:,} "
            "cycles at the very least. Record for longer, fit a few --units, or average groups."
        )
    elif not result["connected"].any():
        error = (result["coupling_cos_sd"] ** 2 + result["coupling_sin_sd"] ** 2)[..., 0] ** 0.5
        error = error.where(result["p_value"].notnull()).median().item()
        yield (
            f"No link was found, but one weaker than about {LONE_BAR * error:.2g} "
            f"{result['strength'].units} would go unseen. A longer recording would lower that."
        )


def _of_circle_map(result: xr.Dataset) -> Iterator[str]:
    if result.attrs["method"] == "naive":
        yield (
            "The naive method is a baseline. Its weights are biased where coupling is strong or "
            "units are synchronised, even in their sign. Use --method circle-map."
        )
    if not (links := result["connected"].to_numpy()).any():
        return
    if (misfit := result["alpha_misfit"].item()) > MISFIT:
        yield (
            f"The links do not share one phase shift α: {misfit:.0%} of the coupling is left over, "
            "so the weights misstate some. Use --method conjugate or sparse, if the units drift."
        )
    alpha, error = result["alpha"].item(), result["alpha_sd"].item()
    if abs(alpha) + 2 * error > np.pi / 2:
        yield (
            f"The phase shift α is {alpha:.2f} ± {error:.2f}, which may lie past ±π/2. The size of "
            "all the weights is then in doubt, and their common sign too. Go by their ratios."
        )
    mapped, flow = (
        np.abs(result[it].to_numpy()[links]).sum() for it in ("weight", "continuous_weight")
    )
    if np.isnan(flow):
        yield (
            "Shifts of phase die out within one period, so the weights are only lower bounds. "
            "Noise in the measurement does the same: try --band."
        )
    elif mapped < (1 - RELAXING) * flow:
        yield (
            f"Locked units relax within one period, which leaves the weights "
            f"{1 - mapped / flow:.0%} too small. `continuous_weight` allows for that."
        )
    from_waves = np.isin(result.get("phase_method", ""), ("hilbert", "protophase")).any()
    if from_waves and np.median(result["locking"].to_numpy()[links]) > IN_STEP:
        yield (
            "Between units in step, only noise shows the coupling, and a phase taken from a "
            "waveform smooths that noise. Expect every weight to be up to a quarter too small. "
            "Their ratios hold better."
        )


def _of_sparse(result: xr.Dataset) -> Iterator[str]:
    probability = np.nan_to_num(result["probability"].to_numpy())
    links = probability > 0.5
    false, missed = (
        np.sum(1 - probability[links]),
        np.sum(probability[~links & (probability > 0.1)]),
    )
    if false + missed > max(UNDECIDED * links.sum(), 0.2):
        yield (
            f"The wiring is uncertain: expect {false:.1f} of the {counted(links.sum(), 'link')} "
            f"to be false, and {missed:.1f} true ones among the near misses. Use `probability` "
            "rather than `connected`, or record for longer."
        )
    if not links.any():
        error = (4 * result["noise"] / (result["observations"] * result["period"])).median() ** 0.5
        yield (
            f"No link was found, but one weaker than about {LONE_BAR * error.item():.2g} "
            f"{result['strength'].units} would go unseen. Four times the cycles would halve that."
        )
    per_trial = result["cycles_per_trial"].to_numpy()
    if (brief := (per_trial < SHORT_TRIAL) & (per_trial < result["cycles"].to_numpy())).any():
        yield (
            f"Trials hold under {SHORT_TRIAL} cycles in "
            f"{named(result, brief, per_trial, '{:.1f}', -1)}. If they also start in phase and "
            "differ in rate, false links can follow. Use longer trials."
        )
    if (width := result["null_width"].item()) > WIDE_NULL:
        yield (
            f"Absent links scatter {width:.1f} times as widely as noise explains, a sign of "
            "unrecorded inputs or of strong coupling. The bands were widened to match, but a link "
            "may be an indirect path. Record more of the network if you can."
        )


def _of_conjugate(result: xr.Dataset) -> Iterator[str]:
    yield (
        "The conjugate method counts every interpolated sample as independent, so on spikes its "
        "bands are several times too narrow. Otsu's threshold also finds links where there are "
        "none. Use --method sparse for bands and probabilities that can be quoted."
    )
    fitted = is_fitted(result)
    unknowns = 2 * int(result["harmonics"].max()) * (fitted.sum() - 1)
    cycles = result["cycles"].to_numpy()
    if (short := fitted & (cycles < unknowns)).any():
        yield (
            f"Too few cycles for the {unknowns} coefficients of each target in "
            f"{named(result, short, cycles, '{}', -1)}. Record for longer, or use --method sparse."
        )
