"""What a study's fits are made to: recordings, and networks to simulate. All are checked here."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hpcphase.errors import InputError, check_whole_number
from hpcphase.estimators.auto import TYPICAL_CHOICE
from hpcphase.io.files import Fingerprint, fingerprint
from hpcphase.io.network_files import NetworkFile
from hpcphase.io.readers.simulations import is_store
from hpcphase.io.stores.store import open_store
from hpcphase.recordings.names import unit_mask
from hpcphase.schema import SettingError
from hpcphase.simulation.schedule import plan
from hpcphase.workflows.identity import digest
from hpcphase.workflows.inference.job import InferenceJob, prepare_job
from hpcphase.workflows.inference.settings import InferenceSettings
from hpcphase.workflows.networks.job import NetworkJob, network_job
from hpcphase.workflows.responses.experiment import Experiment, read_experiment
from hpcphase.workflows.responses.pulse_data import pulse_data
from hpcphase.workflows.responses.sources import ResponseSources
from hpcphase.workflows.studies.axes import DEFAULT, FILES, Assignments
from hpcphase.workflows.studies.spec import Study

STEPS_PER_CYCLE = 1000  # of a model's own dt: a guess at the period, before any has been seen
CELL_STEP = 2e-8  # core-seconds
FEWEST_LANES = 16  # fewer cells cost as much as these
OF_TRACES = ("channel", "stimulus_channel", "threshold", "time_unit", "rate")  # how prc reads one
OF_RESPONSES = {"baseline", "period", "period_sd", "channel", "stimulus_channel"}


class Source(NamedTuple):
    """All that a worker needs to get the data."""

    network: NetworkFile | None = None
    recording: tuple[Path, ...] = ()
    truth: Path | None = None
    baseline: Path | None = None
    seed: int | None = None
    reading: Mapping[str, Any] | None = None  # for prc

    @property
    def is_simulated(self) -> bool:
        return self.network is not None or (len(self.recording) == 1 and is_store(*self.recording))

    def job(self, **changes: Any) -> NetworkJob:
        assert self.network
        seed = {} if self.seed is None else {"seed": self.seed}
        return network_job(replace(self.network, settings=self.network.settings | seed | changes))

    def read(self, settings: InferenceSettings, simulation: Path | None = None) -> InferenceJob:
        return prepare_job(
            [simulation] if simulation else self.recording, self.truth, settings.for_loading
        )

    def read_trials(self, simulation: Path | None = None) -> Experiment:
        if len(self.recording) > 1:
            raise InputError("A study of prc takes one table of trials. Join them, or vary them.")
        trials = simulation or self.recording[0]
        data = read_experiment(ResponseSources(trials, self.baseline, **self.reading or {}))
        if data.has_stimulus:
            raise InputError(
                f"A study of prc takes pulses, and {trials} has a continuous stimulus. Run "
                "hpcphase prc on it, which also takes many files at once."
            )
        return data


@dataclass(frozen=True)
class SourceShape:
    """What is known of a source before any work."""

    units: tuple[str, ...]
    kind: str  # spikes, signals, phases or pulses
    trials: int
    cycles: float  # of a unit: a guess
    time_unit: str | None
    identity: Any
    inputs: dict[Path, Fingerprint]
    seconds: float = 0.0  # to simulate
    default_method: str | None = None  # for its spikes, unless each fit has to choose
    counted: bool = False  # whether its cycles are known, and no guess


def find_source(study: Study, given: Assignments, files: dict[Path, NetworkFile]) -> Source:
    """From a cell's settings other than the seed. Network ``files`` are read once."""
    network, recording = given.get("network"), given.get("recording")
    inline = isinstance(network, Mapping)
    if (network is None) == (recording is None):
        with study.file.locating_errors():
            raise SettingError((), 'A study needs either network = "FILE" or recording = "FILE".')
    named = [key for key in FILES if key in given and not (key == "network" and inline)]
    paths = {key: _paths(study, key, given[key]) for key in named}
    truth, baseline = (paths.get(key, [None])[0] for key in ("truth", "baseline"))
    if recording is not None:
        reading = {key: it for key in OF_TRACES if (it := given.get(key, DEFAULT)) != DEFAULT}
        return Source(None, tuple(paths["recording"]), truth, baseline, reading=reading)
    if inline:  # the files that it names count from the study's own
        file = replace(NetworkFile.read(given["network"], "network"), path=study.file.path)
    elif (file := files.get(path := paths["network"][0])) is None:  # type: ignore[assignment]
        with study.locating_errors("network"):
            file = files[path] = NetworkFile.read(path, "network")
    changes = {_of_network(key): value for key, value in given.items() if key not in FILES}
    return Source(file.with_models(study.models).with_overrides(changes), (), truth, baseline)


def _of_network(key: str) -> str:
    return "method" if key == "integrator" else key


def _paths(study: Study, key: str, given: Any) -> list[Path]:
    names = given if key == "recording" and isinstance(given, list) and given else [given]
    with study.locating_errors(key):
        if not all(isinstance(name, str) for name in names):
            raise InputError(
                f"Expected the name of a file, not {type(given).__name__}. Workers read it there."
            )
    return [study.file.resolve_path(name).resolve() for name in names]


def command_for(study: Study, source: Source) -> str:
    if study.spec.command:
        return study.spec.command
    if source.network:
        return "prc" if "pulses" in source.network.settings else "infer"
    pulsed = False
    with suppress(InputError):  # it comes again when the recording is read
        pulsed = is_store(path := source.recording[0]) and "pulse_time" in open_store(
            path, indexed=False
        )
    return "prc" if pulsed or OF_RESPONSES & study.keys else "infer"


def check_seed(study: Study, seed: Any) -> None:
    with study.locating_errors("seed"):
        check_whole_number("seed", seed, least=0)


def shape_of_network(source: Source, command: str) -> SourceShape:
    job = source.job()
    spec, network, name = job.spec, job.network, job.file.path or "The network"
    if spec.stimulus and command != "reduce":
        raise InputError(f"{name} has a [stimulus], which a study cannot run.")
    if (command == "prc") != bool(spec.pulses) and command != "reduce":
        lack = "no [pulses]" if command == "prc" else "[pulses]"
        raise InputError(f"{name} has {lack}, and so does not suit a study of {command}.")
    period = STEPS_PER_CYCLE * min(group.cell.model.dt for group in network.groups)
    units, known = tuple(map(str, range(spec.size))), (job.settings, job.file.inputs)
    if spec.pulses or command == "reduce":
        trials = spec.pulses.trials if spec.pulses else 1
        return SourceShape(
            units, "pulses", trials, 1, network.time_unit, *known, 0.5 + 1e-3 * trials
        )
    with job.file.locating_errors():
        steps = plan(spec, network).steps
    trials, kind = spec.trials.count if spec.trials else 1, spec.sample_interval and "signals"
    cycles = trials * (spec.duration or 0) / period
    seconds = 1 + CELL_STEP * steps * max(spec.size, FEWEST_LANES)
    # Cells with a reset often fire by noise. The others are oscillators.
    method = None if any(it.cell.model.reset for it in network.groups) else TYPICAL_CHOICE.name
    return SourceShape(
        units, kind or "spikes", trials, cycles, network.time_unit, *known, seconds, method
    )


def as_read(shape: SourceShape, settings: InferenceSettings) -> SourceShape:
    """A simulation's shape, once the settings have chosen among its spikes, signals and units."""
    if shape.kind == "spikes" and settings.reading.kind not in (None, "spikes"):
        raise InputError(f"The network needs a sample_interval to give {settings.reading.kind}.")
    units = tuple(np.array(shape.units)[unit_mask(shape.units, settings.reading.units)].tolist())
    return replace(shape, kind=settings.reading.kind or shape.kind, units=units)


def shape_of_recording(source: Source, settings: InferenceSettings) -> SourceShape:
    job = source.read(settings)
    recording, kind = job.recording, job.kind
    # Signals have no cycles to count yet.
    events = len(recording.time) if kind == "spikes" else recording.runs.edges[-1] / 30  # type: ignore[union-attr]
    cycles = events / len(recording.units) if kind == "spikes" else events
    trials, unit = len(recording.trials), recording.time_unit
    known = job.identity, job.files, 0.0, job.default_method, kind == "spikes"
    return SourceShape(recording.units, kind, trials, cycles, unit, *known)


def shape_of_unusable(source: Source) -> SourceShape:
    files = {}
    for path in source.recording:
        with suppress(OSError):
            files[path] = fingerprint(path, "unusable")
    return SourceShape((), "unusable", 1, 1, None, digest([*files.values()]), files)


def shape_of_trials(data: Experiment, *, period_given: bool) -> SourceShape:
    pulses = pulse_data(data, period_given=period_given)
    trials = pulses.trials
    arrays: tuple[Any, ...] = trials.pulse_time, trials.interval, pulses.baseline, *trials._beside()
    if data.trials is None:
        arrays += tuple(pulses.sequence)
    return SourceShape((), "pulses", len(trials), 1, data.time_unit, digest(arrays), data.files)
