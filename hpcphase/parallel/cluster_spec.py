"""The schema of a cluster file. docs/clusters.md describes each key."""

import datetime
import math
import re
import shlex
from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator

from hpcphase.schema import Count, Schema, SettingError, Switch, Whole

SHORTEST_WALLTIME = 60  # seconds, since Slurm counts in minutes
LEAST_MEMORY = 500  # MiB. The libraries alone take 300.
VARIABLE = re.compile(r"\$([A-Za-z_]\w*|\{[A-Za-z_]\w*\})")
MEMORY_OPTION = re.compile(r"--mem(?:-per-(\w+))?[= ]\s*(\d*)([KMGT]?)", re.IGNORECASE)


def _seconds(value: Any) -> int:
    text = value.isoformat() if isinstance(value, datetime.time) else str(value)
    if clock := re.fullmatch(r"(?:(\d+)-)?(\d+):([0-5]\d):([0-5]\d)", text):
        days, hours, minutes, seconds = (int(part or 0) for part in clock.groups())
        return ((24 * days + hours) * 60 + minutes) * 60 + seconds
    if span := re.fullmatch(r"(\d+(?:\.\d+)?) ?(s|min|h|d)", text):
        return round(float(span[1]) * {"s": 1, "min": 60, "h": 3600, "d": 86400}[span[2]])
    raise ValueError(f'Expected a time such as "02:30:00", "1-00:00:00" or "90min", not {value!r}.')


def _mebibytes(value: Any) -> int:
    from dask.utils import parse_bytes

    if not re.fullmatch(r"\d+(\.\d+)? ?[MGT](i?B)?", str(value), re.IGNORECASE):
        raise ValueError(f'Expected an amount with its unit, such as "4GB", not {value!r}.')
    if (size := math.ceil(parse_bytes(value) / 2**20)) < LEAST_MEMORY:
        raise ValueError(f"Python and the libraries need at least {LEAST_MEMORY}MiB, not {value}.")
    return size


Seconds = Annotated[int, PlainValidator(_seconds)]
Mebibytes = Annotated[int, PlainValidator(_mebibytes)]
Line = Annotated[str, Field(pattern=r"^[^\r\n]+$")]
Option = Annotated[str, Field(pattern=r"^--[a-z][^\r\n]*$")]

SCHEDULER_KEYS = {"address", "scheduler_file", "tls_ca", "tls_certificate", "tls_key"}


class ClusterSpec(Schema):
    kind: Literal["local", "slurm", "scheduler"]
    workers: Count | None = None
    dashboard: Switch = False
    # Every Slurm job
    account: Line | None = None
    partition: Line | None = None
    walltime: Seconds = 3600
    memory: Mebibytes = 2048  # for each core
    request_memory: Switch = True
    modules: list[Line] = Field(default_factory=list)
    setup: list[Line] = Field(default_factory=list)
    options: list[Option] = Field(default_factory=list)
    scratch: Line | None = None
    requeues: Whole = 10
    # MPI jobs
    ranks: Count = 8
    nodes: Count | None = None
    launcher: Line | None = None
    # A driver and its workers
    driver_memory: Mebibytes | None = None
    workers_per_job: Count = 1
    worker_walltime: Seconds | None = None
    start_timeout: Seconds = 6 * 3600
    interface: Line | None = None
    scheduler_interface: Line | None = None
    host: Line | None = None
    tls: Switch = True
    # A scheduler that is running
    address: Line | None = None
    scheduler_file: Line | None = None
    tls_ca: Line | None = None
    tls_certificate: Line | None = None
    tls_key: Line | None = None

    def model_post_init(self, context: object) -> None:
        keys = {"local": {"workers", "scratch", "dashboard"}, "scheduler": SCHEDULER_KEYS}
        allowed = keys.get(self.kind, set(type(self).model_fields) - SCHEDULER_KEYS)
        for key in sorted(self.model_fields_set - allowed - {"kind"}):
            raise SettingError((key,), f'This has no effect with kind = "{self.kind}". Remove it.')
        for key in ("walltime", "worker_walltime"):
            if (seconds := getattr(self, key)) is not None and seconds < SHORTEST_WALLTIME:
                raise SettingError((key,), "This must be at least a minute.")
        if self.kind == "scheduler" and (self.address is None) == (self.scheduler_file is None):
            raise SettingError((), "Give either address or scheduler_file.")
        if len({it is None for it in (self.tls_ca, self.tls_certificate, self.tls_key)}) > 1:
            raise SettingError((), "Give all of tls_ca, tls_certificate and tls_key, or none.")
        if self.host and self.scheduler_interface:
            raise SettingError(("host",), "Give either this or scheduler_interface.")
        if self.workers and self.workers % self.workers_per_job:
            raise SettingError(("workers",), "This must be a multiple of workers_per_job.")

    @property
    def most_workers(self) -> int:
        """The largest number of workers to run on Slurm."""
        return self.workers or 8 * self.workers_per_job

    @property
    def module_lines(self) -> list[str]:
        return [f"module load {shlex.quote(module)}" for module in self.modules]

    @property
    def memory_option(self) -> re.Match[str] | None:
        """A request for memory among the ``options``, which then stands in for ``memory``."""
        return next(filter(None, map(MEMORY_OPTION.match, reversed(self.options))), None)

    def memory_per_core(self, cores: int, *, driver: bool = False) -> int | None:
        """The MiB that each core of a job will have. None if the site decides."""
        if option := self.memory_option:
            per, number, unit = option.groups()
            size = int(number or 0) * 1024.0 ** ("KMGT".index(unit.upper() or "M") - 1)
            return int(size / {None: cores, "cpu": 1}.get(per, math.inf)) or None
        if driver and self.driver_memory:
            return self.driver_memory
        return self.memory if self.request_memory or "memory" in self.model_fields_set else None
