"""Fits that are each made by themselves, as their own command would make them."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from hpcphase.execution.communicator import Communicator
from hpcphase.phase.statistics import BIN_SIZES
from hpcphase.results import codes, fourier
from hpcphase.results.comparable import on_common_phases
from hpcphase.results.lean import LISTS, to_dense
from hpcphase.results.study_scores import (
    edges_found,
    inference_scores,
    reduction_scores,
    response_scores,
)
from hpcphase.results.study_variables import EDGES, kept_variables, needs_labels
from hpcphase.workflows.inference.conclusion import conclude
from hpcphase.workflows.inference.memory import check_fits_here
from hpcphase.workflows.inference.pipeline import Analysis
from hpcphase.workflows.networks.reduction import run_reduction
from hpcphase.workflows.responses.job import prepare_response
from hpcphase.workflows.responses.run import run_response
from hpcphase.workflows.studies.costs import LESS_MEMORY
from hpcphase.workflows.studies.lean_fits import fits_lean, keeps_matrices, memory_of_fit
from hpcphase.workflows.studies.outcomes import Outcome, collect_outcomes, outcome
from hpcphase.workflows.studies.preparation import StudyTask, check_unchanged, load, simulation_of
from hpcphase.workflows.studies.sources import shape_of_trials


def fit_all(task: StudyTask) -> list[Outcome]:
    one = {"infer": fit_inference, "prc": _response, "reduce": _reduction}[task.command]
    return collect_outcomes(len(task.fits), partial(one, task))


def sampled_analysis(task: StudyTask, position: int) -> tuple[Analysis, list[int] | None]:
    """Of the part of the data that a fit sees, if there is memory for it; and its targets there."""
    (subsample, settings), prepared = task.fits[position], load(task, position)
    whole = prepared.job.recording
    seen = subsample.units(len(whole.units))
    units = np.array(whole.units)[seen].tolist()
    recording = whole.select(units=units, stop=prepared.stop_after(subsample.cycles))
    if subsample.trials:
        recording = recording._of_trials(subsample.of_trials(len(whole.trials)))
    targets = subsample.targets_among(np.flatnonzero(seen))

    analysis = Analysis.prepare(recording, settings)
    cost = analysis.cost(targets=targets)
    needed = memory_of_fit(settings, len(units), analysis.events, cost, task.keep)
    check_fits_here(needed._replace(remedy=LESS_MEMORY))
    return analysis, targets


def fit_inference(task: StudyTask, position: int, learnt: Any = None) -> Outcome:
    prepared, (analysis, targets) = load(task, position), sampled_analysis(task, position)
    job, units = prepared.job, len(analysis.recording.units)
    lean = fits_lean(task.fits[position].settings, units, task.keep)
    fit = analysis.fit(targets=targets, lean=lean, learnt=learnt)
    truth, summary = analysis.aligned(job.truth, job.simulation), analysis.summary(lean=lean)
    estimate, diagnostics = conclude(analysis.estimator, fit, summary, truth, targets, lean=lean)
    result = xr.Dataset()
    if needs_labels(task.keep):
        estimate.values.update(job.cleaning_variables(estimate.units))
        result = analysis.label(estimate, job.settings.common.groups)
        if keeps_matrices(task.keep):
            result = on_common_phases(to_dense(result))
        result = result.drop_dims(LISTS, errors="ignore")
        result = result.assign_coords(bin_size=BIN_SIZES) if "bin_size" in result else result
        result = result.isel(target=targets) if targets else result
    if EDGES in task.keep:
        result = result.assign(edges_found(estimate))
    scores = inference_scores(estimate) | {"method_used": analysis.estimator.name}
    return outcome(scores, [*diagnostics, *prepared.diagnostics], result, kept_variables(task.keep))


def _response(task: StudyTask, position: int) -> Outcome:
    subsample, settings = task.fits[position]
    data = task.source.read_trials(simulation_of(task))
    if (planned := task.identities[position]) is not None:
        shape = shape_of_trials(data, period_given=settings.gives_period)
        check_unchanged(task.source.recording[0], planned, shape.identity)
    if data.trials is not None:
        data.trials = data.trials._of_trials(subsample.of_trials(len(data.trials)))
    job = prepare_response(data, settings, 1)
    tree, _ = run_response(job, None, Communicator(), overwrite=False, progress=False, workers=1)
    result = tree.to_dataset()
    return outcome(
        response_scores(result), codes.stored_diagnostics(result.attrs), result, task.keep
    )


def _reduction(task: StudyTask, position: int) -> Outcome:
    request = task.fits[position].settings
    result, _ = run_reduction(task.source.job(), request, None, overwrite=False, progress=False)
    odd = fourier.odd_part(result["coupling_sin"].to_numpy(), result["phase"].to_numpy())
    result["coupling_odd"] = "phase", odd
    return outcome(
        reduction_scores(result), codes.stored_diagnostics(result.attrs), result, task.keep
    )
