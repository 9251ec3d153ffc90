"""The work that libraries do on import, or on first use, which a command has no need of.

An adjustment that finds a library changed does nothing, and the command is only slower.
"""

import sys
from collections import defaultdict
from functools import cache, cached_property
from typing import Any

from hpcphase.cli.shortcuts.finder import ShortcutFinder

# SciPy imports the whole of NumPy, its optimisers import geometry, and numba imports YAML.
DEFERRED = "numpy.f2py", "numpy.testing", "pydoc", "scipy.spatial", "yaml"
KNOWN_SCIPY = ("1.17.",)  # the versions that `_Unparsed` is known to satisfy


def spare_libraries() -> None:
    """For the rest of this process."""
    adjustments = {
        "importlib.metadata": _scan_plugins_once,
        "scipy._lib._array_api": _leave_docstrings,
        "scipy._lib._util": _leave_docstrings,
        "xarray.namedarray.pycompat": _spare_dask_arrays,
        "xarray.namedarray.utils": _spare_dask,
    }
    sys.meta_path.insert(0, ShortcutFinder(DEFERRED, adjustments))


def _scan_plugins_once(metadata: Any) -> None:
    """Each library that takes plugins would read the files of every installed package again."""
    scan = cache(metadata.entry_points)
    metadata.entry_points = lambda **wanted: scan().select(**wanted) if wanted else scan()


def _leave_docstrings(module: Any) -> None:
    """SciPy parses and rewrites the docstrings of hundreds of functions, to add a note to each."""
    if sys.modules["scipy"].__version__.startswith(KNOWN_SCIPY):
        module.FunctionDoc = _Unparsed


class _Unparsed(defaultdict[str, list[Any]]):
    def __init__(self, function: Any) -> None:
        super().__init__(list)
        self.text = function.__doc__

    def __str__(self) -> str:
        return f"\n{self.text}"  # after an empty signature


def _spare_dask(utils: Any) -> None:
    """xarray imports Dask to ask whether an array is Dask's. Until that is loaded, none is."""
    if ask := getattr(utils, "is_dask_collection", None):
        utils.is_dask_collection = lambda it: "dask" in sys.modules and ask(it)


def _spare_dask_arrays(pycompat: Any) -> None:
    """And likewise `dask.array`."""
    getattr(pycompat, "_cached_duck_array_modules", {}).setdefault("dask", _DaskOnDemand())


class _DaskOnDemand:
    def __getattr__(self, name: str) -> Any:
        if name == "type" and "dask.array" not in sys.modules:
            return ()
        return getattr(self._loaded, name)

    @cached_property
    def _loaded(self) -> Any:
        from xarray.namedarray import pycompat

        return pycompat.DuckArrayModule("dask")
