"""Fits that are each made by themselves, as their own command would make them."""

from functools import partial

import numpy as np
import xarray as xr

from hpcphase.execution.communicator import Communicator
from hpcphase.execution.task_map import serial_map
from hpcphase.phase.statistics import BIN_SIZES, period_statistics
from hpcphase.recordings.trials import PulseTrials
from hpcphase.results import fourier
from hpcphase.workflows.inference.job import has_test
from hpcphase.workflows.inference.phasing import find_phases
from hpcphase.workflows.inference.results import assemble, blank_strangers
from hpcphase.workflows.inference.run import chosen_method, estimate
from hpcphase.workflows.inference.theory import aligned
from hpcphase.workflows.networks.reduction import run_reduction
from hpcphase.workflows.responses.job import prepare_response
from hpcphase.workflows.responses.run import run_response
from hpcphase.workflows.studies.measures import doubts, measure
from hpcphase.workflows.studies.outcomes import Outcome, each, outcome
from hpcphase.workflows.studies.preparation import StudyTask, check_unchanged, load, simulation_of
from hpcphase.workflows.studies.sources import shape_of_trials

PHASE = np.linspace(0, 2 * np.pi, 72, endpoint=False)  # for the curves of every method
NEAR = 2 * np.pi / 20  # a lock this near to 0 or π counts as there


def fit_all(order: StudyTask) -> list[Outcome]:
    one = {"infer": _inference, "prc": _response, "reduce": _reduction}[order.command]
    return each(len(order.fits), partial(one, order))


def _inference(order: StudyTask, position: int) -> Outcome:
    (view, settings), prepared = order.fits[position], load(order, position)
    job, whole = prepared.job, prepared.job.recording
    seen = view.units(len(whole.units))
    units = np.array(whole.units)[seen].tolist()
    recording = whole.select(units=units, stop=prepared.stop_after(view.cycles))
    if view.trials:
        recording = recording._of_trials(view.of_trials(len(whole.trials)))
    targets = view.targets and np.searchsorted(np.flatnonzero(seen), view.targets).tolist()

    phased = find_phases(recording, settings, 1, lambda *_: None)
    method = chosen_method(settings, phased).method
    # A test's discoveries are counted over the whole network.
    only = None if has_test(method, job.settings.kind or "") else targets
    fitted = estimate(phased.cycles, method, settings, serial_map, only)
    blank_strangers(fitted, phased.locking)
    truth = job.truth
    if truth and job.simulation is not None:
        truth = aligned(truth, job.simulation, recording, phased.cycles)
    values = fitted | period_statistics(phased.as_recorded) | phased.variables
    values["locking"] = phased.locking
    scores = measure(values, truth, units, targets) | {"method_used": method}
    warnings = [*doubts(values, method, units, whole.time_unit, only), *prepared.remarks]
    result = None
    if order.keep:
        result = _comparable(assemble(recording, phased, fitted, truth, job.settings.groups))
        result = result.isel(target=targets) if targets else result
    return outcome(scores, warnings, result, order.keep)


def _comparable(result: xr.Dataset) -> xr.Dataset:
    """With phases and bins that are the same in every cell."""
    curves = {"coupling": ("coupling_cos", "coupling_sin")}
    curves |= {"true_coupling": ("true_cos", "true_sin")} if "true_cos" in result else {}
    values = {}
    for name, (cos, sin) in curves.items():
        values[name] = fourier.evaluate(result[cos].to_numpy(), result[sin].to_numpy(), PHASE)
        values[f"{name}_odd"] = fourier.odd_part(result[sin].to_numpy(), PHASE)
    values["coupling_sd"] = fourier.resampled_sd(result["coupling_sd"].to_numpy(), len(PHASE))
    result = result.drop_dims("phase").assign_coords(phase=PHASE)
    result = result.assign(
        {name: (("target", "source", "phase"), it) for name, it in values.items()}
    )
    return result.assign_coords(bin_size=BIN_SIZES) if "bin_size" in result else result


def _response(order: StudyTask, position: int) -> Outcome:
    view, settings = order.fits[position]
    data = order.source.read_trials(
        period_given=settings.gives_period, simulation=simulation_of(order)
    )
    check_unchanged(order, order.identities[position], lambda: shape_of_trials(data).identity)
    trials, seen = data.trials, view.of_trials(len(data.trials))
    data.trials = PulseTrials(
        trials.pulse_time[seen], trials.interval[seen], time_unit=trials.time_unit
    )
    job = prepare_response(data, settings, 1)
    tree, _ = run_response(job, None, Communicator(), overwrite=False, progress=False, workers=1)
    result = tree.to_dataset()
    scores = {it: result[it] for it in ("l2_error", "sigma", "alpha", "beta") if it in result}
    scores |= {"mean_period": result["period"], "interval_sd": result["period_sd"]}
    scores["band_width"] = (result["prc_high"] - result["prc_low"]).mean()
    if "converged" in result:
        scores["converged"] = result["converged"]
    if (true := result.get("true_prc")) is not None:
        scores["coverage"] = ((result["prc_low"] <= true) & (true <= result["prc_high"])).mean()
    return outcome(scores, result.attrs["warnings"], result, order.keep)


def _reduction(order: StudyTask, position: int) -> Outcome:
    request = order.fits[position].settings
    result, _ = run_reduction(order.source.job(), request, None, overwrite=False, progress=False)
    cos, sin = (result[f"coupling_{name}"].to_numpy() for name in ("cos", "sin"))
    locks, linked = result["stable_locks"].to_numpy(), np.isfinite(cos[0])
    result["coupling_odd"] = "phase", fourier.odd_part(sin, result["phase"].to_numpy())
    scores = {
        "cycle_period": result["period"],
        "cycle_drive": result["drive"],
        "coupling_mean": result["coupling_mean"],
        "coupling_strength": fourier.strength(cos, sin),
        "in_phase": np.any(np.cos(locks) > np.cos(NEAR)) if linked else np.nan,
        "anti_phase": np.any(-np.cos(locks) > np.cos(NEAR)) if linked else np.nan,
    }
    return outcome(scores, result.attrs["warnings"], result, order.keep)
