"""A stretch of iterations as a task: arrays in and arrays out, wherever it runs."""

from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np

from hpcphase.arrays import Integers
from hpcphase.compiler.native import aligned_zeros
from hpcphase.execution.communicator import Communicator
from hpcphase.response import kernels
from hpcphase.response.kernels import Ladder, Replicas
from hpcphase.response.posterior import Posterior
from hpcphase.response.randomness import BATCH, normal_source


class Segment(NamedTuple):
    ladder: Ladder
    replicas: Replicas
    start: int
    iterations: int
    thin: int
    sources: Integers  # the rung of each draw


def run_segment(shared: tuple[Posterior, Communicator], segment: Segment) -> dict[str, Any]:
    """The new replicas and what was recorded, whole on every rank."""
    (model, communicator), (size, trials) = shared, segment.replicas.rate.shape
    replicas = deepcopy(segment.replicas)
    records = kernels.Records(
        np.zeros((size, 3)),
        np.zeros(size, np.int64),
        np.zeros((size, trials), np.int64),
        segment.thin,
        segment.sources,
        np.zeros((len(segment.sources), model.bins + 1)),
        np.zeros((size, 2, trials)),
    )
    source = normal_source()  # held here, since its code lives only as long as it does
    workspace = _workspace(model, communicator, size, source.address)
    kernels.run(
        model, segment.ladder, replicas, records, workspace, segment.start, segment.iterations
    )

    own = slice(*workspace.bounds[communicator.rank :][:2])
    return replicas._asdict() | {
        "rate": communicator.allgather(replicas.rate[own]),
        "stiffness": communicator.allgather(replicas.stiffness[own]),
        "sums": records.sums,
        "trips": records.trips,
        # These sums are exact: one is of integers, and in the other only one rank has each draw.
        "accepted": communicator.allgather(records.accepted[None]).sum(axis=0),
        "draws": communicator.allgather(records.draws[None]).sum(axis=0) + 0.0,
        "periods": communicator.allgather(records.periods[own]).sum(axis=0),
    }


def _workspace(
    model: Posterior, communicator: Communicator, size: int, source: int
) -> kernels.SamplerWorkspace:
    bounds = np.arange(communicator.size + 1) * size // communicator.size
    needed = max(model.bins + model.freedom + 3 * len(model.span), 2 * size)
    outbox = np.zeros((np.diff(bounds).max(), 2))
    return kernels.SamplerWorkspace(
        bounds,
        communicator.rank,
        source,
        aligned_zeros((-(-needed // BATCH) * BATCH,)),
        np.zeros(model.bins),
        np.zeros((model.bins, 7)),
        np.zeros(size, np.int64),
        outbox,
        np.zeros((communicator.size, *outbox.shape)) if communicator.gather else outbox[None],
        np.zeros((size, 2)),
        communicator.gather,
        communicator.context,
    )
