"""The load on a shared file system, beside another commit's: scripts/benchmark shared_disk COMMIT

It needs strace. A call counts if it names a path or lists a folder, outside /proc, /sys and /dev.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from scripts.benchmarks.common import ROOT, extract_package, row, timed

PAIR, CELLS = (ROOT / f"configs/networks/{it}.toml" for it in ("kuramoto_pair", "gp256_a"))
# A study of one small cell for each worker, so that all load what a task needs.
DRIVER = """
import importlib.util, subprocess, sys, warnings, hpcphase
from distributed import Client, LocalCluster
warnings.simplefilter("ignore")
network, trace, count = sys.argv[1:]
here = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
with LocalCluster(n_workers=0, **here) as cluster, Client(cluster) as client:
    job = ["strace", "-f", "-o", trace, "-e", "trace=%file,getdents64", sys.executable, "-m"]
    job += ["hpcphase.parallel.serve", cluster.scheduler_address, f"--nworkers={count}"]
    job += ["--nthreads=1", "--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
    if importlib.util.find_spec("hpcphase.workflows.studies.running"):
        from hpcphase.workflows.studies.running import TASK_MODULES
        job += [f"--load={module}" for module in TASK_MODULES]
    workers = subprocess.Popen(job, stderr=subprocess.DEVNULL)
    client.wait_for_workers(int(count))
    fixed, axes = {"duration": 1000, "method": "circle-map"}, {"seed": [*range(int(count))]}
    hpcphase.sweep({"network": network, "fixed": fixed, "axes": axes}, cluster=client)
    client.retire_workers(list(client.nthreads()), close_workers=True)
    workers.wait()
"""


def run(checkout: Path, folder: str, *command: object) -> None:
    environment = os.environ | {"PYTHONPATH": str(checkout), "OMP_NUM_THREADS": "1"}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    whole = [*map(str, command)]
    subprocess.run(whole, env=environment, cwd=folder, check=True, capture_output=True)


def file_calls(checkout: Path, workers: int) -> float:
    """For each worker of one job, from its start to the end of its first tasks."""
    with tempfile.TemporaryDirectory() as folder:
        run(checkout, folder, sys.executable, "-c", DRIVER, PAIR, "trace", workers)
        calls = re.findall(r'(?m)^\d+ +\w+\([^"\n]*("[^"]*")?', Path(folder, "trace").read_text())
    return sum(not re.match(r'"("|/proc|/sys|/dev)', path) for path in calls) / workers


def checkpoints(checkout: Path) -> tuple[int, float]:
    """The syncs of a simulation, and its seconds."""
    with tempfile.TemporaryDirectory() as folder:
        trace = "strace", "-f", "--seccomp-bpf", "-o", "trace", "-e", "trace=fsync"
        job = sys.executable, "-m", "hpcphase", "simulate", CELLS, "--set=duration=600000"
        seconds = timed(run, checkout, folder, *trace, *job, "-o", "out.zarr")[1]
        return Path(folder, "trace").read_text().count("fsync("), seconds


def main(commit: str) -> None:
    with tempfile.TemporaryDirectory() as other:
        extract_package(commit, Path(other))
        checkouts = Path(other), ROOT
        for checkout in checkouts:  # to compile, which is not what is counted
            file_calls(checkout, 1)
        row("Workers in the job", f"File calls a worker: {commit}", "Here", "Share")
        for workers in (1, 4):
            before, now = (file_calls(it, workers) for it in checkouts)
            row(workers, f"{before:,.0f}", f"{now:,.0f}", now / before)
        row("Checkout", "Checkpoints", "Seconds")
        for name, checkout in zip((commit, "Here"), checkouts, strict=True):
            row(name, *checkpoints(checkout))


if __name__ == "__main__":
    main(sys.argv[1])
