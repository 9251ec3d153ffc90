"""Finished results, as zarr stores that plain xarray opens."""

import json
import os
import shutil
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import xarray as xr
import zarr

from hpcphase.errors import InputError
from hpcphase.io.files import FilePath
from hpcphase.results.lean import LISTS, is_lean
from hpcphase.version import __version__

FORMAT_VERSION = 1
EDGES_IN_CHUNK = 2**16
MADE_IN_MEMORY = 2**23  # bytes. On disk, zarr takes as long again to look for what is not there.


def work_folder(store: Path) -> Path:
    """Where a job keeps its progress. The store itself appears only once it is whole."""
    return store.with_name(store.name + ".partial")


def slurm_folder(store: FilePath | None) -> Path:
    """Where the scripts and logs of the Slurm jobs for a store go."""
    store = Path(store or "hpcphase").resolve()
    return store.with_name(store.name + ".slurm")


def stored_attributes(store: Path) -> dict[str, Any] | None:
    """The root's attributes, or None if this is not a store of ours."""
    try:
        attributes = json.loads((store / "zarr.json").read_bytes())["attributes"]
        return dict(attributes) if {"format_version", "hpcphase_version"} <= {*attributes} else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def stamp(command: str, job: str) -> dict[str, Any]:
    """The attributes that mark a store as ours, and as the work of one job."""
    return {
        "format_version": FORMAT_VERSION,
        "hpcphase_version": __version__,
        "command": command,
        "job": job,
    }


def write_store(
    result: xr.Dataset | xr.DataTree, store: Path, streamed: Iterable[Path] = ()
) -> None:
    """With the arrays that were ``streamed`` to folders of their own. Those stay where they are."""
    # An absent chunk reads as zeros. With every one written, `open_result` can tell a loss.
    options: dict[str, Any] = {"zarr_format": 3, "consolidated": False, "write_empty_chunks": True}
    if isinstance(result, xr.DataTree):
        options["write_inherited_coords"] = True  # so that a group also opens by itself
    elif is_lean(result):
        result, options["encoding"] = _in_chunks(result)
    if not (streamed := list(streamed)) and result.nbytes < MADE_IN_MEMORY:
        files: dict[str, Any] = {}
        result.to_zarr(memory := zarr.storage.MemoryStore(files), **options)
        _consolidate(memory)
        _write_files(files, store)
        return
    result.to_zarr(store, mode="w-", **options)
    for array in streamed:
        partial_chunks = shutil.ignore_patterns("*.partial")  # left by a killed process
        shutil.copytree(
            array, store / array.name, ignore=partial_chunks, copy_function=_link_or_copy
        )
    _consolidate(store)


def _write_files(files: dict[str, Any], store: Path) -> None:
    store.mkdir(parents=True)
    for name, buffer in files.items():
        (store / name).parent.mkdir(parents=True, exist_ok=True)
        (store / name).write_bytes(buffer.to_bytes())


def _consolidate(store: Path | zarr.storage.MemoryStore) -> None:
    with warnings.catch_warnings():
        # Without consolidated metadata, xarray would warn every reader instead.
        warnings.filterwarnings("ignore", "Consolidated metadata")
        zarr.consolidate_metadata(store)


def _in_chunks(lean: xr.Dataset) -> tuple[xr.Dataset, dict[Any, Any]]:
    """With its encoding. Names stay text even in an empty list, which xarray takes for numbers."""
    lists = {name: it for name, it in lean.data_vars.items() if it.dims and it.dims[0] in LISTS}
    empty = {
        name: it.astype("T") for name, it in lists.items() if it.dtype == object and not it.size
    }
    chunks = {
        name: (min(max(len(it), 1), EDGES_IN_CHUNK), *it.shape[1:]) for name, it in lists.items()
    }
    return lean.assign(empty), {name: {"chunks": it} for name, it in chunks.items()}


def _link_or_copy(source: str, destination: str) -> None:
    try:
        os.link(source, destination)
    except OSError:
        shutil.copyfile(source, destination)


def open_result(path: FilePath) -> Any:
    """A tree for `prc`, and a dataset for any other. Arrays are read when they are first used."""
    root = open_store(path, indexed=True)
    if root.attrs["command"] == "prc":
        with _without_metadata_warning():
            return xr.open_datatree(Path(path).resolve(), engine="zarr", chunks=None)
    return root


def as_result(given: object) -> xr.Dataset:
    """A result or its path, as the dataset at its root."""
    result = open_result(given) if isinstance(given, str | os.PathLike) else given
    result = result.to_dataset() if isinstance(result, xr.DataTree) else result
    if not isinstance(result, xr.Dataset) or "command" not in result.attrs:
        raise InputError(f"Expected a result or its path, not this {type(given).__name__}.")
    names = [result[dim].to_numpy().tolist() for dim in ("target", "source") if dim in result]
    if result.attrs["command"] == "infer" and not (len(names) == 2 and names[0] == names[1]):
        raise InputError("The targets and the sources differ. Select the same units of both.")
    return result


def open_store(path: FilePath, *, indexed: bool) -> xr.Dataset:
    """Unless ``indexed``, not even a long axis of time is read."""
    store = Path(path).resolve()
    attributes = stored_attributes(store)
    if attributes is None:
        if work_folder(store).exists() and not store.exists():
            so_far = " For its cells so far, use report, or open_result(..., partial=True)."
            raise InputError(
                f"{path} is not finished. If its job has stopped, run it again to resume."
                + so_far * any(work_folder(store).glob("*.jsonl"))
            )
        raise InputError(
            f"{path} {'is not an hpcphase result' if store.exists() else 'does not exist'}."
        )
    if attributes["format_version"] != FORMAT_VERSION:
        raise InputError(
            f"{path} has format {attributes['format_version']}, and this hpcphase reads format "
            f"{FORMAT_VERSION}. Upgrade hpcphase."
        )
    _check_whole(store)
    with _without_metadata_warning():
        result: xr.Dataset = xr.open_zarr(store, chunks=None, create_default_indexes=indexed)
    return result


@contextmanager
def _without_metadata_warning() -> Iterator[None]:
    """One cell's group is a result too, but only the root has consolidated metadata."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Failed to open Zarr store with consolidated")
        yield


def _check_whole(store: Path) -> None:
    for name, array in zarr.open_group(store, mode="r").members(max_depth=None):
        if (
            isinstance(array, zarr.Array)
            and array.size
            and array.nchunks_initialized < array.nchunks
        ):
            raise InputError(
                f"{store} has lost part of {name!r}, perhaps in a copy. Copy it again, or repeat "
                "the job with --overwrite."
            )
