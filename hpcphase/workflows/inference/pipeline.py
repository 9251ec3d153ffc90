"""The steps of every inference, for `infer` and for studies: prepare, fit, conclude and label."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Self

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
from hpcphase.estimators.dynamic.check import check_for_change
from hpcphase.estimators.dynamic.epochs import check_epochs
from hpcphase.estimators.protocol import Cost, Estimator, FitContext, ProblemSize
from hpcphase.estimators.shared.targets import select_targets
from hpcphase.estimators.unfitted import Unfitted
from hpcphase.execution.task_map import Report, TaskMap, no_progress, serial_map
from hpcphase.io.tables.epoch_tables import read_epochs
from hpcphase.options import Options
from hpcphase.phase.group_variables import group_variables
from hpcphase.phase.locking_lookup import locking_values
from hpcphase.phase.parts import Parts
from hpcphase.phase.phased import PhasedRecording
from hpcphase.phase.refusals import check_rhythms
from hpcphase.phase.rhythms import Rhythms
from hpcphase.phase.synchrony import order_parameters
from hpcphase.recordings.epochs import Epochs
from hpcphase.recordings.signals import Signals
from hpcphase.recordings.spikes import Spikes, excerpt
from hpcphase.results.edges import NetworkFit
from hpcphase.results.estimate import Estimate
from hpcphase.results.inference_variables import LINKS
from hpcphase.results.layouts import dense_result, lean_result
from hpcphase.results.link_measure import LinkMeasure
from hpcphase.results.truth import Truth
from hpcphase.workflows.inference.conclusion import RecordingSummary, Targets
from hpcphase.workflows.inference.covariates import add_covariates
from hpcphase.workflows.inference.job import kind_of_recording
from hpcphase.workflows.inference.phasing import find_phases
from hpcphase.workflows.inference.settings import InferenceSettings

BRIEF = 20  # cycles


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

    def cost(self, share: Share = WHOLE, targets: Targets = None) -> Cost:
        if isinstance(self.recording, Spikes) and self.estimator.needs != "cycles":
            sources, counts = len(self.recording.units), np.bincount(self.recording.unit_index)
        else:
            sources, counts = len(self.data.rhythmic()), self.data.counts()
            sources = int(self.rhythms.described.sum()) if self.estimator.by_samples else sources
        length = counts.sum() / max(sources, 1) / share.time, counts.max() / share.time
        sources = round(sources / share.units)
        wanted = min(len(targets), sources) if targets else sources
        size = ProblemSize(kind_of_recording(self.recording), sources, wanted, *length)
        return self.estimator.cost(size, self.options)

    def fit(
        self,
        map_tasks: TaskMap = serial_map,
        targets: Targets = None,
        *,
        lean: bool = False,
        learnt: Any = None,
    ) -> NetworkFit:
        estimator, kind = self.estimator, kind_of_recording(self.recording)
        context = FitContext(self.seed, targets, map_tasks, self.epochs, lean, learnt)
        fit = estimator.fit(self.data, self.options, context)
        _check_declared(estimator, fit, kind)
        if targets is not None and self.seeks_links:  # a method may have had to fit them all
            fit = fit.of_targets(select_targets(fit.targets.tolist(), targets))
        if self.phased and self.seeks_links and estimator.assumes_constant_coupling(kind):
            fit.pairs["change_probability"] = check_for_change(self.phased, fit, map_tasks)
        return fit

    def summary(self, *, lean: bool = False) -> RecordingSummary:
        recording, phased = self.recording, self.phased
        about = recording.units, kind_of_recording(recording), recording.time_unit
        if phased is None:
            return RecordingSummary(*about, {})
        merged = phased.merged and self.seeks_links
        if lean and self.by_cycles and not phased.pair_locking.is_complete:
            return RecordingSummary(*about, phased.unit_variables(), merged, locking_values(phased))
        source = phased if self.by_cycles else self.rhythms
        return RecordingSummary(*about, source.variables(), merged)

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
        if isinstance(recording, Spikes):
            values["raster_time"], values["raster_unit"] = excerpt(recording)
        values |= self._of_rhythms(estimate, groups or {})
        measure = self.estimator.link_measure(estimate.kind)
        layout = (
            dense_result if estimate.pairs.is_complete else partial(lean_result, measure=measure)
        )
        return layout(values, estimate.pairs, self.estimator.declarations(), recording.time_unit)

    def _of_rhythms(self, estimate: Estimate, groups: Mapping[str, Sequence[str]]) -> Variables:
        """The synchrony. Where links can say little or nothing, each unit's phase too."""
        if (phased := self.phased) is None:
            return group_variables(None, estimate, groups)
        if self.by_cycles:
            units = phased.cycles.rhythmic()
            orders = partial(order_parameters, phased.of_every_unit, parts=Parts.of(phased.cycles))
            values = group_variables(orders, estimate, groups)
            measure = estimate[self.estimator.link_measure(estimate.kind)]
            judged = estimate.cleared or np.isfinite(measure[estimate.scored]).any()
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


def _check_declared(estimator: Estimator, fit: NetworkFit, kind: str) -> None:
    returned = {*fit.pairs, *fit.own, *fit.network}
    if undeclared := sorted(returned - {*LINKS, *estimator.variables}):
        raise TypeError(f"{estimator} returned {undeclared}, which it does not declare.")
    needed = {*LINKS, (measure := estimator.link_measure(kind)).value}
    needed |= {"false_discovery_rate"} if measure is LinkMeasure.P_VALUE else set()
    if missing := sorted(needed - returned):
        raise TypeError(f"{estimator} did not return {missing}.")
