"""Where a job's tasks are to run, from any of the ways to say so."""

import math
from os import PathLike
from typing import TYPE_CHECKING, TypeAlias

from hpcphase.errors import InputError, check_whole_number
from hpcphase.execution.demands import Demands
from hpcphase.io.files import FilePath
from hpcphase.io.settings_files import SettingsFile
from hpcphase.parallel.cluster_spec import ClusterSpec
from hpcphase.parallel.dashboard import check_dashboard
from hpcphase.parallel.machine import affordable_workers, limit_for, room_within
from hpcphase.parallel.pools import Place
from hpcphase.schema import SettingError

if TYPE_CHECKING:
    from distributed import Client

Where: TypeAlias = "FilePath | Client | None"
FILES = "scheduler_file", "tls_ca", "tls_certificate", "tls_key"


def read_cluster(cluster: Where, workers: int | None, *, dashboard: bool = False) -> "Place | None":
    place = _read_cluster(cluster, workers)
    if not dashboard:
        return place
    place = place or ClusterSpec(kind="local", workers=workers)
    if not isinstance(place, ClusterSpec) or place.kind == "scheduler":
        raise InputError("That scheduler has its own dashboard. Leave out --dashboard.")
    check_dashboard()
    return place.model_copy(update={"dashboard": True})


def _read_cluster(cluster: Where, workers: int | None) -> "Place | None":
    if workers is not None:
        check_whole_number("number of workers", workers, least=1)
    if cluster is None or (hasattr(cluster, "submit") and not isinstance(cluster, str | PathLike)):
        return cluster
    if not isinstance(cluster, str | PathLike):
        raise InputError(
            "The cluster must be a cluster file, a scheduler's address or a distributed.Client, "
            f"not {type(cluster).__name__}."
        )
    spec = read_cluster_file(cluster)
    if workers and spec.kind == "scheduler":
        raise InputError("That scheduler has its own workers. Leave out --workers.")
    return spec.model_copy(update={"workers": workers or spec.workers})


def within_memory(
    place: "Place | None", workers: int | None, fixed: float, each: float, remedy: str
) -> tuple["Place | None", int]:
    """The place, and the local cores to use. Only workers on this machine take its memory."""
    if isinstance(place, ClusterSpec) and place.kind == "local":
        cores = affordable_workers(place.workers, fixed, each, remedy)
        return place.model_copy(update={"workers": cores}), cores
    return place, affordable_workers(workers, fixed, 0 if place else each, remedy)


def check_worker_memory(place: "Place | None", demands: Demands) -> None:
    """Against what a Slurm job of workers asks for."""
    if isinstance(place, ClusterSpec) and place.kind == "slurm":
        granted = place.memory_per_core(place.workers_per_job)
        _check_memory("A worker", demands.worker_memory, granted, "memory", demands.remedy)


def check_driver_memory(spec: ClusterSpec, demands: Demands) -> None:
    granted = spec.memory_per_core(1, driver=True)
    _check_memory("The driver", demands.driver_memory, granted, "driver_memory", demands.remedy)


def _check_memory(who: str, needed: float, mebibytes: int | None, key: str, remedy: str) -> None:
    if mebibytes and needed > room_within(mebibytes * 2**20):
        raise InputError(
            f"{who} of this job needs about {math.ceil(limit_for(needed) / 1e8) / 10:,} GB of "
            f"memory, and the cluster file asks for {mebibytes * 2**20 / 1e9:,.1f} GB. Raise {key} "
            f"there, or make the job smaller. {remedy}"
        )


def read_cluster_file(path: FilePath) -> ClusterSpec:
    if str(path).startswith(("tcp://", "tls://")):
        return ClusterSpec(kind="scheduler", address=str(path))
    file = SettingsFile.read(path, "cluster")
    with file.locating_errors():
        spec = ClusterSpec(**file.settings)
        paths = {key: file.resolve_path(name) for key in FILES if (name := getattr(spec, key))}
        for key, named in paths.items():
            if not named.is_file():
                raise SettingError((key,), f"There is no file {named}.")
    if spec.dashboard:
        check_dashboard()
    return spec.model_copy(update={key: str(named) for key, named in paths.items()})
