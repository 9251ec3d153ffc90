"""Every result variable, declared once. In a unit, ``{t}`` stands for the input's time unit."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr


class Declared(NamedTuple):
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
    "target": Declared(UNIT, "1", "unit that is driven"),
    "source": Declared(("source",), "1", "unit that drives"),
    "harmonic": Declared(("harmonic",), "1", "harmonic of the phase difference"),
    "true_harmonic": Declared(("true_harmonic",), "1", "harmonic of the phase difference"),
    "phase": Declared(("phase",), "rad", "phase of the source less that of the target"),
    "order": Declared(("order",), "1", "number of harmonics in the model"),
    "bin_size": Declared(("bin_size",), "{t}", "width of a bin"),
    "group": Declared(GROUP, "1", "group of units, as a target where there is a source"),
    "source_group": Declared(("source_group",), "1", "group that drives"),
    "excerpt_time": Declared(("excerpt_time",), "{t}", "time of a sample in a short excerpt"),
}

VARIABLES = {
    # Every method
    "connected": Declared(PAIR, "1", "whether the source drives the target"),
    "weight": Declared(PAIR, SPEED, "signed size of the link, positive if it advances"),
    "strength": Declared(PAIR, SPEED, "root of the summed power of the coefficients"),
    "coupling_cos": Declared(TERM, SPEED, "cosine coefficient of the coupling function"),
    "coupling_sin": Declared(TERM, SPEED, "sine coefficient of the coupling function"),
    "coupling_cos_sd": Declared(TERM, SPEED, "standard deviation of the cosine coefficient"),
    "coupling_sin_sd": Declared(TERM, SPEED, "standard deviation of the sine coefficient"),
    "coupling": Declared(CURVE, SPEED, "coupling function"),
    "coupling_sd": Declared(CURVE, SPEED, "standard deviation of the coupling function"),
    "coupling_odd": Declared(CURVE, SPEED, "coupling function less its mirror image"),
    "stable_locks": Declared(LOCK, "rad", "stable phase differences of a symmetric pair"),
    "unstable_locks": Declared(LOCK, "rad", "unstable phase differences of a symmetric pair"),
    "frequency": Declared(UNIT, SPEED, "natural frequency, with the mean of all coupling"),
    "frequency_sd": Declared(UNIT, SPEED, "standard deviation of the natural frequency"),
    "noise": Declared(UNIT, "rad^2/{t}", "phase diffusion coefficient"),
    "harmonics": Declared(UNIT, "1", "number of harmonics fitted"),
    "least_link": Declared((), SPEED, "strength below which an effect counts as misfit, or zero"),
    # sparse
    "probability": Declared(PAIR, "1", "posterior probability of a link"),
    "observations": Declared(UNIT, "1", "number of cycles that the fit could use"),
    "pulse_coupled": Declared((), "1", "whether pulses fit better than smooth coupling"),
    "null_width": Declared((), "1", "scatter of absent links over their nominal error"),
    "rate_correlation": Declared((), "1", "mean correlation between the rates of two units"),
    # conjugate
    "log_evidence": Declared((*UNIT, "order"), "1", "log evidence, relative to the best order"),
    "log_lambda": Declared(UNIT, "1", "log of the prior precision"),
    "step": Declared((), "{t}", "time between samples of the phases"),
    "sample_worth": Declared(UNIT, "1", "independent samples that one sample counts as"),
    # circle-map and naive
    "weight_sd": Declared(PAIR, SPEED, "standard error of the weight"),
    "continuous_weight": Declared(PAIR, SPEED, "weight, allowing for relaxation within a step"),
    "alpha": Declared((), "rad", "phase shift that all links share"),
    "alpha_sd": Declared((), "rad", "standard error of the phase shift"),
    "alpha_misfit": Declared((), "1", "share of the coupling that one phase shift cannot explain"),
    # With a test
    "p_value": Declared(PAIR, "1", "chance of as strong an effect with no link"),
    "false_discovery_rate": Declared((), "1", "expected share of false links, at most"),
    # Signals
    "phase_method": Declared(UNIT, "1", "how the phase was found"),
    "phase_problem": Declared(UNIT, "1", "why no phase was found"),
    "clear_rhythm": Declared(UNIT, "1", "whether the rhythm stands clear of the background"),
    "prominence": Declared(UNIT, "1", "spectral density of the rhythm over that beside it"),
    "backward": Declared(UNIT, "1", "turns that the phase loses, over those that it gains"),
    "unfiltered_backward": Declared(UNIT, "1", "the same before a filter that this called for"),
    "band_low": Declared(UNIT, AS_BAND, "lower edge of the band-pass"),
    "band_high": Declared(UNIT, AS_BAND, "upper edge of the band-pass"),
    "threshold": Declared(UNIT, "as given", "level whose crossings are the events"),
    "silent": Declared(UNIT, "1", "share of the samples that are too faint for a phase"),
    "missing_samples": Declared(UNIT, "1", "number of empty samples"),
    "sample_interval": Declared((), "{t}", "time between samples"),
    "excerpt": Declared(("excerpt_time", "target"), "as given", "a short excerpt of the input"),
    # Synchrony and groups
    "order_parameter": Declared((), "1", "mean Kuramoto order parameter"),
    "order_course": Declared(("part",), "1", "order parameter in successive parts"),
    "member": Declared((*GROUP, "target"), "1", "whether the unit is in the group"),
    "group_order": Declared(GROUP, "1", "mean order parameter of the group"),
    "group_course": Declared((*GROUP, "part"), "1", "its order parameter in successive parts"),
    "group_connectivity": Declared(GROUP_PAIR, "1", "summed weights, over all their sizes"),
    "true_group_connectivity": Declared(GROUP_PAIR, "1", "the same of the true weights"),
    # The recording
    "period": Declared(UNIT, "{t}", "mean length of the ordinary cycles"),
    "period_sd": Declared(UNIT, "{t}", "standard deviation of the ordinary cycles"),
    "irregularity": Declared(UNIT, "1", "robust coefficient of variation of all intervals"),
    "drift": Declared(UNIT, "1", "longest typical period over the shortest"),
    "cycles": Declared(UNIT, "1", "number of ordinary cycles"),
    "cycles_per_trial": Declared(UNIT, "1", "mean number of cycles in a trial that has any"),
    "skipped_intervals": Declared(UNIT, "1", "number of pauses, missed spikes and doublets"),
    "locking": Declared(PAIR, "1", "phase-locking value"),
    "coherence": Declared(("bin_size",), "1", "mean coherence of Wang and Buzsaki"),
    "raster_time": Declared(("raster_spike",), "{t}", "time of a spike in a short excerpt"),
    "raster_unit": Declared(("raster_spike",), "1", "position of its unit among the targets"),
    # With a truth
    "true_connected": Declared(PAIR, "1", "whether the link truly exists"),
    "true_weight": Declared(PAIR, "as given", "true weight"),
    "true_cos": Declared(TRUE_TERM, SPEED, "true cosine coefficient"),
    "true_sin": Declared(TRUE_TERM, SPEED, "true sine coefficient"),
    "mcc": Declared((), "1", "Matthews correlation of the wiring with the truth"),
    "auc": Declared((), "1", "area under the ROC curve"),
    "true_positives": Declared((), "1", "number of true links found"),
    "false_positives": Declared((), "1", "number of false links"),
    "false_negatives": Declared((), "1", "number of true links missed"),
    "weight_correlation": Declared((), "1", "correlation of the weights with the true ones"),
    "l2_distance": Declared(PAIR, SPEED, "distance of the coefficients from the true ones"),
}


CELL, SPIKE, EDGE, TRIAL = ("unit",), ("spike",), ("edge",), ("trial",)
AS_MODEL, RESPONSE = "as in the model", "rad for a unit of the variable"

SIMULATED = {
    "unit": Declared(CELL, "1", "name of the cell"),
    "target": COORDINATES["target"],
    "source": COORDINATES["source"],
    "spike_time": Declared(SPIKE, "{t}", "time of the spike"),
    "spike_unit": Declared(SPIKE, "1", "number of the cell that fired it"),
    "time": Declared(("time",), "{t}", "time of the sample"),
    "signal": Declared(("time", "unit"), AS_MODEL, "observed signal"),
    "weight": Declared(PAIR, AS_MODEL, "true weight, negative for an inhibitory synapse"),
    "edge_source": Declared(EDGE, "1", "number of the cell that drives"),
    "edge_target": Declared(EDGE, "1", "number of the cell that is driven"),
    "edge_weight": Declared(EDGE, AS_MODEL, "true weight, negative for an inhibitory synapse"),
    "edge_link": Declared(EDGE, "1", "position of its table among the links of the settings"),
    "population": Declared(CELL, "1", "name of the cell's table in the settings"),
    "drive": Declared(CELL, AS_MODEL, "value of the model's drive"),
    "spike_count": Declared(CELL, "1", "number of spikes"),
    "period": Declared(CELL, "{t}", "mean interval between spikes"),
    "period_sd": Declared(CELL, "{t}", "standard deviation of the intervals"),
    # Trials
    "spike_trial": Declared(SPIKE, "1", "number of the spike's trial"),
    "sample_trial": Declared(("time",), "1", "number of the sample's trial"),
    "trial_start": Declared(TRIAL, "{t}", "time at which the trial begins"),
    "active": Declared((*TRIAL, "unit"), "1", "whether the cell was driven"),
    # Pulses
    "phase": Declared(("phase",), "rad", "phase of the pulse"),
    "pulse_time": Declared(TRIAL, "{t}", "time from a spike to the pulse"),
    "interval": Declared(TRIAL, "{t}", "time from that spike to the next"),
    "unperturbed_interval": Declared(TRIAL, "{t}", "the same, with the same noise and no pulse"),
    "baseline_interval": Declared(("baseline",), "{t}", "interval with no pulse"),
    "true_prc": Declared(("phase",), "rad", "advance of the next spike, without noise"),
    "true_period": Declared((), "{t}", "period without noise"),
}

REDUCED = {
    "phase": Declared(("phase",), "rad", "phase from a spike; for coupling, source less target"),
    "variable": Declared(("variable",), "1", "variable of the model"),
    "harmonic": COORDINATES["harmonic"],
    "pulse_phase": Declared(("pulse_phase",), "rad", "phase of the pulse"),
    "period": Declared((), "{t}", "period of the limit cycle"),
    "drive": Declared((), AS_MODEL, "value of the model's drive"),
    "cycle": Declared(("phase", "variable"), AS_MODEL, "limit cycle"),
    "multipliers": Declared(("mode",), "1", "size of a Floquet multiplier across the cycle"),
    "prc": Declared(("phase", "variable"), RESPONSE, "phase response, by the adjoint"),
    "prc_direct": Declared(("pulse_phase",), RESPONSE, "lasting response to pulses to the marker"),
    "prc_next": Declared(("pulse_phase",), RESPONSE, "response of the next spike to those pulses"),
    "link_weight": Declared((), AS_MODEL, "weight of the link that the coupling is for"),
    "coupling_mean": Declared((), SPEED, "mean of the coupling function"),
    "coupling_cos": VARIABLES["coupling_cos"]._replace(dims=("harmonic",)),
    "coupling_sin": VARIABLES["coupling_sin"]._replace(dims=("harmonic",)),
    "coupling": Declared(("phase",), SPEED, "coupling function, with its mean"),
    "stable_locks": VARIABLES["stable_locks"]._replace(dims=("lock",)),
    "unstable_locks": VARIABLES["unstable_locks"]._replace(dims=("lock",)),
}

BIN, RUNG, GRID, DRAW = ("phase",), ("rung",), ("grid_alpha",), ("chain", "draw")

RESPONSE_CURVE = {
    "phase": Declared(BIN, "rad", "phase of the pulse; for coupling, source less target"),
    "prc": Declared(BIN, "rad", "advance by one pulse"),
    "prc_low": Declared(BIN, "rad", "lower end of the 95% band"),
    "prc_high": Declared(BIN, "rad", "upper end of the 95% band"),
    "prc_spline": Declared(BIN, "rad", "advance by the conventional spline"),
    "prc_fourier": Declared(BIN, "rad", "advance by the Fourier fit"),
    "sigma": Declared((), "rad", "scatter of the trials about the curve"),
    "alpha": Declared((), "1", "sigma times the curve's stiffness d"),
    "beta": Declared((), "rad^2", "sigma over the curve's stiffness d"),
    "period": Declared((), "{t}", "mean period without pulses"),
    "period_sd": Declared((), "{t}", "standard deviation of the period"),
    "period_skew": Declared((), "1", "skewness of the periods' prior"),
    **{name: SIMULATED[name] for name in ("pulse_time", "interval", "true_prc")},
    "l2_error": Declared((), "rad^1.5", "root of the integrated squared error of the curve"),
    # replica
    "hidden_period": Declared(TRIAL, "{t}", "posterior mean of the cycle's length with no pulse"),
    "hidden_period_sd": Declared(TRIAL, "{t}", "its posterior standard deviation"),
    "converged": Declared((), "1", "whether R-hat, ESS and round trips pass their bars"),
    "iterations": Declared((), "1", "iterations of each replica, with the warm-up"),
    "r_hat": Declared(BIN, "1", "rank-normalised split R-hat"),
    "ess": Declared(BIN, "1", "bulk effective sample size"),
    "least_sigma": Declared((), "rad", "lower end of sigma's prior"),
    "ladder_sigma": Declared(RUNG, "rad", "sigma of the rung"),
    "ladder_weight": Declared(RUNG, "1", "chance of the rung to give a draw"),
    "acceptance": Declared(RUNG, "1", "share of the tuned proposals that were accepted"),
    "swap_rate": Declared(("swap",), "1", "share of swaps accepted between a rung and the next"),
    "round_trips": Declared(("replica",), "1", "returns to the cold end from the hot one"),
    # With the grid
    "grid_alpha": Declared(GRID, "1", "alpha of a ladder"),
    "grid_beta": Declared((*GRID, "rung"), "rad^2", "beta of its rung"),
    "gradient_beta": Declared((*GRID, "rung"), "rad^-2", "of the log marginal likelihood, in beta"),
    "best_beta": Declared(GRID, "rad^2", "where that falls through zero"),
    "gradient_alpha": Declared(GRID, "1", "of the log marginal likelihood, in alpha, at that beta"),
    "inside_grid": Declared((), "1", "whether the optimum lies inside the grid"),
    # With a waveform
    **{name: it for name, it in REDUCED.items() if name.startswith(("coupling", "harmonic"))},
    **{name: REDUCED[name] for name in ("stable_locks", "unstable_locks")},
    "coupling_low": Declared(BIN, SPEED, "lower end of the coupling function's 95% band"),
    "coupling_high": Declared(BIN, SPEED, "upper end of the coupling function's 95% band"),
    "in_phase_probability": Declared((), "1", "probability that a pair is stable in phase"),
    "anti_phase_probability": Declared((), "1", "probability that a pair is stable in anti-phase"),
}

POSTERIOR = {
    "chain": Declared(("chain",), "1", "successive part of the run"),
    "draw": Declared(("draw",), "1", "number of the draw"),
    "phase": RESPONSE_CURVE["phase"],
    "prc": RESPONSE_CURVE["prc"]._replace(dims=(*DRAW, "phase")),
    "sigma": RESPONSE_CURVE["sigma"]._replace(dims=DRAW),
    "d": Declared(DRAW, "1/rad", "stiffness of the curve"),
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
