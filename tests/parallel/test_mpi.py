"""Real ranks under the real launcher."""

import os
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pytest

from hpcphase import InputError, open_result, prc, simulate
from hpcphase.response import chain
from tests.helpers import isolation, preset, skip_outside_ci, stored_bytes
from tests.synthetic.rig_cells import rig_cell

LAUNCHER = shutil.which("mpirun", path=str(Path(sys.executable).parent))
COMMAND = [sys.executable, "-m", "hpcphase", "simulate"]
pytestmark = pytest.mark.skipif(LAUNCHER is None, reason="needs the mpich extra")

SYNAPSE = {"alpha": 1.1, "beta": 0.67, "reversal": 0}
MIXED = {
    "duration": 40,
    "warmup": 5,
    "sample_interval": 0.5,
    "delay": 0.55,
    "trials": {"count": 2, "active": [20, 30]},
    "cells": {
        "e": {"model": "hodgkin_huxley", "count": 21, "drive_spread": 0.1, "noise": {"V": 0.5}},
        "i": {"model": "fast_spiking", "count": 13, "noise": {"V": 0.5, "h": 1e-4}},
    },
    "links": {
        "synapses": {
            "source": "e",
            "in_degree": 5,
            "weight": 0.1,
            "weight_spread": 0.5,
            "synapse": SYNAPSE,
        },
        "gaps": {"in_degree": 2, "weight": 0.02, "coupling": {"I": "V_pre - V"}, "delay": 0.2},
    },
}
SHORT = {"duration": 100, "warmup": 10}
CASES = {
    "no_delay": (preset("gp64_a"), SHORT | {"cells.gp.count": 37}),
    # So many spike at once that they take a second message.
    "burst": (preset("gp256_b"), SHORT | {"delay": 3, "cells.gp.initial.V": -65, "warmup": 0}),
    "mixed": (MIXED, {}),
    "reset": (preset("lif24"), SHORT),
    "fewer_blocks_than_ranks": (preset("van_der_pol_pair"), {"duration": 30, "warmup": 0}),
    "pulses": (preset("morris_lecar_pulses"), {"pulses.trials": 30, "pulses.baseline": 30}),
    "stimulus": (preset("morris_lecar_noise"), {"duration": 150, "stimulus.sweeps": 20}),
}


def launched(ranks, *command):
    return [
        *isolation(),
        LAUNCHER,
        "-launcher",
        "fork",
        "-hosts",
        "127.0.0.1",
        "-n",
        str(ranks),
        *map(str, command),
    ]


def run(command, **options):
    root = Path(__file__).parents[2]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, cwd=root, **options)


def simulate_cases(folder):
    for name, (network, overrides) in CASES.items():
        result = simulate(network, Path(folder, name), overrides=overrides)
        assert result.attrs["command"] == "simulate"


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    simulate_cases(folder := tmp_path_factory.mktemp("alone"))
    return stored_bytes(folder)


@pytest.mark.parametrize("ranks", [2, *(pytest.param(it, marks=pytest.mark.slow) for it in (3, 4))])
def test_any_number_of_ranks_gives_the_same_bits(alone, ranks, tmp_path):
    script = (
        f"from tests.parallel.test_mpi import simulate_cases; simulate_cases({str(tmp_path)!r})"
    )
    done = run(launched(ranks, sys.executable, "-c", script))
    assert done.returncode == 0, done.stderr
    assert stored_bytes(tmp_path) == alone


def hasty(module, setting):
    """The command, with a setting that brings its checkpoints sooner."""
    script = f"import hpcphase.{module} as it; it.{setting}; import hpcphase.cli.main as it"
    return sys.executable, "-c", f"{script}; it.main()"


def kill_after_a_checkpoint(command, checkpoint):
    def stamp():
        return checkpoint.stat().st_mtime_ns if checkpoint.exists() else None

    before, job = (
        stamp(),
        psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL),
    )
    while stamp() == before:
        assert job.poll() is None, "it ended before its checkpoint"
        time.sleep(0.01)
    time.sleep(0.1)  # so that it has gone on past the checkpoint
    family = [*job.children(recursive=True), job]
    for process in family:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    psutil.wait_procs(family, timeout=10)


@pytest.mark.slow
def test_a_killed_run_resumes_on_other_ranks_to_the_same_bits(tmp_path):
    changes = {"duration": 4000, "warmup": 100, "delay": 1, "sample_interval": 0.5}
    options = [
        preset("gp256_a"),
        "-o",
        tmp_path / "killed",
        *(f"--set={k}={v}" for k, v in changes.items()),
    ]
    program = hasty("workflows.networks.simulation", "CHECKPOINT_EVERY = 0.1")
    for ranks in (2, 1):
        command = launched(ranks, *program, "simulate", *options)
        kill_after_a_checkpoint(command, tmp_path / "killed.partial/0.npz")
        with pytest.raises(InputError, match="not finished"):
            open_result(tmp_path / "killed")
    with np.load(tmp_path / "killed.partial/0.npz") as checkpoint:
        step = checkpoint["step"]

    done = run(launched(3, *COMMAND, *options))
    assert f"Resuming steps: {step:,} of" in done.stderr
    assert done.stdout.count("Result") == 1
    simulate(preset("gp256_a"), tmp_path / "whole", overrides=changes)
    assert stored_bytes(tmp_path / "killed") == stored_bytes(tmp_path / "whole")
    assert not (tmp_path / "killed.partial").exists()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("sead=1", "Did you mean 'seed'"),
        ("cells.gp.drive=[1,1,1,1,1,1,1,1,1,1,1e4]", "Cell 10 (gp) blew up"),
    ],
)
def test_bad_input_gives_one_message_on_many_ranks(tmp_path, change, message):
    options = preset("gp64_a"), "-o", tmp_path / "out", "--set=cells.gp.count=11", "--set", change
    done = run(launched(2, *COMMAND, *options))
    assert (done.returncode, done.stderr.count("Error"), done.stderr.count(message)) == (2, 1, 1)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_one_failing_rank_ends_them_all_with_one_message(tmp_path):
    script = f"""
import hpcphase
from hpcphase.simulation.engine import Engine

advance = Engine.advance

def failing(engine, *arguments):
    if engine.communicator.rank == 1 and engine.step:
        raise MemoryError("this node is full")
    return advance(engine, *arguments)

Engine.advance = failing
hpcphase.simulate({str(preset("gp64_a"))!r}, {str(tmp_path / "out")!r}, overrides={{"delay": 1}})
"""
    done = run(launched(3, sys.executable, "-c", script))
    assert done.returncode == 1
    assert done.stderr.splitlines() == [
        "Failed on rank 1 of 3, so all are stopped: MemoryError: this node is full",
        "Once that is mended, the same command resumes.",
    ]
    assert not (tmp_path / "out").exists()


def test_ranks_that_ask_for_different_runs_are_refused():
    script = (
        "import hpcphase; from mpi4py import MPI;"
        f"hpcphase.simulate({str(preset('gp64_a'))!r}, overrides={{'seed': MPI.COMM_WORLD.rank}})"
    )
    assert "given different arguments" in run(launched(2, sys.executable, "-c", script)).stderr


@pytest.mark.parametrize(
    ("environment", "status", "message"),
    [
        ({"OMPI_COMM_WORLD_SIZE": "4"}, 2, "sees this one alone"),
        ({"SLURM_STEP_NUM_TASKS": "4", "MPI4PY_LIBMPI": "absent.so"}, 2, "MPI cannot be loaded"),
        ({"SLURM_NTASKS": "4", "MPI4PY_LIBMPI": "absent.so"}, 0, "Simulating"),
    ],
)
def test_a_launcher_of_another_library_is_refused_and_none_is_needed(
    tmp_path, environment, status, message
):
    options = [preset("kuramoto_pair"), "-o", tmp_path / "out", "--set=duration=20"]
    done = run([*isolation(), *COMMAND, *options], env=os.environ | environment)
    assert (done.returncode, (tmp_path / "out").exists()) == (status, status == 0)
    assert message in done.stderr


@pytest.fixture(scope="module")
def pulses(tmp_path_factory):
    simulate(preset("morris_lecar_pulses"), path := tmp_path_factory.mktemp("pulses") / "trials")
    return path


def estimate_cases(pulses, folder):
    prc(pulses, Path(folder, "until_converged"), replicas=16, boundary="zero", progress=False)
    prc(pulses, Path(folder, "grid"), iterations=203, replicas=7, hyperparameters="grid")
    troubled = rig_cell(0, 60, drift=0.08, pauses=0.1).times
    prc(None, Path(folder, "troubled"), **troubled, iterations=500, replicas=7)


@pytest.fixture(scope="module")
def estimated_alone(pulses, tmp_path_factory):
    estimate_cases(pulses, folder := tmp_path_factory.mktemp("estimated"))
    return stored_bytes(folder)


@pytest.mark.parametrize("ranks", [2, pytest.param(3, marks=pytest.mark.slow)])
def test_the_draws_are_the_same_bits_on_any_number_of_ranks(
    pulses, estimated_alone, ranks, tmp_path
):
    script = (
        f"from tests.parallel.test_mpi import *; estimate_cases({str(pulses)!r}, {str(tmp_path)!r})"
    )
    done = run(launched(ranks, sys.executable, "-c", script))
    assert done.returncode == 0, done.stderr
    assert stored_bytes(tmp_path) == estimated_alone


@pytest.mark.slow
def test_a_killed_run_with_a_replica_a_rank_resumes_on_fewer(pulses, tmp_path, monkeypatch):
    # Both runs need the same segments, since the periods are summed a segment at a time.
    monkeypatch.setattr(chain, "SEGMENT_WORK", 2**23)
    command = [*hasty("response.chain", f"SEGMENT_WORK = {chain.SEGMENT_WORK}"), "prc", pulses]
    command += ["-o", tmp_path / "killed", "--replicas=4", "--iterations=30000"]
    kill_after_a_checkpoint(launched(4, *command), tmp_path / "killed.partial/2.npz")
    assert not (tmp_path / "killed").exists()
    assert run(launched(2, *command)).stdout.count("Result") == 1
    prc(pulses, tmp_path / "whole", replicas=4, iterations=30000)
    assert stored_bytes(tmp_path / "killed") == stored_bytes(tmp_path / "whole")


@pytest.mark.parametrize(
    ("option", "message"),
    [("--replicas=2", "3 ranks for 2 replicas"), ("--baseline=absent.csv", "Cannot read")],
)
def test_bad_input_to_prc_is_printed_once(pulses, tmp_path, option, message):
    done = run(launched(3, *COMMAND[:-1], "prc", pulses, "-o", tmp_path / "out", option))
    assert (done.returncode, done.stderr.count("\n"), done.stderr.count(message)) == (2, 1, 1)


def under_open_mpi(ranks, *command):
    if (launcher := shutil.which("mpirun.openmpi")) is None:
        skip_outside_ci("needs Debian's Open MPI")
    flags = "--allow-run-as-root", "--oversubscribe", "--mca", "oob_tcp_if_include", "lo"
    flags += "--mca", "btl", "self,vader", "-n", str(ranks)
    return [*isolation(), launcher, *flags, *map(str, command)]


def test_open_mpis_launcher_with_the_mpich_extra_is_refused_before_mpi_starts(tmp_path):
    done = run(under_open_mpi(2, *COMMAND, preset("kuramoto_pair"), "-o", tmp_path / "out"))
    assert done.returncode == 2
    assert "the MPI library (MPICH) sees this one alone" in done.stderr
    assert "Internal MPI error" not in done.stderr


@pytest.mark.slow
def test_open_mpi_draws_the_same_bits(pulses, tmp_path):
    options = "prc", pulses, "-o", tmp_path / "ranks", "--replicas=4", "--iterations=200"
    library = os.environ | {"MPI4PY_LIBMPI": "libmpi.so.40"}
    done = run(under_open_mpi(2, *COMMAND[:-1], *options), env=library)
    assert done.returncode == 0, done.stderr
    prc(pulses, tmp_path / "alone", replicas=4, iterations=200)
    assert stored_bytes(tmp_path / "ranks") == stored_bytes(tmp_path / "alone")


def test_ranks_meet_where_no_compiled_code_can_be_cached():
    """As in a read-only installation, with a home folder that the nodes cannot write."""
    script = (
        "import os; os.environ['NUMBA_CACHE_DIR'] = '/dev/null/cache';"
        "from hpcphase.parallel.launcher import open_communicator;"
        "assert open_communicator().gather"
    )
    done = run(launched(2, sys.executable, "-c", script))
    assert done.returncode == 0, done.stderr
