"""Ways to start sooner. Those that last are for hpcphase's own processes, not a user's session."""

import os
import sys
from collections.abc import Callable
from functools import cached_property
from importlib import machinery, util
from types import ModuleType
from typing import Any

LOADERS = (
    (machinery.ExtensionFileLoader, machinery.EXTENSION_SUFFIXES),
    (machinery.SourceFileLoader, machinery.SOURCE_SUFFIXES),
    (machinery.SourcelessFileLoader, machinery.BYTECODE_SUFFIXES),
)


class ListingFinder(machinery.FileFinder):
    """Half the file calls, which counts most where a cluster's processes share one disk.

    For every module, Python asks whether each folder that it searches has changed, and then whether
    the module's file is one. A job's installation does not change while it runs, so a single
    listing of each folder answers both.
    """

    def find_spec(
        self, fullname: str, target: ModuleType | None = None
    ) -> machinery.ModuleSpec | None:
        name = fullname.rpartition(".")[2]
        if self._is_folder.get(name):
            inner = _finder_of(os.path.join(self.path, name))
            # A folder with no __init__ is rare, and left to Python's own rules.
            return inner._spec(fullname, "__init__") or super().find_spec(fullname, target)
        return self._spec(fullname, name)

    def invalidate_caches(self) -> None:
        super().invalidate_caches()
        self.__dict__.pop("_is_folder", None)

    @cached_property
    def _is_folder(self) -> dict[str, bool]:
        try:
            with os.scandir(self.path) as entries:
                return {entry.name: entry.is_dir() for entry in entries}
        except OSError:
            return {}

    def _spec(self, fullname: str, stem: str) -> machinery.ModuleSpec | None:
        for loader, suffixes in LOADERS:
            for name in (stem + suffix for suffix in suffixes):
                if self._is_folder.get(name) is False:
                    path = os.path.join(self.path, name)
                    return util.spec_from_file_location(
                        fullname, path, loader=loader(fullname, path)
                    )
        return None


def list_folders_once() -> None:
    """For the rest of this process."""
    sys.path_hooks.insert(0, ListingFinder.path_hook(*LOADERS))
    sys.path_importer_cache.clear()


def on_roomy_stack(function: Callable[[], Any]) -> Any:
    """Python keeps its frames in blocks of 16 kB, and maps a new one at each call across an edge.

    Nested imports and numba's passes go many blocks deep. A huge frame brings a block to match.
    """
    return function()


on_roomy_stack.__code__ = on_roomy_stack.__code__.replace(co_stacksize=2**17)


def _finder_of(folder: str) -> ListingFinder:
    finder = sys.path_importer_cache.get(folder)
    if not isinstance(finder, ListingFinder):
        finder = sys.path_importer_cache[folder] = ListingFinder(folder, *LOADERS)
    return finder
