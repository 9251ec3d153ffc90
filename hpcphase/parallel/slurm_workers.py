"""Dask workers in Slurm jobs, scaled to the number of tasks.

Dask's adaptive scaling treats a job that died before it connected as still pending, and waits for
ever. So the driver scales the cluster itself, and asks Slurm about jobs that have no connected
worker.
"""

import asyncio
import logging
import os
import socket
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import dask
import psutil
from distributed import Client, Security, Status

from hpcphase.errors import InputError, listing
from hpcphase.parallel import slurm
from hpcphase.parallel.batch_scripts import worker_script
from hpcphase.parallel.cluster_spec import ClusterSpec
from hpcphase.parallel.dashboard import LOOPBACK, way_to_dashboard
from hpcphase.parallel.signals import exit_on_signals, handlers_unchanged, signals_ignored
from hpcphase.parallel.workers import DASK_SETTINGS, Workers, notify

with handlers_unchanged():  # the import makes Ctrl-C exit with 0, as if all had gone well
    from dask_jobqueue.slurm import SLURMCluster, SLURMJob

IDLE_TIMEOUT = 30.0  # seconds for which surplus workers are kept before their jobs are cancelled
MIN_POLL, MAX_POLL = 2.0, 60.0  # seconds between polls of Slurm
MAX_FAILED_STARTS = 2  # consecutive jobs that end without connecting, before giving up
EXTERNAL_FAILURES = ("CANCELLED", "NODE_FAIL", "PREEMPTED")
LOG_LINES = 12
NO_SBATCH_ON_NODES = (
    "If the site allows no sbatch on its nodes, submit a study with --array N, or run the command "
    "on the login node with --cluster."
)


class _Job(SLURMJob):
    """Replaces dask-jobqueue's job, which splits paths at spaces and only logs sbatch's errors."""

    def __init__(self, *args: Any, script: Callable[[str, str], str], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.script, self.submit_error = script, ""
        self.submitted: slurm.JobId | None = None
        self._submitting = asyncio.Lock()

    def job_script(self) -> str:
        return self.script(self.scheduler, self.name)

    async def _submit_job(self, script_filename: str) -> str:
        async with self._submitting:
            try:
                self.submitted = await asyncio.to_thread(slurm.submit, self.job_script())
            except (InputError, OSError) as error:
                in_job = "SLURM_JOB_ID" in os.environ
                self.submit_error = f"{error} {NO_SBATCH_ON_NODES}" if in_job else str(error)
        return self.submitted.number if self.submitted else ""

    async def close(self) -> None:
        async with self._submitting:
            if self.submitted:
                with suppress(InputError, OSError):  # workers end by themselves with no scheduler
                    await asyncio.to_thread(slurm.cancel, self.submitted)
        self.status = Status.closed  # or the cluster fails an assertion as it closes

    def _job_id_from_submit_output(self, out: str) -> str:
        return out


class SlurmWorkers(Workers):
    def __init__(self, client: Client, spec: ClusterSpec, folder: Path) -> None:
        super().__init__(client)
        self.cluster: Any = client.cluster
        self.spec, self.folder = spec, folder
        self.ever_connected: set[str] = set()  # the jobs that have connected
        self.failed_starts, self.message, self.poll_interval = 0, "", MIN_POLL
        self.last_connected = self.last_needed = self.poll_due = time.monotonic()

    @property
    def capacity(self) -> int:
        return self.spec.most_workers

    def monitor(self, tasks: int) -> None:
        now, (connected, busy) = time.monotonic(), self._jobs_connected()
        if connected - self.ever_connected:
            self.failed_starts, self.poll_interval, self.poll_due = 0, MIN_POLL, now + MIN_POLL
        self.ever_connected |= connected
        unconnected = {
            name: job for name, job in [*self.cluster.workers.items()] if name not in connected
        }
        if connected:
            self.last_connected = now
        if unconnected and now > self.poll_due:
            self._poll_jobs(unconnected, no_workers=not connected)
            self.poll_due = now + self.poll_interval
            self.poll_interval = min(1.5 * self.poll_interval, MAX_POLL)
        if now - self.last_connected > self.spec.start_timeout:
            raise TimeoutError(
                f"No worker has started within the start_timeout of {self.spec.start_timeout} s. "
                f"Slurm says: {self.message or 'nothing'}"
                f"{self._log_tail([*unconnected.values()])}"
            )
        self._resize(tasks, connected, busy)

    def _jobs_connected(self) -> tuple[set[str], set[str]]:
        """The names of the jobs with a connected worker, and of those that are running a task."""
        workers, grouped = list(self.cluster.scheduler.workers.values()), self.spec.workers_per_job
        names = [it.name.rpartition("-")[0] if grouped > 1 else it.name for it in workers]
        return {*names}, {name for name, it in zip(names, workers, strict=True) if it.processing}

    def _resize(self, tasks: int, connected: set[str], busy: set[str]) -> None:
        jobs, now = list(self.cluster.worker_spec), time.monotonic()
        wanted = -(-min(tasks, self.capacity) // self.spec.workers_per_job)
        if wanted > len(jobs):
            self.cluster.scale(jobs=wanted)
        if wanted >= len(jobs):
            self.last_needed = now
        elif now - self.last_needed > IDLE_TIMEOUT:
            spare = sorted((name for name in jobs if name not in busy), key=connected.__contains__)
            self._drop(spare[: len(jobs) - wanted])

    def _poll_jobs(self, unconnected: dict[str, _Job], *, no_workers: bool) -> None:
        """Drop jobs that have ended, so that they are replaced. Raise if no worker can start."""
        job_ids = [job.submitted for job in unconnected.values() if job.submitted]
        try:
            states = slurm.states(job_ids) if job_ids else {}
        except OSError as error:  # the controller may be restarting, which the jobs survive
            self._report_waiting(str(error))
            return
        held = [state for state in states.values() if state.never_starts]
        if no_workers and held and len(held) == sum(it.alive for it in states.values()):
            raise InputError(f"Slurm holds the workers' job as {held[0]}. Check the cluster file.")
        for name, job in unconnected.items():
            if job.submit_error:
                if no_workers and not job_ids:
                    raise InputError(job.submit_error)
                self._report_waiting(job.submit_error)
                self._drop([name])
            elif job.submitted in states and not (state := states[job.submitted]).alive:
                self.failed_starts += (
                    name not in self.ever_connected and state.state not in EXTERNAL_FAILURES
                )
                if no_workers and self.failed_starts >= MAX_FAILED_STARTS:
                    raise ConnectionError(
                        f"The workers do not start: job {job.job_id} ended as {state} before it "
                        f"reached the scheduler{self._log_tail([job])}"
                    )
                self._drop([name])
        if no_workers and (waiting := sorted({str(it) for it in states.values() if it.alive})):
            self._report_waiting(
                f"the workers' jobs are {listing(waiting)}", show=waiting != ["RUNNING"]
            )

    def _drop(self, names: list[str]) -> None:
        if names:
            self.cluster.sync(self.cluster.scale_down, names)

    def _report_waiting(self, message: str, *, show: bool = True) -> None:
        if show and message != self.message:
            notify(f"Waiting: {message}")
        self.message = message

    def _log_tail(self, jobs: list[_Job]) -> str:
        for path in (self.folder / f"worker-{job.job_id}.log" for job in jobs):
            if path.exists():
                tail = path.read_text(errors="replace").splitlines()[-LOG_LINES:]
                return "\n".join([f". {path} ends:", *(f"    {line}" for line in tail), ""])
        return ""


@contextmanager
def open_slurm_workers(
    spec: ClusterSpec, folder: Path, modules: Sequence[str] = ()
) -> Iterator[SlurmWorkers]:
    """Open a cluster of Slurm workers. Logs go to ``folder``, which all nodes must see."""
    folder.mkdir(parents=True, exist_ok=True)
    with exit_on_signals(), ExitStack() as stack:
        stack.enter_context(dask.config.set(DASK_SETTINGS))
        security, flags = stack.enter_context(_tls_keys(folder)) if spec.tls else (None, [])
        flags += [f"--load={module}" for module in modules]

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
                "dashboard": spec.dashboard,
                "dashboard_address": LOOPBACK,
            },
            silence_logs=logging.CRITICAL,
        )
        client = stack.enter_context(Client(stack.enter_context(cluster), set_as_default=False))
        if spec.dashboard:
            notify(way_to_dashboard(cluster))
        try:
            yield SlurmWorkers(client, spec, folder)
        finally:
            with signals_ignored():  # a second Ctrl-C must not leave jobs and keys behind
                stack.close()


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
def _tls_keys(folder: Path) -> Iterator[tuple[Security, list[str]]]:
    """Temporary TLS keys, in files that only their owner can read, and the workers' flags."""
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
