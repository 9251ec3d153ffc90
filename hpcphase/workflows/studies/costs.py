"""What a study's fits should take, in time and memory, before any data are seen."""

from collections.abc import Sequence

from hpcphase.estimators.auto import TYPICAL_CHOICE
from hpcphase.estimators.protocol import Cost, ProblemSize
from hpcphase.phase.cycles import FEWEST_CYCLES
from hpcphase.workflows.responses.settings import REPLICAS
from hpcphase.workflows.studies.fits import FitRequest
from hpcphase.workflows.studies.lean_fits import memory_of_fit
from hpcphase.workflows.studies.sources import SourceShape

SECONDS_PER_FIT, SECONDS_PER_REDUCTION = 0.01, 3.0
SECONDS_PER_SPIKE, SECONDS_PER_SIGNAL_CYCLE = 1e-6, 1e-5
LESS_MEMORY = "Lower observed or cycles."


def fit_seconds(command: str, fit: FitRequest, shape: SourceShape) -> float:
    subsample, settings = fit
    if command == "reduce":
        return SECONDS_PER_REDUCTION
    if command == "prc":
        if settings.method not in (None, "replica"):
            return 5 * SECONDS_PER_FIT
        ladders = 6 if settings.hyperparameters == "grid" else 1
        steps = (settings.replicas or REPLICAS) * (settings.iterations or 40_000) * ladders
        return 1 + 3.6e-8 * steps * (subsample.trials or shape.trials)
    size, cost = _inference(fit, shape, shape.cycles)
    each = SECONDS_PER_SPIKE if shape.kind == "spikes" else SECONDS_PER_SIGNAL_CYCLE
    return SECONDS_PER_FIT + cost.core_seconds + each * size.sources * size.cycles


def pilot_seconds(fit: FitRequest, shape: SourceShape) -> float:
    """The part of an inference that its method can learn once for many samples."""
    return (
        _inference(fit, shape, shape.cycles)[1].shareable_seconds if fit.settings.estimator else 0
    )


def fit_memory(fit: FitRequest, shape: SourceShape, keep: Sequence[str], *, least: bool) -> float:
    """The bytes of an inference. The ``least`` takes no guess at the number of cycles on trust."""
    cycles = FEWEST_CYCLES if least and not shape.counted else shape.cycles
    size, cost = _inference(fit, shape, cycles)
    needed = memory_of_fit(fit.settings, size.sources, size.sources * size.cycles, cost, keep)
    return needed.driver_memory + needed.worker_memory


def _inference(fit: FitRequest, shape: SourceShape, whole: float) -> tuple[ProblemSize, Cost]:
    subsample, settings = fit
    units = subsample.observed or len(shape.units)
    cycles = (subsample.cycles or whole) * (subsample.trials or shape.trials) / shape.trials
    size = ProblemSize(shape.kind, units, len(subsample.targets or ()) or units, cycles, cycles)
    estimator = settings.estimator or TYPICAL_CHOICE
    return size, estimator.cost(size, estimator.options.taken_from(dict(settings.options)))
