"""The steps of every inference, for `infer` and for studies: prepare, fit, conclude and label."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr

from hpcphase.arrays import Variables
from hpcphase.estimators.auto import (
    AUTOMATIC_OPTIONS,
    WHOLE,
    Choice,
    Share,
    choose_by_phases,
    choose_by_prediction,
    choose_for_spikes,
    choose_no_fit,
)
from hpcphase.estimators.diagnostics import diagnose_inference
from hpcphase.estimators.dynamic.check import check_for_change
from hpcphase.estimators.dynamic.epochs import check_epochs
from hpcphase.estimators.protocol import Cost, Estimator, FitContext, ProblemSize
from hpcphase.estimators.unfitted import Unfitted
from hpcphase.execution.task_map import Report, TaskMap, no_progress, serial_map
from hpcphase.io.tables.epoch_tables import read_epochs
from hpcphase.options import Options
from hpcphase.phase.diagnostics.mixing import diagnose_copies
from hpcphase.phase.group_variables import group_variables
from hpcphase.phase.parts import Parts
from hpcphase.phase.phased import PhasedRecording
from hpcphase.phase.refusals import check_rhythms
from hpcphase.phase.rhythms import Rhythms
from hpcphase.phase.synchrony import order_parameters
from hpcphase.recordings.epochs import Epochs
from hpcphase.recordings.signals import Signals
from hpcphase.recordings.spikes import Spikes, excerpt
from hpcphase.results.diagnostics import Diagnostic
from hpcphase.results.edges import NetworkFit
from hpcphase.results.estimate import Estimate
from hpcphase.results.fourier import curves_and_locks, strength
from hpcphase.results.inference_variables import LINKS
from hpcphase.results.link_measure import LinkMeasure
from hpcphase.results.links import by_hazard, count_judged, mask_pairs, never_overlapping
from hpcphase.results.scores import score, without_verdicts
from hpcphase.results.truth import Truth
from hpcphase.results.variables import as_dataset
from hpcphase.workflows.inference.covariates import add_covariates
from hpcphase.workflows.inference.job import kind_of_recording
from hpcphase.workflows.inference.phasing import find_phases
from hpcphase.workflows.inference.settings import InferenceSettings

BRIEF = 20  # cycles
Targets = Sequence[int] | None  # the units whose inputs are wanted; None for all


class RecordingSummary(NamedTuple):
    units: tuple[str, ...]
    kind: str
    time_unit: str | None
    variables: Variables  # of its rhythms; none if it was not split into cycles
    merged: bool = False  # whether there are copies of an oscillator, which count as one unit


@dataclass(frozen=True)
class Analysis:
    """A recording with its method, in the form that the method needs."""

    recording: Spikes | Signals
    phased: PhasedRecording | None  # None for a method that takes the spikes as they are
    choice: Choice
    options: Options
    seed: int
    epochs: Epochs | None = None

    @classmethod
    def prepare(
        cls,
        recording: Spikes | Signals,
        settings: InferenceSettings,
        workers: int | None = 1,
        report: Report = no_progress,
    ) -> Self:
        named = settings.estimator
        if named and named.needs == "spikes":
            return cls.of(recording, None, settings)
        return cls.of(recording, find_phases(recording, settings, workers, report), settings)

    @classmethod
    def of(
        cls,
        recording: Spikes | Signals,
        phased: PhasedRecording | None,
        settings: InferenceSettings,
        share: Share = WHOLE,
    ) -> Self:
        """With the phases found already."""
        choice = _choose(Rhythms(recording, phased), settings, share) if phased else None
        choice = choice or settings.named_choice
        assert choice
        if phased and not isinstance(choice.estimator, Unfitted):
            phased = add_covariates(phased, recording, settings, choice.estimator.needs)
        options = choice.estimator.options.taken_from(dict(settings.options))
        path = settings.files().get("epochs")
        epochs = read_epochs(path, recording.time_unit) if path else None
        analysis = cls(recording, phased, choice, options, settings.common.seed, epochs)
        analysis.estimator.check(analysis.data, options)
        if epochs and analysis.seeks_links:
            check_epochs(analysis.data, epochs)
        return analysis

    @cached_property
    def rhythms(self) -> Rhythms:
        assert self.phased
        return Rhythms(self.recording, self.phased, self.estimator.by_samples)

    @property
    def seeks_links(self) -> bool:
        return not isinstance(self.estimator, Unfitted)

    @property
    def by_cycles(self) -> bool:
        """Whether the rhythms are described by their whole cycles, and not sample by sample."""
        return self.seeks_links and not self.estimator.by_samples

    @property
    def estimator(self) -> Estimator:
        return self.choice.estimator

    @property
    def data(self) -> Any:
        if self.phased is None:
            return self.recording
        return self.phased if self.estimator.needs == "trains" else self.phased.cycles

    @property
    def events(self) -> int:
        """The number of spikes, or of the zeros of the phases."""
        return len((self.phased.cycles if self.phased else self.data).time)

    def cost(self, share: Share = WHOLE) -> Cost:
        if isinstance(self.recording, Spikes) and self.estimator.needs != "cycles":
            sources, counts = len(self.recording.units), np.bincount(self.recording.unit_index)
        else:
            sources, counts = len(self.data.rhythmic()), self.data.counts()
            sources = int(self.rhythms.described.sum()) if self.estimator.by_samples else sources
        length = counts.sum() / max(sources, 1) / share.time, counts.max() / share.time
        sources = round(sources / share.units)
        size = ProblemSize(kind_of_recording(self.recording), sources, sources, *length)
        return self.estimator.cost(size, self.options)

    def fit(self, map_tasks: TaskMap = serial_map, targets: Targets = None) -> NetworkFit:
        estimator, kind = self.estimator, kind_of_recording(self.recording)
        context = FitContext(self.seed, targets, map_tasks, self.epochs)
        fit = estimator.fit(self.data, self.options, context)
        _check_declared(estimator, fit, kind)
        if self.phased and self.seeks_links and estimator.assumes_constant_coupling(kind):
            fit.pairs["change_probability"] = check_for_change(self.phased, fit)
        return fit

    def summary(self) -> RecordingSummary:
        recording, source = self.recording, self.phased if self.by_cycles else self.rhythms
        kind, variables = kind_of_recording(recording), source.variables() if source else {}
        merged = bool(self.phased and self.phased.merged and self.seeks_links)
        return RecordingSummary(recording.units, kind, recording.time_unit, variables, merged)

    def aligned(self, truth: Truth | None, simulation: xr.Dataset | None) -> Truth | None:
        """A simulation's theory, with its phases counted from the same zeros as the data's."""
        if truth is None or simulation is None or not isinstance(self.recording, Signals):
            return truth
        if not self.seeks_links:
            return truth
        from hpcphase.reduction.simulated_truth import align_theory  # SymPy is slow to import

        return align_theory(truth, simulation, self.recording, self.data)

    def label(self, estimate: Estimate, groups: Mapping[str, Sequence[str]] | None) -> xr.Dataset:
        """The whole result, with the curves and the descriptions that scores do not need."""
        values, recording = dict(estimate.values), self.recording
        values["target"] = values["source"] = np.array(recording.units, object)
        if "triplet_p_value" in values:
            values["other_source"] = values["source"]
        if "coupling_cos" in values:
            values |= curves_and_locks(
                values["coupling_cos"], values["coupling_sin"], values["connected"]
            )
        if isinstance(recording, Spikes):
            values["raster_time"], values["raster_unit"] = excerpt(recording)
        values |= self._of_rhythms(estimate, groups or {})
        return as_dataset(values, self.estimator.declarations(), recording.time_unit)

    def _of_rhythms(self, estimate: Estimate, groups: Mapping[str, Sequence[str]]) -> Variables:
        """The synchrony. Where links can say little or nothing, each unit's phase too."""
        if (phased := self.phased) is None:
            return group_variables(None, estimate, groups)
        if self.by_cycles:
            units = phased.cycles.rhythmic()
            orders = partial(order_parameters, phased.of_every_unit, parts=Parts.of(phased.cycles))
            values = group_variables(orders, estimate, groups)
            judged = count_judged(estimate[self.estimator.link_measure(estimate.kind)])
            if not judged or np.median(phased.cycles.counts()[units]) < BRIEF:
                values |= self.rhythms.course_variables()
                for name in ("period", "period_sd"):
                    values[name] = np.where(np.isnan(estimate[name]), values[name], estimate[name])
        else:
            units = np.flatnonzero(self.rhythms.described)
            values = group_variables(self.rhythms.order_parameters, estimate, groups)
            values["order_by_chance"] = self.rhythms.order_by_chance()
        return values | (phased.coherence_variables(units) if estimate.kind == "spikes" else {})


def _choose(rhythms: Rhythms, settings: InferenceSettings, share: Share) -> Choice:
    phased, choice = rhythms.phased, settings.named_choice
    choice = choice or choose_by_prediction(rhythms, share)
    if choice and choice.estimator.by_samples:
        return choice
    if rhythms.suffice_for_links():
        if choice is None and isinstance(rhythms.recording, Spikes):
            choice = choose_for_spikes(phased.as_recorded)
        options = AUTOMATIC_OPTIONS.taken_from(dict(settings.options))
        choice = choice or choose_by_phases(phased, options, share)
        if choice.estimator.has_a_target(phased.cycles):
            return choice
    check_rhythms(rhythms)
    return choose_no_fit(rhythms, settings.estimator)


def conclude(
    estimator: Estimator,
    fit: NetworkFit,
    recording: RecordingSummary,
    truth: Truth | None,
    targets: Targets = None,
) -> tuple[Estimate, list[Diagnostic]]:
    """A fit with its scores over the pairs into the targets, and its warnings."""
    declarations, units = estimator.declarations(), np.arange(fit.n_units)
    values, fitted = fit.dense(declarations), np.isin(units, fit.targets)
    if not (seeks_links := not isinstance(estimator, Unfitted)):
        fitted = np.isfinite(recording.variables["period"])
    elif estimator.needs != "spikes":
        # For units that were never active together, an estimate would only repeat the prior.
        apart = never_overlapping(recording.variables["locking"]) & ~by_hazard(values)[:, None]
        mask_pairs(values, declarations, apart)
        if targets is not None:  # the other units with a rhythm served as sources
            fitted |= ~np.isin(units, targets) & np.isfinite(recording.variables["period"])
    if recording.merged:
        fitted &= recording.variables["copy_of"] == ""
    values |= recording.variables
    if "coupling_cos" in values:
        values["strength"] = strength(values["coupling_cos"], values["coupling_sin"])
    if truth is not None:
        measure = estimator.link_measure(recording.kind)
        scores = score(values, measure, truth, recording.units, targets)
        values |= scores if seeks_links else without_verdicts(scores)
    about = recording.units, recording.kind, recording.time_unit
    estimate = Estimate(values, *about, fitted, seeks_links)
    if recording.merged and fitted.sum() < 2:  # one oscillator, so the fit has nothing to say
        return estimate, list(diagnose_copies(estimate))
    of_trains = diagnose_copies(estimate) if recording.merged and recording.kind == "spikes" else ()
    return estimate, [*of_trains, *diagnose_inference(estimator, estimate)]


def _check_declared(estimator: Estimator, fit: NetworkFit, kind: str) -> None:
    returned = {*fit.pairs, *fit.own, *fit.network}
    if undeclared := sorted(returned - {*LINKS, *estimator.variables}):
        raise TypeError(f"{estimator} returned {undeclared}, which it does not declare.")
    needed = {*LINKS, (measure := estimator.link_measure(kind)).value}
    needed |= {"false_discovery_rate"} if measure is LinkMeasure.P_VALUE else set()
    if missing := sorted(needed - returned):
        raise TypeError(f"{estimator} did not return {missing}.")
