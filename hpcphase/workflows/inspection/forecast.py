"""What `infer` would do with a recording: its method, cost and warnings, or its refusal."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from hpcphase.arrays import Flags
from hpcphase.errors import InputError, counted, time_span
from hpcphase.estimators.auto import WHOLE, Share, fitted_by_phase
from hpcphase.estimators.diagnostics import diagnose_phases
from hpcphase.estimators.protocol import Estimator
from hpcphase.estimators.shared.diagnostics import fewest_to_test
from hpcphase.parallel.machine import LIBRARY_MEMORY, MemoryShortageError, affordable_workers
from hpcphase.phase.diagnostics.channels import diagnose_channels
from hpcphase.phase.diagnostics.cycles import diagnose_regularity
from hpcphase.phase.rhythms import Rhythms
from hpcphase.recordings.signals import Signals
from hpcphase.recordings.spikes import Spikes
from hpcphase.results.diagnostics import Diagnostic
from hpcphase.results.estimate import Estimate
from hpcphase.results.link_measure import LinkMeasure
from hpcphase.results.pairs import PairList
from hpcphase.workflows.inference.conclusion import RecordingSummary, conclude
from hpcphase.workflows.inference.job import check_has_a_pair, kind_of_recording
from hpcphase.workflows.inference.memory import (
    check_fits_here,
    is_too_large,
    least_memory,
    memory_needed,
)
from hpcphase.workflows.inference.phasing import memory_for_phases, workers_for_phases
from hpcphase.workflows.inference.pipeline import Analysis
from hpcphase.workflows.inference.settings import InferenceSettings
from hpcphase.workflows.inspection.inspection import Lines

SECONDS_PER_VALUE = 3e-7  # of one core, to find the phases of signals
MOMENT = 10  # seconds, within which the start of the program outweighs an estimate


class Forecast(NamedTuple):
    lines: Lines
    diagnostics: list[Diagnostic]
    method: str | None = None
    refusal: str | None = None
    by_phase: Flags | bool = True  # for each unit, or else it is fitted by its hazard


def forecast(
    recording: Spikes | Signals, rhythms: Rhythms, settings: InferenceSettings, share: Share
) -> Forecast:
    """From the ``rhythms`` of a ``share`` of it."""
    analysis, refusal = None, None
    try:
        check_has_a_pair(recording, settings.reading)
        analysis = Analysis.of(rhythms.recording, rhythms.phased, settings, share)
    except InputError as error:
        refusal = str(error)
    if share != WHOLE and len(recording.units) > 1 and not (analysis and analysis.seeks_links):
        text = "not known from this part, which has too few rhythms. Choose another with --units."
        return Forecast([("Method", text)], list(_diagnose_alone(rhythms)))
    if analysis is None:
        return Forecast([], list(_diagnose_alone(rhythms)), refusal=refusal)

    name, reason = analysis.estimator.name, analysis.choice.reason
    if not analysis.seeks_links:
        text = "none, since the cycles are too few for links. infer would give periods, phases and"
        _, found = conclude(analysis.estimator, analysis.fit(), analysis.summary(), None)
        return Forecast([("Method", f"{text} synchrony.")], found)
    guessed = share != WHOLE and settings.estimator is None
    lines = [("Method", f"{name} ({reason}){', to judge by that part' * guessed}")]
    try:
        lines.append(("Cost", _cost(recording, analysis, share, settings.estimator)))
    except MemoryShortageError as error:
        refusal = str(error)
    by_phase = fitted_by_phase(analysis.estimator, len(rhythms.recording.units))
    usable = (rhythms.phased.as_recorded.counts() / share.time).astype(int)
    found = [*diagnose_phases(analysis.estimator, _estimate(rhythms), usable, by_phase)]
    return Forecast([*lines, *_untested(analysis, share)], found, name, refusal, by_phase)


def _cost(
    recording: Spikes | Signals, analysis: Analysis, share: Share, named: Estimator | None
) -> str:
    """It makes the checks of memory that `infer` makes, in their order."""
    cost, units = analysis.cost(share), len(recording.units)
    check_fits_here(least_memory(units, kind_of_recording(recording), named, lean=True))
    seconds = phasing = 0.0
    if isinstance(recording, Signals):
        threads, (whole, each) = workers_for_phases(recording, None), memory_for_phases(recording)
        seconds = SECONDS_PER_VALUE * units * recording.runs.edges[-1] / min(threads, units)
        phasing = whole + threads * each
    demands = partial(memory_needed, units, analysis.events / share.time / share.units, cost)
    needed = demands(lean=(lean := is_too_large(demands())))
    cores = affordable_workers(None, needed.driver_memory, needed.worker_memory, needed.remedy)
    seconds += cost.core_seconds / min(cores, units)
    memory = max(needed.driver_memory + cores * needed.worker_memory, phasing)
    return (
        f"{'seconds' if seconds < MOMENT else f'roughly {time_span(seconds)}'} on "
        f"{counted(cores, 'core')}, and about {(LIBRARY_MEMORY + memory) / 1e9:,.1f} GB of memory"
        + (", for a lean result, since a dense one would not fit" if lean else "")
    )


def _untested(analysis: Analysis, share: Share) -> Iterator[tuple[str, str]]:
    """A test needs more cycles than it has terms."""
    cycles, kind = analysis.rhythms.phased.cycles, kind_of_recording(analysis.recording)
    if analysis.estimator.link_measure(kind) is LinkMeasure.P_VALUE:
        needed = fewest_to_test(units := round(len(cycles.rhythmic()) / share.units))
        if cycles.counts().max() / share.time < needed:
            text = f"none could be tested, which for {units:,} units takes {needed:,} cycles"
            yield "Links", f"{text}. infer would still give periods, phases and synchrony."


def _diagnose_alone(rhythms: Rhythms) -> Iterator[Diagnostic]:
    """Where there is no method to speak for."""
    if (estimate := _estimate(rhythms)).kind != "spikes":
        yield from diagnose_channels(estimate)
    yield from diagnose_regularity(estimate, estimate.fitted)


def _estimate(rhythms: Rhythms) -> Estimate:
    recording, phased = rhythms.recording, rhythms.phased
    fitted = np.isin(np.arange(len(recording.units)), phased.cycles.rhythmic())
    kind, values = kind_of_recording(recording), phased.variables()
    fitted &= values.get("copy_of", "") == ""  # as in a fit, which leaves a copy out
    summary = RecordingSummary(recording.units, kind, recording.time_unit, values)
    return summary.estimate(fitted, PairList.every(len(fitted)))
