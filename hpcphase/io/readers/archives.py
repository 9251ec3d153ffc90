"""The variables of MATLAB and .npz files. Nothing is unpickled."""

from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from hpcphase.errors import InputError
from hpcphase.io.files import open_bytes
from hpcphase.io.libraries import library, reading
from hpcphase.io.limits import IN_MEMORY_FILE, check_size

Variables = dict[str, Any]


def load_variables(path: Path) -> Variables:
    """Arrays, and lists for cell arrays, with a structure's fields under dotted names."""
    open_bytes(path).close()
    return _loaded(path, path.stat().st_mtime_ns)


@lru_cache(maxsize=1)  # a file is loaded to detect its kind, and again to read it
def _loaded(path: Path, modified: int) -> Variables:
    check_size(path, IN_MEMORY_FILE, "Save signals as .npy, which is read in blocks.")
    if path.suffix.lower() == ".npz":
        with reading(path, "NumPy's .npz"), path.open("rb") as file, np.load(file) as archive:
            try:
                return {name: np.squeeze(archive[name]) for name in archive}
            except ValueError as error:
                if "pickle" not in str(error):
                    raise
        raise InputError(
            f"{path} holds Python objects, which could run code if they were loaded. Save an array "
            "for each unit, as by numpy.savez(file, **trains)."
        )
    from scipy.io import loadmat, matlab

    with reading(path, "MATLAB's .mat"):
        if matlab.matfile_version(path)[0] < 2:
            return _flattened(loadmat(path, simplify_cells=True))
        return _flattened(library("pymatreader", "matlab", path).read_mat(str(path)))


def take_variables(path: Path) -> Variables:
    """As `load_variables`, but it also empties the cache, so that the memory can be freed."""
    variables = load_variables(path)
    _loaded.cache_clear()
    return variables


def _flattened(fields: Mapping[str, Any], prefix: str = "") -> Variables:
    flat: Variables = {}
    for name, value in fields.items():
        if isinstance(value, np.ndarray) and value.dtype == object:
            value = _as_lists(value)
        if isinstance(value, list) and value and all(isinstance(it, Mapping) for it in value):
            value = {field: [it.get(field) for it in value] for field in value[0]}
        if isinstance(value, Mapping):
            flat |= _flattened(value, f"{prefix}{name}.")
        elif not name.startswith("__"):
            flat[prefix + name] = value if isinstance(value, list) else np.squeeze(value)
    return flat


def _as_lists(value: Any) -> Any:
    """Nested cell arrays as nested lists."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = value.tolist()
    return [*map(_as_lists, value)] if isinstance(value, list) else value
