"""One simulation from start to finish, on any number of ranks: run or resume it, and store it."""

import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from hpcphase.execution.communicator import Communicator
from hpcphase.execution.task_map import Report
from hpcphase.io.files import FilePath
from hpcphase.io.stores.workspace import Workspace, claim_unless_done
from hpcphase.results.diagnostics import diagnostic_attributes
from hpcphase.results.network_variables import SIMULATED
from hpcphase.results.variables import as_dataset
from hpcphase.simulation.diagnostics import diagnose_pulses
from hpcphase.simulation.engine import Engine
from hpcphase.simulation.pulses import pulse_trials
from hpcphase.simulation.schedule import Schedule, plan
from hpcphase.simulation.spec import Pulses
from hpcphase.workflows.networks.job import NetworkJob
from hpcphase.workflows.networks.recorder import Recorder
from hpcphase.workflows.progress import open_progress

CHECKPOINT_EVERY = 2.0  # seconds, at least
CHECKPOINT_SHARE = 0.02  # of the running time, at most


def run_simulation(
    job: NetworkJob,
    out: FilePath,
    communicator: Communicator,
    *,
    overwrite: bool,
    progress: bool | None,
) -> bool:
    """Returns whether the result was there already."""
    with ExitStack() as stack:
        stack.enter_context(job.file.locating_errors())
        protocol = job.spec.pulses or plan(job.spec, job.network)
        identity, inputs = job.identity("simulate"), job.file.inputs
        claim = claim_unless_done(Path(out), identity, inputs, overwrite=overwrite)
        if (workspace := communicator.from_root(lambda: stack.enter_context(claim))) is None:
            return True
        report = stack.enter_context(open_progress(progress, workspace, communicator))
        if isinstance(protocol, Pulses):
            _run_pulses(job, protocol, workspace, communicator)
        else:
            _run_schedule(job, protocol, workspace, communicator, report)
    return False


def _run_pulses(
    job: NetworkJob, pulses: Pulses, workspace: Workspace, communicator: Communicator
) -> None:
    values, drift = pulse_trials(job.network, pulses, job.spec.warmup, communicator)
    result = as_dataset(values, SIMULATED, job.network.time_unit)
    diagnostics = diagnose_pulses(job.network, result, drift)
    result.attrs = job.provenance("simulate") | diagnostic_attributes(diagnostics)
    communicator.from_root(lambda: workspace.publish(result))


def _run_schedule(
    job: NetworkJob,
    schedule: Schedule,
    workspace: Workspace,
    communicator: Communicator,
    report: Report,
) -> None:
    engine, recorder = schedule.start(job.network, communicator), Recorder(job, schedule, workspace)
    if saved := communicator.from_root(recorder.resume):
        engine.restore(saved)
    stage, due = (
        "Resuming steps" if saved else "Simulating steps",
        time.monotonic() + CHECKPOINT_EVERY,
    )

    def keep(recorded: dict[str, object]) -> bool:
        recorder.add(recorded)
        return time.monotonic() > due

    while engine.step < schedule.steps:
        report(stage, engine.step, schedule.steps)
        if communicator.from_root(partial(keep, schedule.run_chunk(engine))):
            due = _checkpoint(engine, recorder, communicator)
    communicator.from_root(recorder.publish)


def _checkpoint(engine: Engine, recorder: Recorder, communicator: Communicator) -> float:
    """Returns when the next one is due."""
    began = time.monotonic()
    communicator.from_root(partial(recorder.checkpoint, engine.snapshot()))
    now = time.monotonic()
    return now + max(CHECKPOINT_EVERY, (now - began) / CHECKPOINT_SHARE)
