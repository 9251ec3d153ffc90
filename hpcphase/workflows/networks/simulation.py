"""One simulation from start to finish, on any number of ranks: run or resume it, and store it."""

import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from hpcphase.io.files import FilePath
from hpcphase.io.variables import as_dataset
from hpcphase.io.workspace import Workspace, claim_unless_done
from hpcphase.parallel.world import World
from hpcphase.simulation.engine import Engine
from hpcphase.simulation.pulses import pulse_trials
from hpcphase.simulation.schedule import Schedule, plan
from hpcphase.simulation.spec import Pulses
from hpcphase.workflows.networks.cautions import of_pulses
from hpcphase.workflows.networks.job import NetworkJob
from hpcphase.workflows.networks.recorder import Recorder
from hpcphase.workflows.progress import Report, open_progress

CHECKPOINT_EVERY = 2.0  # seconds, at least
CHECKPOINT_SHARE = 0.02  # of the running time, at most


def run_simulation(
    job: NetworkJob, out: FilePath, world: World, *, overwrite: bool, progress: bool | None
) -> bool:
    """Returns whether the result was there already."""
    with ExitStack() as stack:
        stack.enter_context(job.file.blamed())
        protocol = job.spec.pulses or plan(job.spec, job.network)
        identity, inputs = job.identity("simulate"), job.file.inputs
        claim = claim_unless_done(Path(out), identity, inputs, overwrite=overwrite)
        if (workspace := world.from_root(lambda: stack.enter_context(claim))) is None:
            return True
        report = stack.enter_context(open_progress(progress, workspace, world))
        if isinstance(protocol, Pulses):
            _run_pulses(job, protocol, workspace, world)
        else:
            _run_schedule(job, protocol, workspace, world, report)
    return False


def _run_pulses(job: NetworkJob, pulses: Pulses, workspace: Workspace, world: World) -> None:
    values, drift = pulse_trials(job.network, pulses, job.spec.warmup, world)
    result = as_dataset(values, job.network.time_unit, "simulate")
    result.attrs = job.provenance("simulate") | {
        "warnings": list(of_pulses(job.network, result, drift))
    }
    world.from_root(lambda: workspace.publish(result))


def _run_schedule(
    job: NetworkJob, schedule: Schedule, workspace: Workspace, world: World, report: Report
) -> None:
    engine, recorder = schedule.start(job.network, world), Recorder(job, schedule, workspace)
    if saved := world.from_root(recorder.resume):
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
        if world.from_root(partial(keep, schedule.run_stretch(engine))):
            due = _checkpoint(engine, recorder, world)
    world.from_root(recorder.publish)


def _checkpoint(engine: Engine, recorder: Recorder, world: World) -> float:
    """Returns when the next one is due."""
    began = time.monotonic()
    world.from_root(partial(recorder.checkpoint, engine.snapshot()))
    now = time.monotonic()
    return now + max(CHECKPOINT_EVERY, (now - began) / CHECKPOINT_SHARE)
