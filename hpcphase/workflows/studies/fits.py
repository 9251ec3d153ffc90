"""One fit of a study: the part of the data that it sees, and its settings, checked."""

from collections.abc import Sequence
from dataclasses import fields, replace
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from hpcphase.arrays import Flags
from hpcphase.errors import InputError, check_positive, check_whole_number
from hpcphase.phase.cycles import FEWEST_CYCLES
from hpcphase.recordings.names import named
from hpcphase.workflows.inference.job import check_fit, has_test
from hpcphase.workflows.inference.settings import Settings
from hpcphase.workflows.networks.reduction import ReductionRequest
from hpcphase.workflows.responses import job as response_job
from hpcphase.workflows.responses.experiment import FEWEST_TRIALS
from hpcphase.workflows.studies.axes import Assignments
from hpcphase.workflows.studies.sources import SourceShape
from hpcphase.workflows.studies.spec import Study

DEFAULT = "default"  # a value that stands for leaving the key out
SAMPLING = ("observed_trials", "sampling_run", "fit_seed")
KEYS = {
    "infer": {*SAMPLING, "cycles", "observed", "targets", *(it.name for it in fields(Settings))},
    "prc": {*SAMPLING, *(it.name for it in fields(response_job.ResponseSettings))} - {"pulse_size"},
    "reduce": {*ReductionRequest._fields, "seed"},
}


class Subsample(NamedTuple):
    """None stands for all."""

    cycles: float | None = None
    observed: int | None = None
    trials: int | None = None
    run: int = 0
    targets: tuple[int, ...] | None = None

    def units(self, count: int) -> Flags:
        """A run's smaller samples lie within its larger ones, and all hold the targets."""
        return _sample(count, self.observed, [self.run, 0], self.targets or ())

    def of_trials(self, count: int) -> Flags:
        return _sample(count, self.trials, [self.run, 1], ())


class FitRequest(NamedTuple):
    view: Subsample
    settings: Any  # of its command


def _sample(count: int, size: int | None, seed: list[int], first: Sequence[int]) -> Flags:
    rank = np.random.default_rng(seed).permutation(count)
    rank[list(first)] = -1
    return rank <= np.sort(rank)[(size or count) - 1]


def settings_for(study: Study, command: str, given: Assignments) -> Any:
    """Each checked by itself, so that an error has a line. Those of other methods are left out."""
    given = {key: value for key, value in given.items() if value != DEFAULT}
    if command == "reduce":
        with study.blamed("period"):
            check_positive("period", given.get("period", 1))
        return ReductionRequest(*map(given.get, ReductionRequest._fields))
    kind, check = (
        (Settings, Settings.checked)
        if command == "infer"
        else (response_job.ResponseSettings, response_job.checked)
    )
    method, settings = given.get("method"), kind()
    for key in sorted(given.keys() & KEYS[command], key=lambda key: (key != "method", key)):
        name = "seed" if key == "fit_seed" else key
        if hasattr(settings, name) and _suits(command, method, name):
            with study.blamed(key):
                settings = check(replace(settings, **{name: given[key]}))  # type: ignore[arg-type]
    return settings


def _suits(command: str, method: str | None, name: str) -> bool:
    if command == "infer":
        return method == "conjugate" or name not in ("step", "harmonics")
    owners = [owner for owner, names in response_job.OF_METHOD.items() if name in names]
    return not owners or (method or "replica") in owners


def fit_for(study: Study, given: Assignments, settings: Any, shape: SourceShape) -> FitRequest:
    """With whatever has no effect on these data left out, so that equal fits are seen to be."""
    if isinstance(settings, ReductionRequest):
        return FitRequest(Subsample(), settings)
    given = {key: value for key, value in given.items() if value != DEFAULT}
    if isinstance(settings, Settings):
        method = settings.method or ("sparse" if shape.kind == "spikes" else None)
        idle = [] if shape.kind == "signals" else ["phase", "band", "threshold"]
        idle += [] if has_test(method, shape.kind) else ["fdr"]
        settings = replace(settings, method=method, **dict.fromkeys(idle))  # type: ignore[arg-type]
        with study.blamed("method"):
            check_fit(settings, shape.kind, shape.units)
    parts = {}
    for key, read in READERS.items():
        with study.blamed(key):
            parts[key] = read(given[key], shape) if key in given else None
    cycles, observed, trials, run, targets = parts.values()
    if observed and targets and len(targets) > observed:
        with study.blamed("observed"):
            raise InputError(f"{observed} units cannot hold the {len(targets)} targets.")
    return FitRequest(
        Subsample(cycles, observed, trials, run or 0 if observed or trials else 0, targets),
        settings,
    )


def effective(given: Assignments, fit: FitRequest) -> set[str]:
    """The keys that reached this fit. One that reaches none is a mistake."""
    idle = {key for key in given if getattr(fit.settings, key, 0) is None} - {"method"}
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
        return tuple(np.flatnonzero(named(shape.units, value)).tolist())
    count = _part(value, len(shape.units), 1, "units")
    return tuple(range(count)) if count else None


READERS: dict[str, Any] = {
    "cycles": _cycles,
    "observed": lambda value, shape: _part(value, len(shape.units), 2, "units"),
    "observed_trials": lambda value, shape: _part(
        value, shape.trials, FEWEST_TRIALS if shape.kind == "pulses" else 1, "trials"
    ),
    "sampling_run": _run,
    "targets": _targets,
}
