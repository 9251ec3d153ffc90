"""Fits to parts of one recording's spikes, by a method that shares work between them."""

from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np

from hpcphase.arrays import Flags, Integers, Variables
from hpcphase.errors import InputError
from hpcphase.estimators.protocol import ProblemSize
from hpcphase.estimators.shared.targets import select_targets
from hpcphase.estimators.work_sharing import RecordingPart
from hpcphase.execution.demands import Demands
from hpcphase.io.stores.checkpoints import load_arrays, save_arrays
from hpcphase.phase.cycles import FEWEST_CYCLES
from hpcphase.phase.phased import PhasedRecording
from hpcphase.phase.screening import find_cycles
from hpcphase.recordings.spikes import Spikes
from hpcphase.results.edges import TargetFit, pack_fits, unpack_fits
from hpcphase.results.study_scores import inference_scores
from hpcphase.workflows.inference.conclusion import RecordingSummary, conclude
from hpcphase.workflows.inference.memory import check_fits_here
from hpcphase.workflows.studies.costs import LESS_MEMORY
from hpcphase.workflows.studies.fits import FitRequest
from hpcphase.workflows.studies.independent_fits import fit_inference
from hpcphase.workflows.studies.lean_fits import fits_lean
from hpcphase.workflows.studies.outcomes import Outcome, collect_outcomes, outcome
from hpcphase.workflows.studies.preparation import Prepared, StudyTask, load


class SharedRecording:
    """The whole recording's cycles, and the part of them that each fit sees."""

    def __init__(self, prepared: Prepared) -> None:
        self.prepared, spikes = prepared, prepared.job.recording
        assert isinstance(spikes, Spikes)
        self.spikes, self.cycles = spikes, find_cycles(spikes)
        self.rhythmic_by, self.variables_by = cache(self._rhythmic_by), cache(self._variables_by)

    def part(self, fit: FitRequest) -> tuple[RecordingPart, list[int]]:
        """With the targets that it can fit."""
        stop = self.prepared.stop_after(fit.subsample.cycles)
        stop = np.inf if stop is None else stop - self.prepared.extent[0]
        units = np.flatnonzero(fit.subsample.units(self.cycles.n_units) & self.rhythmic_by(stop))
        if len(units) < 2:
            raise InputError(f"Coupling needs two units with at least {FEWEST_CYCLES} cycles each.")
        targets = select_targets(units.tolist(), fit.subsample.targets)
        return RecordingPart(units, stop, fit.settings.options), targets

    def summary(self, seen: Integers, cycles: float | None) -> RecordingSummary:
        variables = {
            name: values[np.ix_(*[seen] * values.ndim)]
            for name, values in self.variables_by(cycles).items()
        }
        names = tuple(self.spikes.units[unit] for unit in seen)
        return RecordingSummary(names, "spikes", self.spikes.time_unit, variables)

    def _variables_by(self, cycles: float | None) -> Variables:
        shorter = self.spikes.select(stop=self.prepared.stop_after(cycles))
        return PhasedRecording.of_spikes(shorter).variables()

    def _rhythmic_by(self, stop: float) -> Flags:
        cycles = self.cycles
        ends = (cycles.time[cycles.starts(unit) + 1] for unit in range(cycles.n_units))
        return np.array([np.searchsorted(each, stop) >= FEWEST_CYCLES for each in ends])


_shared_recording = lru_cache(maxsize=1)(SharedRecording)


def longest(fits: Sequence[FitRequest]) -> int:
    """The position of the fit that asks for the most cycles, whose data hold the others'."""
    return int(np.argmax([fit.subsample.cycles or 0 for fit in fits]))


def fit_targets(task: StudyTask, targets: Sequence[int], name: str) -> None:
    """Stores each target's fit in every part that has it, with that part's place in the task."""
    recording, parts = _shared_recording(load(task, longest(task.fits))), {}
    for position, request in enumerate(task.fits):
        try:
            parts[position] = recording.part(request)
        except InputError:
            continue  # it is dealt with when the fit is scored
    _check_memory(task, recording, [part for part, _ in parts.values()])
    sharing, fits, positions = task.fits[0].settings.estimator.work_sharing(), [], []
    for target in targets:
        if own := {place: part for place, (part, fitted) in parts.items() if target in fitted}:
            fits += sharing.fit_target(recording.cycles, target, list(own.values()))
            positions += list(own)
    arrays = pack_fits(fits) if fits else {}
    save_arrays(task.folder / f"{name}.npz", arrays | {"position": np.array(positions, int)})


def _check_memory(task: StudyTask, recording: SharedRecording, parts: list[RecordingPart]) -> None:
    """The sums of one target hold every source that any part has."""
    sources, counts = len({it for part in parts for it in part.units}), recording.cycles.counts()
    size = ProblemSize("spikes", sources, 1, counts.mean(), counts.max())
    estimator = task.fits[0].settings.estimator
    options = {id(part.options): part.options for part in parts}.values()
    needed = [estimator.cost(size, it).worker_memory for it in options]
    check_fits_here(Demands(0, max(needed, default=0), LESS_MEMORY))


def score_all(task: StudyTask, names: Sequence[str]) -> list[Outcome]:
    """From the files that `fit_targets` stored under these names."""
    recording = _shared_recording(load(task, longest(task.fits)))
    estimator = task.fits[0].settings.estimator
    sharing = estimator.work_sharing()
    fits: list[list[TargetFit]] = [[] for _ in task.fits]
    for name in names:
        if len((arrays := load_arrays(task.folder / f"{name}.npz"))["position"]):
            for position, fit in zip(arrays["position"], unpack_fits(arrays), strict=True):
                fits[position].append(fit)

    def score(position: int) -> Outcome:
        if not fits[position]:
            return fit_inference(task, position)  # too short for links, or it raises the reason
        subsample, prepared = task.fits[position].subsample, recording.prepared
        seen = np.flatnonzero(subsample.units(recording.cycles.n_units))
        targets = subsample.targets_among(seen)
        fit = sharing.combine([it.within(seen) for it in fits[position]], len(seen))
        summary = recording.summary(seen, subsample.cycles)
        lean = fits_lean(task.fits[position].settings, len(seen), task.keep)
        estimate, diagnostics = conclude(
            estimator, fit, summary, prepared.job.truth, targets, lean=lean
        )
        scores = inference_scores(estimate) | {"method_used": estimator.name}
        return outcome(scores, [*diagnostics, *prepared.diagnostics])

    return collect_outcomes(len(task.fits), score)
