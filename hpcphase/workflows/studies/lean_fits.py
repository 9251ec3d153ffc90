"""Which of a study's fits are lean. The machine has no say, so that no number depends on it."""

from collections.abc import Sequence

from hpcphase.estimators.protocol import Cost
from hpcphase.execution.demands import Demands
from hpcphase.results.study_variables import EXTRA, needs_labels
from hpcphase.workflows.declarations import variables_of
from hpcphase.workflows.inference.memory import memory_needed
from hpcphase.workflows.inference.settings import InferenceSettings

MOST_FOR_DENSE = 1024  # units, whose matrices take about a GB


def keeps_matrices(keep: Sequence[str]) -> bool:
    declared = {**variables_of("infer"), **EXTRA["infer"]} if keep else {}
    return any("source" in declared[name].dims for name in keep if name in declared)


def fits_lean(settings: InferenceSettings, units: int, keep: Sequence[str]) -> bool:
    large = units > MOST_FOR_DENSE and settings.may_be_lean and not keeps_matrices(keep)
    return bool(settings.common.lean) or large


def memory_of_fit(
    settings: InferenceSettings, units: int, events: float, cost: Cost, keep: Sequence[str]
) -> Demands:
    lean = fits_lean(settings, units, keep) and not keeps_matrices(keep)
    return memory_needed(units, events, cost, labelled=needs_labels(keep), lean=lean)
