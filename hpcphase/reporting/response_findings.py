"""What a PRC estimate found, in a few labelled lines."""

import numpy as np
import xarray as xr

from hpcphase.reporting.network_findings import Lines, at_phase, coupling_lines, time_unit
from hpcphase.results.study_scores import response_scores


def of_response(result: xr.Dataset) -> Lines:
    attrs, settings = result.attrs, result.attrs["settings"]
    period, sd, skew = (result[name].item() for name in ("period", "period_sd", "period_skew"))
    late, sampled = int((result["pulse_time"] >= period).sum()), attrs["method"] == "replica"
    fate = f"; {late} with a pulse past the mean period, {'kept' if sampled else 'left out'}"
    yield "Trials", f"{result.sizes['trial']:,}{fate if late else ''}"
    spread = "" if np.isnan(sd) else f" ± {sd:.2g}"
    yield "Period", f"{period:.4g}{spread}{time_unit(result)}{f', skew {skew:.2g}' if skew else ''}"
    how = [f"{settings['boundary']} boundary", f"σ = {result['sigma'].item():.2g} rad"]
    if sampled:
        how.append(f"α = {result['alpha'].item():.2g} and β = {result['beta'].item():.2g}")
        how.append(f"{'from the grid' if settings['hyperparameters'] == 'grid' else 'the medians'}")
    yield "Method", f"{attrs['method']} ({attrs['method_reason']}); {', '.join(how)}"

    peak = result.isel(phase=int(np.abs(result["prc"].to_numpy()).argmax()))
    yield (
        "PRC",
        f"{peak['prc'].item():+.3g} rad at most (95% band {peak['prc_low'].item():+.3g} to "
        f"{peak['prc_high'].item():+.3g}), {at_phase(peak['phase'].item())}",
    )
    if sampled:
        yield (
            "Sampler",
            f"{'converged' if result['converged'] else 'NOT converged'} in "
            f"{result['iterations'].item():,} iterations of {result.sizes['replica']} replicas: "
            f"R-hat ≤ {result['r_hat'].max().item():.3f}, ESS ≥ {result['ess'].min().item():,.0f}, "
            f"{result['round_trips'].sum().item():,} round trips, swap rates from "
            f"{result['swap_rate'].min().item():.2f}",
        )
    if "coupling" in result:
        yield from coupling_lines(result)
    if "in_phase_probability" in result:
        chances = (result[f"{it}_phase_probability"].item() for it in ("in", "anti"))
        yield (
            "",
            "the probability of a stable lock is {:.2f} in phase, and {:.2f} in anti-phase".format(
                *chances
            ),
        )
    if "l2_error" in result:
        covered = response_scores(result)["coverage"]
        yield (
            "Truth",
            f"L2 error {result['l2_error'].item():.3g}; the band covers {covered:.0%} of it",
        )
