"""One fit of a study: the part of the data that it sees, and its settings, checked."""

from collections.abc import Sequence
from dataclasses import asdict, fields
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from hpcphase.arrays import Flags, Integers
from hpcphase.errors import InputError, check_positive, check_whole_number
from hpcphase.phase.cycles import FEWEST_CYCLES
from hpcphase.recordings.names import unit_mask
from hpcphase.workflows.identity import study_settings_text
from hpcphase.workflows.inference.options import all_options
from hpcphase.workflows.inference.settings import InferenceSettings, other_methods_options
from hpcphase.workflows.networks.reduction import ReductionRequest
from hpcphase.workflows.responses import settings as response_settings
from hpcphase.workflows.responses.pulse_data import FEWEST_TRIALS
from hpcphase.workflows.responses.settings import ResponseSettings
from hpcphase.workflows.studies.axes import DEFAULT, Assignments
from hpcphase.workflows.studies.sources import SourceShape
from hpcphase.workflows.studies.spec import Study

SAMPLING = ("observed_trials", "sampling_run", "fit_seed")


def study_keys(command: str) -> set[str]:
    """The settings of a fit that a study may fix or vary."""
    if command == "infer":
        return {*SAMPLING, "cycles", "observed", "targets", "method", *all_options()}
    if command == "prc":
        return {*SAMPLING, *(it.name for it in fields(ResponseSettings))} - {"pulse_size"}
    return {*ReductionRequest._fields, "seed"}


class Subsample(NamedTuple):
    """The part of the data that a fit sees. None stands for all of it."""

    cycles: float | None = None
    observed: int | None = None
    trials: int | None = None
    run: int = 0
    targets: tuple[int, ...] | None = None

    def units(self, count: int) -> Flags:
        """A run's smaller samples lie within its larger ones, and all hold the targets."""
        return _sample(count, self.observed, [self.run, 0], self.targets or ())

    def targets_among(self, units: Integers) -> list[int] | None:
        """The targets' places among the units that were sampled."""
        return np.searchsorted(units, self.targets).tolist() if self.targets else None

    def of_trials(self, count: int) -> Flags:
        return _sample(count, self.trials, [self.run, 1], ())


class FitRequest(NamedTuple):
    subsample: Subsample
    settings: Any  # of its command

    def identity(self, command: str) -> list[Any]:
        if command == "reduce":
            return [self.subsample, self.settings]
        values = self.settings.identifying_values if command == "infer" else asdict(self.settings)
        return [self.subsample, study_settings_text(command, values)]


def _values(settings: Any) -> dict[str, Any]:
    if isinstance(settings, InferenceSettings):
        # A study's own targets are a part of its sample.
        return {name: it for name, it in settings.values.items() if name != "targets"}
    return settings._asdict() if isinstance(settings, ReductionRequest) else asdict(settings)


def _sample(count: int, size: int | None, seed: list[int], first: Sequence[int]) -> Flags:
    rank = np.random.default_rng(seed).permutation(count)
    rank[list(first)] = -1
    return rank <= np.sort(rank)[(size or count) - 1]


def settings_for(study: Study, command: str, given: Assignments) -> Any:
    """Checked one key at a time, so that an error has a line. Other methods' keys are left out."""
    given = {key: value for key, value in given.items() if value != DEFAULT}
    if command == "reduce":
        with study.locating_errors("period"):
            check_positive("period", given.get("period", 1))
        return ReductionRequest(*map(given.get, ReductionRequest._fields))
    build = InferenceSettings.of if command == "infer" else _response_settings
    accepted: Assignments = {}
    with study.locating_errors("method"):
        settings = build(method=(method := given.get("method")))
    foreign = (
        other_methods_options if command == "infer" else response_settings.other_methods_options
    )
    own = _values(settings).keys() - set(foreign(method))
    for key in sorted(given.keys() & study_keys(command)):
        if (name := "seed" if key == "fit_seed" else key) in own:
            accepted[name] = given[key]
            with study.locating_errors(key):
                settings = build(**{"method": method} | accepted)
    return settings


def _response_settings(**given: Any) -> ResponseSettings:
    return response_settings.checked(ResponseSettings(**given))


def settings_on(study: Study, settings: Any, shape: SourceShape) -> Any:
    """Without what has no effect on these data, so that equal fits have equal settings."""
    if not isinstance(settings, InferenceSettings):
        return settings
    changes: Assignments = dict.fromkeys(settings.without_effect(shape.kind))
    if settings.estimator is None and shape.kind == "spikes":
        changes["method"] = shape.default_method
    with study.locating_errors("method"):
        settings = InferenceSettings.of(**settings.values | changes)
        settings.check_against(shape.kind, shape.units)
    return settings


def fit_for(study: Study, given: Assignments, settings: Any, shape: SourceShape) -> FitRequest:
    if isinstance(settings, ReductionRequest):
        return FitRequest(Subsample(), settings)
    given = {key: value for key, value in given.items() if value != DEFAULT}
    parts = {}
    for key, read in SUBSAMPLE_PARSERS.items():
        with study.locating_errors(key):
            parts[key] = read(given[key], shape) if key in given else None
    cycles, observed, trials, run, targets = parts.values()
    if observed and targets and len(targets) > observed:
        with study.locating_errors("observed"):
            raise InputError(f"{observed} units cannot hold the {len(targets)} targets.")
    return FitRequest(
        Subsample(cycles, observed, trials, run or 0 if observed or trials else 0, targets),
        settings,
    )


def effective(given: Assignments, fit: FitRequest) -> set[str]:
    """The keys that reached this fit. One that reaches none is a mistake."""
    values = _values(fit.settings)
    idle = {key for key in given if values.get(key, 0) is None} - {"method"}
    if not {"observed", "observed_trials"} & given.keys():
        idle.add("sampling_run")
    return given.keys() - idle


def _cycles(value: Any, shape: SourceShape) -> float:
    if not isinstance(value, Real) or not FEWEST_CYCLES < float(value) <= 1e9:
        raise InputError(f"Expected a number of cycles above {FEWEST_CYCLES}, not {value!r}.")
    if shape.trials > 1:
        raise InputError("These data come in trials. Vary observed_trials, or stop.")
    return float(value)


def _part(value: Any, whole: int, least: int, what: str) -> int | None:
    """From a count, or a share as in 0.25 or 1.0."""
    share = isinstance(value, float) and 0 < value <= 1
    count = round(value * whole) if share else value
    if not isinstance(count, Integral) or not least <= int(count) <= whole:
        raise InputError(
            f"Expected from {least} to all {whole:,} of the {what}, as a count or as a share "
            f"such as 0.5, not {value!r}."
        )
    return None if count == whole else int(count)


def _run(value: Any, shape: SourceShape) -> int:
    check_whole_number("number of a run", value, least=0)
    return int(value)


def _targets(value: Any, shape: SourceShape) -> tuple[int, ...] | None:
    if isinstance(value, list) and value:
        return tuple(np.flatnonzero(unit_mask(shape.units, value)).tolist())
    count = _part(value, len(shape.units), 1, "units")
    return tuple(range(count)) if count else None


SUBSAMPLE_PARSERS: dict[str, Any] = {
    "cycles": _cycles,
    "observed": lambda value, shape: _part(value, len(shape.units), 2, "units"),
    "observed_trials": lambda value, shape: _part(
        value, shape.trials, FEWEST_TRIALS if shape.kind == "pulses" else 1, "trials"
    ),
    "sampling_run": _run,
    "targets": _targets,
}
