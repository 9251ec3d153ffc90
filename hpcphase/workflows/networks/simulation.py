"""One simulation from start to finish, on any number of ranks: run or resume it, and store it."""

import math
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from hpcphase.arrays import Integers
from hpcphase.execution.communicator import Communicator
from hpcphase.execution.task_map import Report
from hpcphase.io.files import FilePath
from hpcphase.io.stores.workspace import Workspace, claim_unless_done
from hpcphase.results.diagnostics import diagnostic_attributes
from hpcphase.results.network_variables import SIMULATED, SIMULATED_STIMULUS
from hpcphase.results.variables import as_dataset
from hpcphase.simulation.diagnostics import diagnose_pulses, diagnose_sweeps
from hpcphase.simulation.pulses import pulse_trials
from hpcphase.simulation.schedule import Schedule, plan
from hpcphase.simulation.spec import ContinuousStimulus, Pulses
from hpcphase.simulation.stimuli import stimulated_sweeps, stimulus_edges
from hpcphase.workflows.networks.job import NetworkJob
from hpcphase.workflows.networks.ranks import ranks_that_pay
from hpcphase.workflows.networks.recorder import Recorder
from hpcphase.workflows.progress import open_progress

CHECKPOINT_EVERY = 2.0  # seconds, at least
CHECKPOINT_SHARE = 0.02  # of the running time, at most
BETWEEN_KILLS = 86400.0  # seconds for which a job is expected to run undisturbed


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
        run = _planned(job)
        identity, inputs = job.identity("simulate"), job.file.inputs
        demands = partial(ranks_that_pay, job)
        claim = claim_unless_done(Path(out), identity, inputs, overwrite=overwrite, demands=demands)
        if (workspace := communicator.from_root(lambda: stack.enter_context(claim))) is None:
            return True
        report = stack.enter_context(open_progress(progress, workspace, communicator))
        run(workspace, communicator, report)
    return False


def _planned(job: NetworkJob) -> Callable[[Workspace, Communicator, Report], None]:
    """The job's protocol, checked."""
    spec = job.spec
    if spec.pulses:
        return partial(_run_pulses, job, spec.pulses)
    if spec.stimulus:
        edges = stimulus_edges(spec, spec.stimulus, job.network)
        return partial(_run_stimulus, job, spec.stimulus, edges)
    return partial(_run_schedule, job, plan(spec, job.network))


def _run_pulses(
    job: NetworkJob, pulses: Pulses, workspace: Workspace, communicator: Communicator, _: Report
) -> None:
    values, drift = pulse_trials(job.network, pulses, job.spec.warmup, communicator)
    result = as_dataset(values, SIMULATED, job.network.time_unit)
    diagnostics = diagnose_pulses(job.network, result, drift)
    result.attrs = job.provenance("simulate") | diagnostic_attributes(diagnostics)
    communicator.from_root(lambda: workspace.publish(result))


def _run_stimulus(
    job: NetworkJob,
    stimulus: ContinuousStimulus,
    edges: Integers,
    workspace: Workspace,
    communicator: Communicator,
    report: Report,
) -> None:
    network = job.network
    values, drift = stimulated_sweeps(
        network, stimulus, edges, job.spec.warmup, communicator, report
    )
    result = as_dataset(values, SIMULATED_STIMULUS, network.time_unit)
    diagnostics = diagnose_sweeps(network, result, drift)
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
    stage, started = "Resuming steps" if saved else "Simulating steps", time.monotonic()
    due = started + CHECKPOINT_EVERY

    def keep(recorded: dict[str, object]) -> bool:
        recorder.add(recorded)
        return time.monotonic() > due

    while engine.step < schedule.steps:
        report(stage, engine.step, schedule.steps)
        if communicator.from_root(partial(keep, schedule.run_chunk(engine))):
            began = time.monotonic()
            communicator.from_root(partial(recorder.checkpoint, engine.snapshot()))
            now = time.monotonic()
            due = now + checkpoint_interval(now - began, now - started)
    communicator.from_root(recorder.publish)


def checkpoint_interval(cost: float, elapsed: float) -> float:
    """The seconds until the next checkpoint, from those that the last took and the run has had.

    Young's (1974) interval balances the cost of checkpoints against the work that a kill loses.
    It is reached by doubling, so that even a short walltime keeps half of its work.
    """
    balanced = math.sqrt(2 * cost * BETWEEN_KILLS)
    return max(min(balanced, elapsed), CHECKPOINT_EVERY, cost / CHECKPOINT_SHARE)
