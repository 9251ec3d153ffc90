"""Every result variable, declared once. In a unit, ``{t}`` stands for the input's time unit."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr


class Variable(NamedTuple):
    dims: tuple[str, ...]
    units: str
    long_name: str

    def attributes(self, time_unit: str | None) -> dict[str, Any]:
        return {"units": self.units.format(t=time_unit or "time"), "long_name": self.long_name}


UNIT, PAIR = ("target",), ("target", "source")
TERM, CURVE, LOCK = (*PAIR, "harmonic"), (*PAIR, "phase"), (*PAIR, "lock")
TRUE_TERM = (*PAIR, "true_harmonic")
GROUP, GROUP_PAIR = ("group",), ("group", "source_group")
SPEED, AS_BAND = "rad/{t}", "Hz for s and ms, else 1/{t}"

COORDINATES = {
    "target": Variable(UNIT, "1", "unit that is driven"),
    "source": Variable(("source",), "1", "unit that drives"),
    "harmonic": Variable(("harmonic",), "1", "harmonic of the phase difference"),
    "true_harmonic": Variable(("true_harmonic",), "1", "harmonic of the phase difference"),
    "phase": Variable(("phase",), "rad", "phase of the source less that of the target"),
    "order": Variable(("order",), "1", "number of harmonics in the model"),
    "bin_size": Variable(("bin_size",), "{t}", "width of a bin"),
    "group": Variable(GROUP, "1", "group of units, as a target where there is a source"),
    "source_group": Variable(("source_group",), "1", "group that drives"),
    "excerpt_time": Variable(("excerpt_time",), "{t}", "time of a sample in a short excerpt"),
}

VARIABLES = {
    # Every method
    "connected": Variable(PAIR, "1", "whether the source drives the target"),
    "weight": Variable(PAIR, SPEED, "signed size of the link, positive if it advances"),
    "strength": Variable(PAIR, SPEED, "root of the summed power of the coefficients"),
    "coupling_cos": Variable(TERM, SPEED, "cosine coefficient of the coupling function"),
    "coupling_sin": Variable(TERM, SPEED, "sine coefficient of the coupling function"),
    "coupling_cos_sd": Variable(TERM, SPEED, "standard deviation of the cosine coefficient"),
    "coupling_sin_sd": Variable(TERM, SPEED, "standard deviation of the sine coefficient"),
    "coupling": Variable(CURVE, SPEED, "coupling function"),
    "coupling_sd": Variable(CURVE, SPEED, "standard deviation of the coupling function"),
    "coupling_odd": Variable(CURVE, SPEED, "coupling function less its mirror image"),
    "stable_locks": Variable(LOCK, "rad", "stable phase differences of a symmetric pair"),
    "unstable_locks": Variable(LOCK, "rad", "unstable phase differences of a symmetric pair"),
    "frequency": Variable(UNIT, SPEED, "natural frequency, with the mean of all coupling"),
    "frequency_sd": Variable(UNIT, SPEED, "standard deviation of the natural frequency"),
    "noise": Variable(UNIT, "rad^2/{t}", "phase diffusion coefficient"),
    "harmonics": Variable(UNIT, "1", "number of harmonics fitted"),
    "least_link": Variable((), SPEED, "strength below which an effect counts as misfit, or zero"),
    # sparse
    "probability": Variable(PAIR, "1", "posterior probability of a link"),
    "observations": Variable(UNIT, "1", "number of cycles that the fit could use"),
    "pulse_coupled": Variable((), "1", "whether pulses fit better than smooth coupling"),
    "null_width": Variable((), "1", "scatter of absent links over their nominal error"),
    "rate_correlation": Variable((), "1", "mean correlation between the rates of two units"),
    # conjugate
    "log_evidence": Variable((*UNIT, "order"), "1", "log evidence, relative to the best order"),
    "log_lambda": Variable(UNIT, "1", "log of the prior precision"),
    "step": Variable((), "{t}", "time between samples of the phases"),
    "sample_worth": Variable(UNIT, "1", "independent samples that one sample counts as"),
    # circle-map and naive
    "weight_sd": Variable(PAIR, SPEED, "standard error of the weight"),
    "continuous_weight": Variable(PAIR, SPEED, "weight, allowing for relaxation within a step"),
    "alpha": Variable((), "rad", "phase shift that all links share"),
    "alpha_sd": Variable((), "rad", "standard error of the phase shift"),
    "alpha_misfit": Variable((), "1", "share of the coupling that one phase shift cannot explain"),
    # With a test
    "p_value": Variable(PAIR, "1", "chance of as strong an effect with no link"),
    "false_discovery_rate": Variable((), "1", "expected share of false links, at most"),
    # Signals
    "phase_method": Variable(UNIT, "1", "how the phase was found"),
    "phase_problem": Variable(UNIT, "1", "why no phase was found"),
    "clear_rhythm": Variable(UNIT, "1", "whether the rhythm stands clear of the background"),
    "prominence": Variable(UNIT, "1", "spectral density of the rhythm over that beside it"),
    "backward": Variable(UNIT, "1", "turns that the phase loses, over those that it gains"),
    "unfiltered_backward": Variable(UNIT, "1", "the same before a filter that this called for"),
    "band_low": Variable(UNIT, AS_BAND, "lower edge of the band-pass"),
    "band_high": Variable(UNIT, AS_BAND, "upper edge of the band-pass"),
    "threshold": Variable(UNIT, "as given", "level whose crossings are the events"),
    "silent": Variable(UNIT, "1", "share of the samples that are too faint for a phase"),
    "missing_samples": Variable(UNIT, "1", "number of empty samples"),
    "sample_interval": Variable((), "{t}", "time between samples"),
    "excerpt": Variable(("excerpt_time", "target"), "as given", "a short excerpt of the input"),
    # Synchrony and groups
    "order_parameter": Variable((), "1", "mean Kuramoto order parameter"),
    "order_course": Variable(("part",), "1", "order parameter in successive parts"),
    "member": Variable((*GROUP, "target"), "1", "whether the unit is in the group"),
    "group_order": Variable(GROUP, "1", "mean order parameter of the group"),
    "group_course": Variable((*GROUP, "part"), "1", "its order parameter in successive parts"),
    "group_connectivity": Variable(GROUP_PAIR, "1", "summed weights, over all their sizes"),
    "true_group_connectivity": Variable(GROUP_PAIR, "1", "the same of the true weights"),
    # The recording
    "period": Variable(UNIT, "{t}", "mean length of the ordinary cycles"),
    "period_sd": Variable(UNIT, "{t}", "standard deviation of the ordinary cycles"),
    "irregularity": Variable(UNIT, "1", "robust coefficient of variation of all intervals"),
    "drift": Variable(UNIT, "1", "longest typical period over the shortest"),
    "cycles": Variable(UNIT, "1", "number of ordinary cycles"),
    "cycles_per_trial": Variable(UNIT, "1", "mean number of cycles in a trial that has any"),
    "skipped_intervals": Variable(UNIT, "1", "number of pauses, missed spikes and doublets"),
    "locking": Variable(PAIR, "1", "phase-locking value"),
    "coherence": Variable(("bin_size",), "1", "mean coherence of Wang and Buzsaki"),
    "raster_time": Variable(("raster_spike",), "{t}", "time of a spike in a short excerpt"),
    "raster_unit": Variable(("raster_spike",), "1", "position of its unit among the targets"),
    # With a truth
    "true_connected": Variable(PAIR, "1", "whether the link truly exists"),
    "true_weight": Variable(PAIR, "as given", "true weight"),
    "true_cos": Variable(TRUE_TERM, SPEED, "true cosine coefficient"),
    "true_sin": Variable(TRUE_TERM, SPEED, "true sine coefficient"),
    "mcc": Variable((), "1", "Matthews correlation of the wiring with the truth"),
    "auc": Variable((), "1", "area under the ROC curve"),
    "true_positives": Variable((), "1", "number of true links found"),
    "false_positives": Variable((), "1", "number of false links"),
    "false_negatives": Variable((), "1", "number of true links missed"),
    "weight_correlation": Variable((), "1", "correlation of the weights with the true ones"),
    "l2_distance": Variable(PAIR, SPEED, "distance of the coefficients from the true ones"),
}


CELL, SPIKE, EDGE, TRIAL = ("unit",), ("spike",), ("edge",), ("trial",)
AS_MODEL, RESPONSE = "as in the model", "rad for a unit of the variable"

SIMULATED = {
    "unit": Variable(CELL, "1", "name of the cell"),
    "target": COORDINATES["target"],
    "source": COORDINATES["source"],
    "spike_time": Variable(SPIKE, "{t}", "time of the spike"),
    "spike_unit": Variable(SPIKE, "1", "number of the cell that fired it"),
    "time": Variable(("time",), "{t}", "time of the sample"),
    "signal": Variable(("time", "unit"), AS_MODEL, "observed signal"),
    "weight": Variable(PAIR, AS_MODEL, "true weight, negative for an inhibitory synapse"),
    "edge_source": Variable(EDGE, "1", "number of the cell that drives"),
    "edge_target": Variable(EDGE, "1", "number of the cell that is driven"),
    "edge_weight": Variable(EDGE, AS_MODEL, "true weight, negative for an inhibitory synapse"),
    "edge_link": Variable(EDGE, "1", "position of its table among the links of the settings"),
    "population": Variable(CELL, "1", "name of the cell's table in the settings"),
    "drive": Variable(CELL, AS_MODEL, "value of the model's drive"),
    "spike_count": Variable(CELL, "1", "number of spikes"),
    "period": Variable(CELL, "{t}", "mean interval between spikes"),
    "period_sd": Variable(CELL, "{t}", "standard deviation of the intervals"),
    # Trials
    "spike_trial": Variable(SPIKE, "1", "number of the spike's trial"),
    "sample_trial": Variable(("time",), "1", "number of the sample's trial"),
    "trial_start": Variable(TRIAL, "{t}", "time at which the trial begins"),
    "active": Variable((*TRIAL, "unit"), "1", "whether the cell was driven"),
    # Pulses
    "phase": Variable(("phase",), "rad", "phase of the pulse"),
    "pulse_time": Variable(TRIAL, "{t}", "time from a spike to the pulse"),
    "interval": Variable(TRIAL, "{t}", "time from that spike to the next"),
    "unperturbed_interval": Variable(TRIAL, "{t}", "the same, with the same noise and no pulse"),
    "baseline_interval": Variable(("baseline",), "{t}", "interval with no pulse"),
    "true_prc": Variable(("phase",), "rad", "advance of the next spike, without noise"),
    "true_period": Variable((), "{t}", "period without noise"),
}

REDUCED = {
    "phase": Variable(("phase",), "rad", "phase from a spike; for coupling, source less target"),
    "variable": Variable(("variable",), "1", "variable of the model"),
    "harmonic": COORDINATES["harmonic"],
    "pulse_phase": Variable(("pulse_phase",), "rad", "phase of the pulse"),
    "period": Variable((), "{t}", "period of the limit cycle"),
    "drive": Variable((), AS_MODEL, "value of the model's drive"),
    "cycle": Variable(("phase", "variable"), AS_MODEL, "limit cycle"),
    "multipliers": Variable(("mode",), "1", "size of a Floquet multiplier across the cycle"),
    "prc": Variable(("phase", "variable"), RESPONSE, "phase response, by the adjoint"),
    "prc_direct": Variable(("pulse_phase",), RESPONSE, "lasting response to pulses to the marker"),
    "prc_next": Variable(("pulse_phase",), RESPONSE, "response of the next spike to those pulses"),
    "link_weight": Variable((), AS_MODEL, "weight of the link that the coupling is for"),
    "coupling_mean": Variable((), SPEED, "mean of the coupling function"),
    "coupling_cos": VARIABLES["coupling_cos"]._replace(dims=("harmonic",)),
    "coupling_sin": VARIABLES["coupling_sin"]._replace(dims=("harmonic",)),
    "coupling": Variable(("phase",), SPEED, "coupling function, with its mean"),
    "stable_locks": VARIABLES["stable_locks"]._replace(dims=("lock",)),
    "unstable_locks": VARIABLES["unstable_locks"]._replace(dims=("lock",)),
}

BIN, RUNG, GRID, DRAW = ("phase",), ("rung",), ("grid_alpha",), ("chain", "draw")

RESPONSE_CURVE = {
    "phase": Variable(BIN, "rad", "phase of the pulse; for coupling, source less target"),
    "prc": Variable(BIN, "rad", "advance by one pulse"),
    "prc_low": Variable(BIN, "rad", "lower end of the 95% band"),
    "prc_high": Variable(BIN, "rad", "upper end of the 95% band"),
    "prc_spline": Variable(BIN, "rad", "advance by the conventional spline"),
    "prc_fourier": Variable(BIN, "rad", "advance by the Fourier fit"),
    "sigma": Variable((), "rad", "scatter of the trials about the curve"),
    "alpha": Variable((), "1", "sigma times the curve's stiffness d"),
    "beta": Variable((), "rad^2", "sigma over the curve's stiffness d"),
    "period": Variable((), "{t}", "mean period without pulses"),
    "period_sd": Variable((), "{t}", "standard deviation of the period"),
    "period_skew": Variable((), "1", "skewness of the periods' prior"),
    **{name: SIMULATED[name] for name in ("pulse_time", "interval", "true_prc")},
    "l2_error": Variable((), "rad^1.5", "root of the integrated squared error of the curve"),
    # replica
    "hidden_period": Variable(TRIAL, "{t}", "posterior mean of the cycle's length with no pulse"),
    "hidden_period_sd": Variable(TRIAL, "{t}", "its posterior standard deviation"),
    "converged": Variable((), "1", "whether R-hat, ESS and round trips pass their bars"),
    "iterations": Variable((), "1", "iterations of each replica, with the warm-up"),
    "r_hat": Variable(BIN, "1", "rank-normalised split R-hat"),
    "ess": Variable(BIN, "1", "bulk effective sample size"),
    "least_sigma": Variable((), "rad", "lower end of sigma's prior"),
    "ladder_sigma": Variable(RUNG, "rad", "sigma of the rung"),
    "ladder_weight": Variable(RUNG, "1", "chance of the rung to give a draw"),
    "acceptance": Variable(RUNG, "1", "share of the tuned proposals that were accepted"),
    "swap_rate": Variable(("swap",), "1", "share of swaps accepted between a rung and the next"),
    "round_trips": Variable(("replica",), "1", "returns to the cold end from the hot one"),
    # With the grid
    "grid_alpha": Variable(GRID, "1", "alpha of a ladder"),
    "grid_beta": Variable((*GRID, "rung"), "rad^2", "beta of its rung"),
    "gradient_beta": Variable((*GRID, "rung"), "rad^-2", "of the log marginal likelihood, in beta"),
    "best_beta": Variable(GRID, "rad^2", "where that falls through zero"),
    "gradient_alpha": Variable(GRID, "1", "of the log marginal likelihood, in alpha, at that beta"),
    "inside_grid": Variable((), "1", "whether the optimum lies inside the grid"),
    # With a waveform
    **{name: it for name, it in REDUCED.items() if name.startswith(("coupling", "harmonic"))},
    **{name: REDUCED[name] for name in ("stable_locks", "unstable_locks")},
    "coupling_low": Variable(BIN, SPEED, "lower end of the coupling function's 95% band"),
    "coupling_high": Variable(BIN, SPEED, "upper end of the coupling function's 95% band"),
    "in_phase_probability": Variable((), "1", "probability that a pair is stable in phase"),
    "anti_phase_probability": Variable((), "1", "probability that a pair is stable in anti-phase"),
}

POSTERIOR = {
    "chain": Variable(("chain",), "1", "successive part of the run"),
    "draw": Variable(("draw",), "1", "number of the draw"),
    "phase": RESPONSE_CURVE["phase"],
    "prc": RESPONSE_CURVE["prc"]._replace(dims=(*DRAW, "phase")),
    "sigma": RESPONSE_CURVE["sigma"]._replace(dims=DRAW),
    "d": Variable(DRAW, "1/rad", "stiffness of the curve"),
}

DECLARATIONS = {
    "infer": COORDINATES | VARIABLES,
    "simulate": SIMULATED,
    "reduce": REDUCED,
    "prc": RESPONSE_CURVE,
    "posterior": POSTERIOR,
}


def as_dataset(values: Mapping[str, Any], time_unit: str | None, command: str) -> xr.Dataset:
    """Label arrays, coordinates among them, by their declarations."""
    declarations = DECLARATIONS[command]

    def labelled(name: str) -> tuple[Any, ...]:
        declared = declarations[name]
        return declared.dims, np.asarray(values[name]), declared.attributes(time_unit)

    return xr.Dataset(
        {name: labelled(name) for name in sorted(values, key=list(declarations).index)}
    )
