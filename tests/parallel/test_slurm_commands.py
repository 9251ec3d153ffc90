"""What the tests' own Slurm cannot show, since it has one cluster and no accounts database."""

import json
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from hpcphase import InputError, status, submit, sweep
from hpcphase.parallel import batch_scripts, slurm
from hpcphase.parallel.cluster_spec import ClusterSpec
from hpcphase.parallel.mpi_choice import MpiLibrary, choose_launcher, find_library
from hpcphase.parallel.slurm_workers import SlurmWorkers
from tests.helpers import preset

STAND_IN = """#!/bin/sh
echo "${0##*/} $*" >> "${0%/*}/calls"
cat "$0.says" 2>/dev/null
exit 0
"""
SLURM = ClusterSpec(kind="slurm")


@pytest.fixture
def programs(folder, monkeypatch):
    """Stand-ins for Slurm's commands. Its function sets their output, and gives their calls."""
    (home := folder / "bin").mkdir()
    for name in ("sbatch", "squeue", "scancel", "sacct", "srun", "scontrol"):
        (home / name).write_text(STAND_IN)
        (home / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{home}:{os.environ['PATH']}")

    def answer(**outputs):
        for name, text in outputs.items():
            (home / f"{name}.says").write_text(text)
        return (home / "calls").read_text().splitlines() if (home / "calls").exists() else []

    return answer


def test_a_job_on_another_cluster_is_followed_there(programs):
    Path("c.toml").write_text('kind = "slurm"\noptions = ["--clusters=far"]')
    Path("study.toml").write_text('recording = "spikes.csv"\nfixed.method = "circle-map"')
    programs(sbatch="7;far\n", squeue="CLUSTER: far\n7|SIGNALING|None\n")
    command = "sweep study.toml -o out.zarr"
    assert submit(command, "c.toml", array=2).job == "7"
    assert "job 7 on far, to merge: SIGNALING" in str(status("out.zarr"))
    with pytest.raises(InputError, match="scancel -M far 7"):
        submit(command, "c.toml")
    slurm.cancel(slurm.JobId.parse("7;far"))
    calls = programs()
    assert "sbatch --parsable --dependency=afterany:7 -M far" in calls
    assert all(" -M far " in it for it in calls if not it.startswith("sbatch"))


def test_a_shard_that_slurm_forgot_is_lost_until_the_study_is_finished(programs, client):
    Path("c.toml").write_text('kind = "slurm"')
    Path("study.toml").write_text('recording = "spikes.csv"\nfixed.method = "circle-map"')
    programs(sbatch="7\n")
    submit("sweep study.toml -o out.zarr", "c.toml", array=1)
    assert "Lost       shard 0" in str(status("out.zarr"))
    assert "before it began" in status("out.zarr").cause
    programs(squeue="7|FAILED|NonZeroExitCode\n")
    sweep("study.toml", "out.zarr", cluster=client)
    assert (status("out.zarr").state, status("out.zarr").cause) == ("complete", None)


def test_a_job_that_left_the_queue_is_found_in_the_accounts(programs):
    Path("c.toml").write_text('kind = "slurm"')
    programs(sbatch="8\n", sacct="8|OUT_OF_MEMORY\n")
    submit(["reduce", preset("van_der_pol_pair"), "-o", "out.zarr"], "c.toml")
    found = status("out.zarr")
    assert (found.state, found.job) == ("stopped", "8")
    assert "out of memory" in found.cause


def test_only_a_final_state_counts_as_ended():
    alive = "SIGNALING", "STOPPED", "RESIZING", "STAGE_OUT", "REQUEUE_FED", "SPECIAL_EXIT", "NEW"
    assert all(slurm.JobState(it).alive for it in alive)
    assert not any(slurm.JobState(it).alive for it in ("CANCELLED by 0", "TIMEOUT", "COMPLETED"))


@pytest.mark.parametrize(
    ("reasons", "no_workers", "ends"),
    [
        (["QOSMinCpuNotSatisfied"], True, True),
        (["QOSMinCpuNotSatisfied"], False, False),
        (["QOSMinCpuNotSatisfied", "Priority"], True, False),
        (["PartitionNodeLimit"], True, False),
        (["InvalidAccount"], True, False),
    ],
)
def test_a_study_ends_only_if_no_worker_can_ever_start(programs, reasons, no_workers, ends):
    programs(squeue="".join(f"{k}|PENDING|{it}\n" for k, it in enumerate(reasons)))
    jobs = {
        str(k): SimpleNamespace(submitted=slurm.JobId(str(k)), submit_error="")
        for k in range(len(reasons))
    }
    workers = SlurmWorkers(SimpleNamespace(nthreads=dict, cluster=None), SLURM, Path())
    if ends:
        with pytest.raises(InputError, match=reasons[0]):
            workers._poll_jobs(jobs, no_workers=no_workers)
    else:
        workers._poll_jobs(jobs, no_workers=no_workers)
        assert (reasons[0] in workers.message) == no_workers


def test_variables_give_only_what_the_script_does_not(monkeypatch):
    for name in ("ACCOUNT", "PARTITION", "NO_REQUEUE", "ARRAY_INX"):
        monkeypatch.setenv(f"SBATCH_{name}", "x")
    script = batch_scripts.command_script(ClusterSpec(kind="slurm", partition="a"), ["prc"], Path())
    assert [it for it in slurm._environment(script) if "SBATCH" in it] == ["SBATCH_ACCOUNT"]


@pytest.mark.parametrize(
    ("version", "srun_says", "launcher"),
    [
        ("Open MPI v4.1.4", "\tpmix\n\tpmi2\n", "srun --mpi=pmix"),
        ("Open MPI v4.1.4", "srun: none\nsrun: pmi2\n", "bin/mpirun"),
        ("MPICH Version: 4.0.2", "\tpmix\n\tpmi2\n", "srun --mpi=pmi2"),
        ("MPICH Version: 4.2 configure: --with-pmix", "\tpmix\n\tpmi2\n", "srun --mpi=pmix"),
        ("MPI VERSION : CRAY MPICH", "\tcray_shasta\n\tpmi2\n", "srun"),
    ],
)
def test_the_launcher_suits_the_library_and_the_site(programs, version, srun_says, launcher):
    programs(srun=srun_says)
    Path("bin/mpirun").touch(0o755)
    assert " ".join(choose_launcher(SLURM, MpiLibrary(version, path=["bin"]))) == launcher


def test_a_plugin_that_is_listed_but_does_not_load_is_not_used(programs):
    with Path("bin/srun").open("w") as srun:
        srun.write("#!/bin/sh\n[ $1 = --mpi=list ] && echo pmix || echo 'no mpi/pmix' >&2\n")
    assert choose_launcher(SLURM, MpiLibrary("Open MPI v4.1.4")) == ["mpirun"]


def test_finding_the_library_runs_no_setup_but_for_the_environment(folder):
    setup = ["touch one", "export A=$(touch two)", "export MPI4PY_LIBMPI=/absent.so"]
    assert not find_library(ClusterSpec(kind="slurm", setup=setup)).loads
    assert not Path("one").exists()
    assert not Path("two").exists()


def run_script(script, **variables):
    command, given = ["bash", "-c", script], os.environ | variables
    return subprocess.run(command, capture_output=True, text=True, env=given, timeout=30)


def test_scratch_is_expanded_on_the_node_and_nothing_else_is(folder, monkeypatch):
    (python := folder / "python").write_text('#!/bin/sh\necho "$NUMBA_CACHE_DIR"; echo "$@"')
    python.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(python))
    spec = ClusterSpec(kind="slurm", scratch="$DISK/${USER}'s `id` $(id)")
    script = batch_scripts.worker_script(spec, [], folder)
    cache, arguments = run_script(script, DISK="/a b", USER="me").stdout.splitlines()
    assert cache == f"/a b/me's `id` $(id)/numba-{os.getuid()}"
    assert arguments.endswith("--local-directory=/a b/me's `id` $(id)")
    assert "DISK: is not set on this node" in run_script(script, DISK="").stderr


def test_a_shard_at_its_walltime_requeues_itself_alone(programs, folder, monkeypatch):
    stopped = ["sh", "-c", "sleep 0.2; kill -USR1 $PPID; exec sleep 20", "sh"]
    monkeypatch.setattr(batch_scripts, "SHARDS", stopped)
    script = batch_scripts.shard_script(SLURM, folder, [0, 1, 2, 5], folder)
    assert "#SBATCH --array=0-2,5\n" in script
    run_script(script, SLURM_JOB_ID="9", SLURM_ARRAY_JOB_ID="9", SLURM_ARRAY_TASK_ID="5")
    assert programs() == ["scontrol requeue 9_5"]


@pytest.mark.parametrize(
    ("settings", "requests", "each"),
    [
        ({}, ["--mem-per-cpu=2048M"], 2048),
        ({"options": ["--mem=8G"]}, ["--mem=8G"], 2048),
        ({"options": ["--mem-per-cpu=900"]}, ["--mem-per-cpu=900"], 900),
        ({"options": ["--mem=0"]}, ["--mem=0"], None),
        ({"request_memory": False}, [], None),
        ({"request_memory": False, "memory": "1GiB"}, [], 1024),
    ],
)
def test_memory_is_requested_once_or_not_at_all(settings, requests, each):
    spec = ClusterSpec(kind="slurm", workers_per_job=4, **settings)
    for script in (
        batch_scripts.worker_script(spec, [], Path()),
        batch_scripts.command_script(spec, ["sweep"], Path()),
    ):
        assert [it[8:] for it in script.splitlines() if it.startswith("#SBATCH --mem")] == requests
    assert spec.memory_per_core(4) == each


def test_a_snapshot_has_every_file_of_settings_and_the_files_that_a_pattern_matched(programs):
    Path("c.toml").write_text('kind = "slurm"')
    Path("study.toml").write_text('recording = "spik*.csv"\nfixed.method = "circle-map"')
    programs(sbatch="8\n")
    submit("sweep study.toml -o out.zarr", "c.toml")
    settings = json.loads(Path("out.zarr.slurm/snapshot.json").read_text())["settings"]
    assert {Path(it).name for it in settings} == {"c.toml", "study.toml", "spik*.csv"}
    assert settings[str(Path("spik*.csv").absolute())] == ["spikes.csv"]
