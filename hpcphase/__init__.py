"""Phase dynamics of rhythmic systems, recovered from recordings.

The names in ``__all__`` are the public API. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hpcphase.errors import InputError, ResultWarning
from hpcphase.version import __version__

if TYPE_CHECKING:
    from hpcphase.io.spike_tables import read_spikes
    from hpcphase.io.store import open_result
    from hpcphase.models.model import Model
    from hpcphase.recordings.spikes import Spikes
    from hpcphase.recordings.trials import PulseTrials
    from hpcphase.report.figures import plot
    from hpcphase.workflows.infer import infer
    from hpcphase.workflows.prc import prc
    from hpcphase.workflows.reduce import reduce
    from hpcphase.workflows.simulate import simulate

__all__ = [
    "InputError",
    "Model",
    "PulseTrials",
    "ResultWarning",
    "Spikes",
    "__version__",
    "infer",
    "open_result",
    "plot",
    "prc",
    "read_spikes",
    "reduce",
    "simulate",
]

# Imported on first use, so that the command line starts at once.
_HOMES = {
    "Model": "models.model",
    "PulseTrials": "recordings.trials",
    "Spikes": "recordings.spikes",
    "infer": "workflows.infer",
    "open_result": "io.store",
    "plot": "report.figures",
    "prc": "workflows.prc",
    "read_spikes": "io.spike_tables",
    "reduce": "workflows.reduce",
    "simulate": "workflows.simulate",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hpcphase' has no attribute {name!r}")
    return getattr(import_module(f"hpcphase.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
