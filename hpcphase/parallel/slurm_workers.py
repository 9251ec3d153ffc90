"""Workers in Slurm jobs, as many as there are tasks for.

Dask's own adaptation counts a job that died before it connected as on its way, and waits for ever.
So the driver, which knows its tasks, sizes the cluster and asks Slurm about the silent jobs.
"""

import asyncio
import logging
import signal
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import dask
import psutil
from dask_jobqueue.slurm import SLURMCluster, SLURMJob
from distributed import Client, Security, Status

from hpcphase.errors import InputError, listing
from hpcphase.parallel import slurm
from hpcphase.parallel.batch_scripts import worker_script
from hpcphase.parallel.cluster_spec import ClusterSpec
from hpcphase.parallel.workers import DASK_SETTINGS, Workers, say

IDLE = 30.0  # seconds with workers to spare, before they are given back
SOONEST_POLL, LATEST_POLL = 2.0, 60.0  # seconds between questions to Slurm
FALSE_STARTS = 2  # jobs in a row that end before they connect
BLAMELESS = ("CANCELLED", "NODE_FAIL", "PREEMPTED")
LOG_LINES = 12


class _Job(SLURMJob):
    """dask-jobqueue's own script splits a path at its spaces, and only logs a refusal."""

    def __init__(self, *args: Any, script: Callable[[str, str], str], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.script, self.refusal = script, ""

    def job_script(self) -> str:
        return self.script(self.scheduler, self.name)

    async def _submit_job(self, script_filename: str) -> str:
        try:
            return await asyncio.to_thread(slurm.submit, self.job_script())
        except (InputError, OSError) as error:
            self.refusal = str(error)
            return ""

    async def close(self) -> None:
        await super().close()
        self.status = Status.closed  # or the cluster fails an assertion as it closes

    def _job_id_from_submit_output(self, out: str) -> str:
        return out


class SlurmWorkers(Workers):
    def __init__(self, client: Client, spec: ClusterSpec, folder: Path) -> None:
        super().__init__(client)
        self.cluster: Any = client.cluster
        self.spec, self.folder = spec, folder
        self.heard: set[str] = set()  # the jobs that have connected
        self.false_starts, self.news, self.pause = 0, "", SOONEST_POLL
        self.served = self.needed = self.poll_due = time.monotonic()

    @property
    def capacity(self) -> int:
        return self.spec.most_workers

    def tend(self, tasks: int) -> None:
        now, (connected, busy) = time.monotonic(), self._jobs_connected()
        if connected - self.heard:
            self.false_starts, self.pause, self.poll_due = 0, SOONEST_POLL, now + SOONEST_POLL
        self.heard |= connected
        silent = {
            name: job for name, job in [*self.cluster.workers.items()] if name not in connected
        }
        if connected:
            self.served = now
        if silent and now > self.poll_due:
            self._look_into(silent, stranded=not connected)
            self.poll_due, self.pause = now + self.pause, min(1.5 * self.pause, LATEST_POLL)
        if now - self.served > self.spec.start_timeout:
            raise TimeoutError(
                f"No worker has started within the start_timeout of {self.spec.start_timeout} s. "
                f"Slurm says: {self.news or 'nothing'}{self._log_of([*silent.values()])}"
            )
        self._resize(tasks, connected, busy)

    def _jobs_connected(self) -> tuple[set[str], set[str]]:
        """The names of those with a worker, and of those with a task."""
        workers, grouped = list(self.cluster.scheduler.workers.values()), self.spec.workers_per_job
        names = [it.name.rpartition("-")[0] if grouped > 1 else it.name for it in workers]
        return {*names}, {name for name, it in zip(names, workers, strict=True) if it.processing}

    def _resize(self, tasks: int, connected: set[str], busy: set[str]) -> None:
        jobs, now = list(self.cluster.worker_spec), time.monotonic()
        wanted = -(-min(tasks, self.capacity) // self.spec.workers_per_job)
        if wanted > len(jobs):
            self.cluster.scale(jobs=wanted)
        if wanted >= len(jobs):
            self.needed = now
        elif now - self.needed > IDLE:
            spare = sorted((name for name in jobs if name not in busy), key=connected.__contains__)
            self._drop(spare[: len(jobs) - wanted])

    def _look_into(self, silent: dict[str, _Job], *, stranded: bool) -> None:
        """Replace the jobs that have ended. With no worker at all, give up on a lasting cause."""
        numbers = [job.job_id for job in silent.values() if job.job_id]
        try:
            states = slurm.states(numbers) if numbers else {}
        except OSError as error:  # a controller that restarts takes no jobs with it
            self._tell(str(error))
            return
        for name, job in silent.items():
            if job.refusal:
                if stranded and not numbers:
                    raise InputError(job.refusal)
                self._tell(job.refusal)
                self._drop([name])
            elif (state := states[str(job.job_id)]).hopeless:
                raise InputError(
                    f"Slurm holds the workers' job as {state}. Check the cluster file."
                )
            elif not state.alive:
                self.false_starts += name not in self.heard and state.state not in BLAMELESS
                if stranded and self.false_starts >= FALSE_STARTS:
                    raise ConnectionError(
                        f"The workers do not start: job {job.job_id} ended as {state} before it "
                        f"reached the scheduler{self._log_of([job])}"
                    )
                self._drop([name])
        if stranded and (waiting := sorted({str(it) for it in states.values() if it.alive})):
            self._tell(f"the workers' jobs are {listing(waiting)}", aloud=waiting != ["RUNNING"])

    def _drop(self, names: list[str]) -> None:
        if names:
            self.cluster.sync(self.cluster.scale_down, names)

    def _tell(self, news: str, *, aloud: bool = True) -> None:
        if aloud and news != self.news:
            say(f"Waiting: {news}")
        self.news = news

    def _log_of(self, jobs: list[_Job]) -> str:
        for path in (self.folder / f"worker-{job.job_id}.log" for job in jobs):
            if path.exists():
                tail = path.read_text(errors="replace").splitlines()[-LOG_LINES:]
                return "\n".join([f". {path} ends:", *(f"    {line}" for line in tail), ""])
        return ""


@contextmanager
def open_slurm_workers(spec: ClusterSpec, folder: Path) -> Iterator[SlurmWorkers]:
    """Their logs go to the ``folder``, which all nodes must see."""
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(DASK_SETTINGS))
        stack.enter_context(_exit_on_term())
        security, flags = stack.enter_context(_keys(folder)) if spec.tls else (None, [])

        def script(scheduler: str, name: str) -> str:
            return worker_script(spec, [scheduler, f"--name={name}", *flags], folder)

        cluster = SLURMCluster(
            job_cls=_Job,  # type: ignore[arg-type]
            script=script,
            cores=spec.workers_per_job,
            processes=spec.workers_per_job,
            memory=f"{spec.memory * spec.workers_per_job}MiB",
            security=security,
            protocol="tls://" if spec.tls else "tcp://",
            scheduler_options={
                "host": scheduler_host(spec),
                "dashboard": False,
                "dashboard_address": "127.0.0.1:0",
            },
            silence_logs=logging.CRITICAL,
        )
        client = Client(stack.enter_context(cluster), set_as_default=False)
        yield SlurmWorkers(stack.enter_context(client), spec, folder)


def scheduler_host(spec: ClusterSpec) -> str:
    if spec.host or not (interface := spec.scheduler_interface or spec.interface):
        return spec.host or socket.gethostname()
    known = psutil.net_if_addrs()
    for address in known.get(interface, ()):
        if address.family == socket.AF_INET:
            return str(address.address)
    raise InputError(
        f"{socket.gethostname()} has no address on {interface!r}. Its interfaces are "
        f"{listing([*known], 12)}. Name one as scheduler_interface in the cluster file."
    )


@contextmanager
def _keys(folder: Path) -> Iterator[tuple[Security, list[str]]]:
    """TLS for this run alone, in files that only their owner reads, and the workers' flags."""
    made = Security.temporary().get_tls_config_for_role("worker")
    with tempfile.TemporaryDirectory(prefix="keys-", dir=folder) as private:
        certificate, key = (str(Path(private, f"{name}.pem")) for name in ("cert", "key"))
        Path(certificate).write_text(made["cert"])
        Path(key).write_text(made["key"])
        files = {
            f"tls_{role}_{name}": path
            for role in ("client", "scheduler", "worker")
            for name, path in (("cert", certificate), ("key", key))
        }
        flags = [f"--tls-ca-file={certificate}", f"--tls-cert={certificate}", f"--tls-key={key}"]
        yield Security(require_encryption=True, tls_ca_file=certificate, **files), flags


@contextmanager
def _exit_on_term() -> Iterator[None]:
    """So that a driver that is told to stop cancels its workers' jobs first."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    earlier = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, earlier)
