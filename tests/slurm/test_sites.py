"""What real sites do to a job, on the real Slurm."""

import os
import pty
import re
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
import xarray as xr

from hpcphase import open_result, simulate, sweep
from tests.helpers import HPCPHASE, finished_tasks, preset, stored_bytes, wait_for

STUDY = f"""
network = "{preset("kuramoto_pair")}"
theory = false
fixed = {{ duration = 1000, dt = 0.05, method = "circle-map" }}
axes.seed = {{ from = 1, to = 4 }}
"""
HELD = 'options = ["--hold"]\n'
BRIEF = "--set=duration=20", "--set=warmup=0"
OPEN_MPI = """setup = [
    "export MPI4PY_LIBMPI=libmpi.so.40",
    "export OMPI_MCA_oob_tcp_if_include=lo OMPI_MCA_btl=self,vader",
    "export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1",
]
"""
pytestmark = pytest.mark.slow


@pytest.fixture
def study(folder):
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml"


@pytest.fixture
def no_sbatch_on_nodes(folder):
    """A line of `setup` after which sbatch refuses, as it does on some sites' nodes."""
    (sbatch := folder / "bin/sbatch").parent.mkdir()
    sbatch.write_text("#!/bin/sh\necho 'sbatch: error: Access/permission denied' >&2\nexit 1\n")
    sbatch.chmod(0o755)
    return f'"PATH={sbatch.parent}:$PATH"'


def test_a_queued_job_keeps_its_settings_and_refuses_changed_data(slurm, cluster, folder):
    network, flags = Path(shutil.copy(preset("kuramoto_pair"), folder)), cluster(HELD)
    first = slurm.submit(*flags, "--", "simulate", network, "-o", "first.zarr", *BRIEF)
    network.write_text(network.read_text().replace("0.05", "0.5"))
    fit = slurm.submit(*flags, "--", "infer", "spikes.csv", "-o", "fit.zarr", "--method=circle-map")
    with Path("spikes.csv").open("a") as spikes:
        spikes.write("0,99999\n")
    slurm.run("scontrol", "release", f"{first},{fit}")
    assert (slurm.ending_of(first), slurm.ending_of(fit)) == ("COMPLETED", "FAILED")
    simulate(preset("kuramoto_pair"), "meant.zarr", overrides={"duration": 20, "warmup": 0})
    assert stored_bytes(folder / "first.zarr") == stored_bytes(folder / "meant.zarr")
    said = slurm.hpcphase("status", "fit.zarr")
    assert re.search(r"Cause \S+spikes.csv changed after this job was submitted", said)
    assert not Path("fit.zarr").exists()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGHUP])
def test_an_interrupted_driver_fails_and_leaves_no_workers_or_keys(slurm, cluster, study, number):
    # The tests may run under nohup or in the background, which ignore these signals.
    command = "env", "--default-signal", *HPCPHASE, "sweep", study, "-o", "out.zarr"
    driver = slurm.start(*command, *cluster(HELD))
    try:
        wait_for(slurm.jobs)
        assert list(Path("out.zarr.slurm").glob("keys-*"))
        driver.send_signal(number)
        said = driver.communicate(timeout=60)[0]
    finally:
        driver.kill()
    assert driver.returncode == 128 + number, said
    assert "Traceback" not in said
    assert not slurm.jobs()
    assert not list(Path("out.zarr.slurm").glob("keys-*"))


def test_an_array_needs_no_sbatch_on_nodes_and_reruns_only_a_lost_shard(
    slurm, cluster, study, client, no_sbatch_on_nodes
):
    # One shard waits at its start, to be lost there.
    stall = '"[ ${SLURM_ARRAY_TASK_ID:-0} != 1 ] || [ -e again ] || sleep 300"'
    flags = *cluster(f"setup = [{no_sbatch_on_nodes}, {stall}]"), "--array", 2
    command = *flags, "--", "sweep", study, "-o", "out.zarr"
    merge = slurm.submit(*command)
    array = Path("out.zarr.slurm/array-id").read_text()
    assert f"Job {array} for" in slurm.hpcphase("submit", *command, status=2)
    wait_for(lambda: len(finished_tasks("out.zarr")) == 4)
    slurm.run("scancel", f"{array}_1")
    assert slurm.ending_of(merge) == "FAILED"
    said = slurm.hpcphase("status", "out.zarr")
    for part in ("4 done, 0 failed, 4 left", "Lost shard 1", "Cause It was cancelled"):
        assert part in said

    Path("again").touch()
    assert slurm.ending_of(slurm.submit(*command)) == "COMPLETED"
    assert "#SBATCH --array=1\n" in Path("out.zarr.slurm/shards.sbatch").read_text()
    xr.testing.assert_identical(open_result("out.zarr").load(), sweep(study, cluster=client))


def test_a_driver_that_cannot_submit_its_workers_gives_the_remedy(
    slurm, cluster, study, no_sbatch_on_nodes
):
    flags = cluster(f"setup = [{no_sbatch_on_nodes}]")
    assert slurm.ending_of(slurm.submit(*flags, "--", "sweep", study, "-o", "out.zarr")) == "FAILED"
    assert re.search(r"Cause .*permission denied.* --array N", slurm.hpcphase("status", "out.zarr"))


def test_open_mpi_gets_its_launcher_though_the_environment_is_hostile(slurm, cluster, folder):
    """Without the modules of `setup`, which --export=NONE would drop, the ranks load MPICH."""
    hostile = {"SBATCH_EXPORT": "NONE", "SBATCH_PARTITION": "absent", "SBATCH_TIMELIMIT": "1"}
    hostile |= {"SBATCH_MEM_PER_NODE": "1T", "SBATCH_WAIT": "1", "SQUEUE_USERS": "nobody"}
    flags = cluster(OPEN_MPI + 'partition = "debug"\noptions = ["--mem=2G", "--hold"]')
    command = *flags, "--ranks", 2, "--", "simulate", preset("gp64_a"), "-o", "out.zarr", *BRIEF
    job = slurm.submit(*command, env=hostile)
    assert slurm.run("squeue", "-h", "-o", "%P %l %m", "-j", job) == "debug 20:00 2G"
    assert "waiting in Slurm's queue" in slurm.hpcphase("status", "out.zarr", env=hostile)
    slurm.run("scontrol", "release", job)
    assert slurm.ending_of(job) == "COMPLETED", Path("out.zarr.slurm/job.log").read_text()
    assert "srun --mpi=pmix -n 2" in Path("out.zarr.slurm/job.sbatch").read_text()
    simulate(preset("gp64_a"), "alone.zarr", overrides={"duration": 20, "warmup": 0})
    assert stored_bytes(folder / "out.zarr") == stored_bytes(folder / "alone.zarr")


def test_a_launcher_that_does_not_suit_is_named_by_doctor_and_by_status(slurm, cluster):
    flags = cluster(OPEN_MPI + 'launcher = "srun"')
    job = slurm.submit(*flags, "--ranks", 2, "--", "simulate", preset("gp64_a"), "-o", "out.zarr")
    said = slurm.hpcphase("doctor", *flags, status=1)
    assert "PROBLEM: in a job, srun fails MPI could not start" in said
    assert slurm.ending_of(job) == "FAILED"
    assert "Cause MPI could not start" in slurm.hpcphase("status", "out.zarr")


@pytest.mark.parametrize(
    ("settings", "launcher"),
    [('request_memory = false\nscratch = "$TMPDIR/a b"', "bin/mpirun"), (OPEN_MPI, "--mpi=pmix")],
)
def test_doctor_tries_the_real_launcher(slurm, cluster, folder, settings, launcher):
    said = slurm.hpcphase("doctor", *cluster(settings))
    assert f"{launcher} starts two ranks that see each other" in said
    assert "it would take a job of workers" in said
    assert "a node can submit workers" in said
    assert not list(folder.glob("doctor-*"))


def test_a_request_for_memory_that_slurm_refuses_is_named(slurm, cluster, study):
    flags = cluster('driver_memory = "1TB"')
    said = slurm.hpcphase("submit", *flags, "--", "sweep", study, "-o", "out.zarr", status=2)
    assert "request_memory = false" in said


def test_a_command_in_an_interactive_shell_of_several_tasks_runs_alone(slurm):
    command = " ".join([*HPCPHASE, "simulate", str(preset("kuramoto_pair")), *BRIEF, "-o"])
    # As `srun -n 2 --pty bash`, in which only the task with the terminal is typed into.
    typed = f"[ -t 1 ] || exit 0; {command} alone.zarr; srun --overlap {command} both.zarr; true"
    ours, theirs = pty.openpty()
    streams = {"stdin": theirs, "stdout": theirs, "stderr": theirs}
    with slurm.start("srun", "-n", 2, "--pty", "bash", "-c", typed, **streams):
        os.close(theirs)
        said = subprocess.run(["cat"], stdin=ours, capture_output=True, text=True).stdout
    os.close(ours)
    assert Path("alone.zarr").exists(), said
    assert "each would do the whole job" in said
