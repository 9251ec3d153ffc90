"""Finished results, as zarr stores that plain xarray opens."""

import json
import warnings
from os import PathLike
from pathlib import Path
from typing import Any

import xarray as xr
import zarr

from hpcphase.errors import InputError

FORMAT_VERSION = 1


def work_folder(store: Path) -> Path:
    """Where a job keeps its progress. The store itself appears only once it is whole."""
    return store.with_name(store.name + ".partial")


def stored_attributes(store: Path) -> dict[str, Any] | None:
    """The root's attributes, or None if this is not a store of ours."""
    try:
        attributes = json.loads((store / "zarr.json").read_bytes())["attributes"]
        return dict(attributes) if {"format_version", "hpcphase_version"} <= {*attributes} else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def write_store(result: xr.Dataset, store: Path) -> None:
    with warnings.catch_warnings():
        # Without consolidated metadata, xarray would warn every reader instead.
        warnings.filterwarnings("ignore", "Consolidated metadata")
        # An absent chunk reads as zeros. With every one written, `open_result` can tell a loss.
        result.to_zarr(store, mode="w-", zarr_format=3, consolidated=True, write_empty_chunks=True)


def open_result(path: str | PathLike[str]) -> xr.Dataset:
    """Open a stored result. Its arrays are read when they are first used.

    Raises
    ------
    InputError
        If there is no result at ``path``, or it is unfinished, damaged or of a later format.
    """
    store = Path(path).resolve()
    attributes = stored_attributes(store)
    if attributes is None:
        if work_folder(store).exists() and not store.exists():
            raise InputError(
                f"{path} is not finished. If its job has stopped, run it again to resume."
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
    result: xr.Dataset = xr.open_zarr(store, chunks=None)
    return result


def _check_whole(store: Path) -> None:
    for name, array in zarr.open_group(store, mode="r").arrays():
        if array.size and array.nchunks_initialized < array.nchunks:
            raise InputError(
                f"{store} has lost part of {name!r}, perhaps in a copy. Copy it again, or repeat "
                "the job with --overwrite."
            )
