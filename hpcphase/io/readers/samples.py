"""Arrays on disk that are read a few rows at a time."""

import math
import threading
import weakref
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from hpcphase.errors import InputError
from hpcphase.io.files import open_bytes


class StoredRows:
    """Reads rows on demand, and unlike a memory map keeps none in memory. It closes the file."""

    def __init__(
        self, file: IO[bytes], shape: tuple[int, ...], dtype: Any, *, by_column: bool = False
    ) -> None:
        self.file, self.origin, self.by_column = file, file.tell(), by_column
        self.shape, self.dtype, self._lock = shape, np.dtype(dtype), threading.Lock()
        weakref.finalize(self, file.close)

    def __getitem__(self, rows: slice) -> NDArray[Any]:
        length, width = self.shape
        first, last, _ = rows.indices(length)
        if self.by_column:
            return np.array([self._read(k * length + first, last - first) for k in range(width)]).T
        return self._read(first * width, (last - first) * width).reshape(-1, width)

    def _read(self, first: int, count: int) -> NDArray[Any]:
        with self._lock:
            self.file.seek(self.origin + first * self.dtype.itemsize)
            return np.frombuffer(self.file.read(count * self.dtype.itemsize), self.dtype)


def open_npy(path: Path) -> StoredRows:
    file = open_bytes(path)
    try:
        wide = npy.read_magic(file) >= (2, 0)
        read_header = npy.read_array_header_2_0 if wide else npy.read_array_header_1_0
        shape, by_column, dtype = read_header(file)
        if dtype.kind not in "biufc":
            raise ValueError(f"it holds {dtype}, not plain numbers")
        if path.stat().st_size < file.tell() + math.prod(shape) * dtype.itemsize:
            raise ValueError("it is cut short")
    except (ValueError, OSError, EOFError) as error:
        file.close()
        raise InputError(f"Cannot read {path} as an array: {error}. Save it again.") from None
    return StoredRows(file, (*shape, 1) if len(shape) == 1 else shape, dtype, by_column=by_column)
