"""One pilot for many samples of a network, where learning what its links share is the main cost.

It is learnt from sampling run 0, whichever runs the study has. So a fit that uses it still depends
on its own settings alone, and is never given more units than it was meant to observe.
"""

import pickle
from contextlib import suppress
from typing import Any

import numpy as np

from hpcphase.errors import InputError
from hpcphase.estimators.protocol import FitContext
from hpcphase.io.stores.checkpoints import load_arrays, save_arrays
from hpcphase.workflows.studies.independent_fits import fit_inference, sampled_analysis
from hpcphase.workflows.studies.outcomes import Outcome, collect_outcomes
from hpcphase.workflows.studies.preparation import StudyTask


def learn_pilot(task: StudyTask, name: str) -> None:
    """If run 0 cannot be fitted, nothing is learnt, and each sample learns for itself."""
    subsample, settings = task.fits[0]
    learnt = None
    with suppress(InputError):
        first = task.fits[0]._replace(subsample=subsample._replace(run=0))
        analysis, _ = sampled_analysis(task._replace(fits=[first]), 0)
        if analysis.estimator.name == settings.estimator.name and analysis.seeks_links:
            context = FitContext(analysis.seed)
            learnt = analysis.estimator.learn(analysis.data, analysis.options, context)
    packed = np.frombuffer(pickle.dumps(learnt), np.uint8)
    save_arrays(task.folder / f"{name}.npz", {"learnt": packed})


def fit_with_pilot(task: StudyTask, name: str) -> list[Outcome]:
    learnt: Any = pickle.loads(load_arrays(task.folder / f"{name}.npz")["learnt"].tobytes())
    return collect_outcomes(len(task.fits), lambda place: fit_inference(task, place, learnt))
