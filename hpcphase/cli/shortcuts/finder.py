"""Two ways to step into an import: put it off, or adjust the module once it has run."""

import sys
import threading
from collections.abc import Callable, Collection, Mapping, Sequence
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

Adjustment = Callable[[Any], None]
_swapping = threading.Lock()


class ShortcutFinder:
    """A ``deferred`` module runs only when one of its names is first asked for."""

    def __init__(self, deferred: Collection[str], adjustments: Mapping[str, Adjustment]) -> None:
        self.deferred, self.adjustments = set(deferred), adjustments

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in sys.modules and target is None:
            # A submodule woke its package, which has imported it meanwhile. It must not run twice.
            return ModuleSpec(name, _Reusing(sys.modules[name]))
        if name not in self.deferred and name not in self.adjustments:
            return None
        if (spec := PathFinder.find_spec(name, path, target)) is None or spec.loader is None:
            return None
        if name in self.deferred:
            spec.loader = _Deferring(self.deferred)
        else:
            spec.loader = _Adjusting(spec.loader, self.adjustments[name])
        return spec


class _Deferring(Loader):
    """Leaves a stand-in. Unlike `LazyLoader`, it ends in a plain import, safe among threads."""

    def __init__(self, deferred: set[str]) -> None:
        self.deferred = deferred

    def exec_module(self, module: ModuleType) -> None:
        def attribute(name: str) -> Any:
            with _swapping:
                if module.__name__ in self.deferred:
                    self.deferred.remove(module.__name__)
                    del sys.modules[module.__name__]
            return getattr(import_module(module.__name__), name)

        vars(module).pop("__path__", None)  # so that importing a submodule runs the package first
        vars(module)["__getattr__"] = attribute


class _Reusing(Loader):
    def __init__(self, module: ModuleType) -> None:
        self.module = module

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = self.module


class _Adjusting(Loader):
    def __init__(self, loader: Loader, adjust: Adjustment) -> None:
        self.loader, self.adjust = loader, adjust

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__
        module.__loader__ = module.__spec__.loader = self.loader
        self.loader.exec_module(module)
        self.adjust(module)
