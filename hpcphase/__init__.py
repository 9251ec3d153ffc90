"""Phase dynamics of rhythmic systems, recovered from recordings.

The names in ``__all__`` are the public API. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hpcphase.errors import InputError, ResultWarning
from hpcphase.version import __version__

if TYPE_CHECKING:
    from hpcphase.cli.submission import submit
    from hpcphase.io.readers.signal_files import read_signals
    from hpcphase.io.readers.spike_files import read_spikes
    from hpcphase.models.model import Model
    from hpcphase.recordings.signals import Signals
    from hpcphase.recordings.spikes import Spikes
    from hpcphase.recordings.trials import PulseTrials
    from hpcphase.reporting.figures import plot
    from hpcphase.workflows.dense import dense
    from hpcphase.workflows.doctor import doctor
    from hpcphase.workflows.examples import copy_examples
    from hpcphase.workflows.exports import export, report
    from hpcphase.workflows.infer import infer
    from hpcphase.workflows.inspect import inspect
    from hpcphase.workflows.prc import prc
    from hpcphase.workflows.reduce import reduce
    from hpcphase.workflows.results import open_result
    from hpcphase.workflows.simulate import simulate
    from hpcphase.workflows.status import status
    from hpcphase.workflows.sweep import sweep

__all__ = [
    "InputError",
    "Model",
    "PulseTrials",
    "ResultWarning",
    "Signals",
    "Spikes",
    "__version__",
    "copy_examples",
    "dense",
    "doctor",
    "export",
    "infer",
    "inspect",
    "open_result",
    "plot",
    "prc",
    "read_signals",
    "read_spikes",
    "reduce",
    "report",
    "simulate",
    "status",
    "submit",
    "sweep",
]

# Imported on first use, so that the command line starts at once.
_HOMES = {
    "Model": "models.model",
    "PulseTrials": "recordings.trials",
    "Signals": "recordings.signals",
    "Spikes": "recordings.spikes",
    "copy_examples": "workflows.examples",
    "dense": "workflows.dense",
    "doctor": "workflows.doctor",
    "export": "workflows.exports",
    "infer": "workflows.infer",
    "inspect": "workflows.inspect",
    "open_result": "workflows.results",
    "plot": "reporting.figures",
    "prc": "workflows.prc",
    "read_signals": "io.readers.signal_files",
    "read_spikes": "io.readers.spike_files",
    "reduce": "workflows.reduce",
    "report": "workflows.exports",
    "simulate": "workflows.simulate",
    "status": "workflows.status",
    "submit": "cli.submission",
    "sweep": "workflows.sweep",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hpcphase' has no attribute {name!r}")
    return getattr(import_module(f"hpcphase.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
