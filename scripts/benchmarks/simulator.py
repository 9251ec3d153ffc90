"""The simulator on one core, beside Brian2 and the release: scripts/benchmark simulator"""

import json
import os
import re
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

import hpcphase
from hpcphase.compiler import machine
from hpcphase.execution.communicator import Communicator
from hpcphase.simulation.engine import Engine
from hpcphase.simulation.network import Network
from hpcphase.workflows.networks.job import prepare_network
from scripts.benchmarks.common import RELEASE, ROOT, extract_package, row, timed
from scripts.benchmarks.scale import measure

GP64 = "configs/networks/gp64_a.toml"
BRIAN = Path("output/brian2")  # Brian2 2.9 needs an older NumPy
DURATION, REPEATS = 2000, 5


def pallidal(overrides: dict[str, Any]) -> Network:
    return prepare_network(GP64, overrides, None).network


def step_costs(networks: list[Network]) -> np.ndarray:
    """Median nanoseconds a neuron-step. The networks take turns, so slow spells hit all alike."""
    engines, costs = [Engine(network, Communicator()) for network in networks], []
    for _ in range(REPEATS + 1):
        steps = [max(2**23 // engine.network.size, 2000) for engine in engines]
        turns = zip(engines, steps, strict=True)
        costs.append([timed(e.advance, e.step + n)[1] / n / e.network.size for e, n in turns])
    return 1e9 * np.median(costs[1:], axis=0)


def install_brian() -> None:
    if not (BRIAN / "ready").exists():
        subprocess.run([sys.executable, "-m", "venv", BRIAN], check=True)
        packages = ["brian2==2.9.*", "numpy<2.3", "setuptools"]
        subprocess.run([BRIAN / "bin/pip", "install", "--quiet", *packages], check=True)
        (BRIAN / "ready").touch()


def described_for_brian(network: Network) -> str:
    (group,), (pathway,) = network.groups, network.pathways
    constants = {name: value for name, value in group.cell.model.parameters.items() if name != "I"}
    description = {
        "equations": group.cell.model.equations,
        "constants": constants
        | pathway.terms[0].sent.model_dump()
        | {"sigma": group.noise[group.cell.drive] / np.sqrt(network.dt)},
        "initial": {str(variable): value for variable, value in group.initial.items()},
        "drives": network.drives(),
        **{name: getattr(pathway, name) for name in ("sources", "targets", "weights")},
        "dt": network.dt,
        "duration": DURATION,
    }
    return json.dumps(description, default=lambda array: array.tolist())


def compare_simulators(network: Network) -> None:
    """Each has a process of its own. They take turns, so slow spells hit all alike."""
    install_brian()
    here, pipes = Path(__file__).parent, {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    ours = [sys.executable, "-P", here / "simulator_steps.py", GP64, str(DURATION)]
    with ExitStack() as stack:
        release = stack.enter_context(tempfile.TemporaryDirectory())
        extract_package(RELEASE, Path(release))
        commands = {
            "Brian2 2.9": ([BRIAN / "bin/python", "-I", here / "brian_network.py"], ""),
            "The release": (ours, release),
            "hpcphase": (ours, str(ROOT)),
        }
        processes = [
            stack.enter_context(
                subprocess.Popen(command, env=os.environ | {"PYTHONPATH": path}, text=True, **pipes)
            )
            for command, path in commands.values()
        ]
        print(described_for_brian(network), file=processes[0].stdin, flush=True)
        runs = [[run_once(it) for it in processes] for _ in range(REPEATS + 1)]
    seconds, periods = np.transpose(runs[1:], (2, 1, 0))  # each (simulator, run)
    row("Simulator", "ns a neuron-step", "Times as fast", "Mean period (ms)")
    for name, own, period in zip(commands, seconds, periods[:, 0], strict=True):
        cost = 1e9 * np.median(own) / network.steps_in(DURATION) / network.size
        row(name, cost, np.median(seconds[0] / own), f"{period:.2f}")


def run_once(process: subprocess.Popen[str]) -> list[float]:
    print(file=process.stdin, flush=True)
    return json.loads(next(line for line in process.stdout if line.startswith("[")))


def mean_period(**overrides: Any) -> float:
    settings = {"duration": DURATION, "warmup": 0} | overrides
    return hpcphase.simulate(GP64, overrides=settings).period.mean().item()


def peak_memory(duration: float) -> float:
    """In GB, of the whole command, with every cell's voltage sampled."""
    with tempfile.TemporaryDirectory() as folder:
        command = ["hpcphase", "simulate", GP64, "-o", str(Path(folder, "run.zarr"))]
        command += [f"--set=duration={duration}", "--set=sample_interval=0.2"]
        return measure(command)[1]


def main() -> None:
    row("Peak GB for 10 s and for 160 s of signals", peak_memory(10_000), peak_memory(160_000))
    network = pallidal({})
    name, features = machine.processor()
    print(f"The processor is {name}, {'with' if '+avx512f' in features else 'without'} AVX-512.")
    compare_simulators(network)
    converged = mean_period(dt=0.025 / 16, tables=False)
    print(f"With a sixteenth of the step and no tables, the mean period is {converged:.2f} ms.")

    lone = {"cells.gp.drive_spread": 0, "cells.gp.noise.I": 0, "links": None, "warmup": 20000}
    error = mean_period(**lone) / hpcphase.reduce(GP64).period.item() - 1
    print(f"A lone cell's period differs from that of its limit cycle by {error:.2%}.")

    sizes = [64, 256, 1024, 4096, 10_000]
    costs = step_costs([pallidal({"cells.gp.count": size}) for size in sizes])
    row("Cells", *sizes)
    row("Cost a neuron-step, over that of 64", *(costs / costs[0]))

    (stepper,) = Engine(network, Communicator()).steppers.values()
    x86 = re.findall(
        r"\bv?(?:add|sub|mul|div|fn?m(?:add|sub)\d+)([ps])[sd]\b", stepper.function.assembly()
    )
    print(f"A step's arithmetic: {x86.count('p')} vector instructions, {x86.count('s')} scalar.")


if __name__ == "__main__":
    main()
