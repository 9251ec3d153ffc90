"""Arrays that grow on disk a chunk at a time, and can be taken up again from a checkpoint."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray

from hpcphase.errors import InputError
from hpcphase.results.network_variables import SIMULATED

CHUNK = 2**18  # values
SETTINGS: Any = {"write_empty_chunks": True}


class Streams:
    """Only whole chunks are written until the end, so a kill spoils nothing that a checkpoint has.

    The rows that do not yet fill a chunk are part of the checkpoint.
    """

    def __init__(self, folder: Path, time_unit: str | None) -> None:
        self.folder, self.time_unit = folder, time_unit
        self._arrays: dict[str, zarr.Array[Any]] = {}
        self._waiting: dict[str, list[NDArray[Any]]] = {}

    def append(self, name: str, rows: NDArray[Any]) -> None:
        if name not in self._arrays:
            self._arrays[name], self._waiting[name] = self._create(name, rows), []
        self._waiting[name].append(rows)
        count, chunk = sum(map(len, self._waiting[name])), self._arrays[name].chunks[0]
        if count >= chunk:
            self._write(name, count - count % chunk)

    def finish(self) -> list[Path]:
        for name, parts in self._waiting.items():
            self._write(name, sum(map(len, parts)))
        return [self.folder / name for name in self._arrays]

    def snapshot(self) -> dict[str, Any]:
        saved: dict[str, Any] = {"streams": list(self._arrays)}
        for name, array in self._arrays.items():
            self._waiting[name] = [np.concatenate(self._waiting[name])]
            saved |= {f"written {name}": array.shape[0], f"waiting {name}": self._waiting[name][0]}
        return saved

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        for name in map(str, snapshot["streams"]):
            try:
                array = zarr.open_array(self.folder / name, mode="r+").with_config(SETTINGS)
                array.resize((int(snapshot[f"written {name}"]), *array.shape[1:]))
                if array.size and array.nchunks_initialized < array.nchunks:
                    raise ValueError("chunks are missing")
            except (FileNotFoundError, ValueError) as error:
                raise InputError(
                    f"The unfinished {self.folder / name} is damaged ({error}). "
                    f"Delete {self.folder.parent}, and run the job again."
                ) from None
            self._arrays[name], self._waiting[name] = array, [snapshot[f"waiting {name}"]]

    def _create(self, name: str, like: NDArray[Any]) -> "zarr.Array[Any]":
        across, declared = like.shape[1:], SIMULATED[name]
        return zarr.create_array(
            self.folder / name,
            shape=(0, *across),
            chunks=(max(CHUNK // int(np.prod(across)), 1), *across),
            dtype=like.dtype,
            dimension_names=declared.dims,
            attributes=declared.attributes(self.time_unit),
            overwrite=True,
            config=SETTINGS,
        )

    def _write(self, name: str, count: int) -> None:
        rows = np.concatenate(self._waiting[name])
        if count:
            self._arrays[name].append(rows[:count])
        self._waiting[name] = [rows[count:].copy()]
