"""A segment of a chain as a self-contained task, which takes arrays and returns arrays."""

from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np

from hpcphase.arrays import Integers
from hpcphase.execution.communicator import Communicator
from hpcphase.response.posterior import Posterior
from hpcphase.response.sampler.chain_loop import run
from hpcphase.response.sampler.state import STATISTICS, Ladder, Replicas, SamplerOutput
from hpcphase.response.sampler.workspace import machine_code, padded, padded_model, set_up


class Segment(NamedTuple):
    ladder: Ladder
    replicas: Replicas
    start: int
    iterations: int
    thin: int
    draw_rungs: Integers  # the rung of each draw
    swap_every: int = 2  # iterations between exchanges, an even number


def run_segment(shared: tuple[Posterior, Communicator], segment: Segment) -> dict[str, Any]:
    """Run the segment. Every rank returns the new state of all replicas, and all the output."""
    (model, communicator), (size, trials) = shared, segment.replicas.relative_frequency.shape
    code = machine_code()  # keep a reference: another thread's copy could replace it in the cache
    workspace, exchange = set_up(model, segment.ladder, communicator, segment.swap_every, code)
    ladder = segment.ladder._replace(steps=padded(segment.ladder.steps))
    frequency = padded(segment.replicas.relative_frequency)
    replicas = deepcopy(segment.replicas)._replace(relative_frequency=frequency)
    output = SamplerOutput(
        sums=np.zeros((len(workspace.statistics), size, STATISTICS)),
        swaps=np.zeros((2, size - 1), np.int64),
        trips=np.zeros(size, np.int64),
        accepted=np.zeros(frequency.shape),
        skipped=np.zeros(frequency.shape),
        thin=segment.thin,
        draw_rungs=segment.draw_rungs,
        draws=np.zeros((len(segment.draw_rungs), model.bins + 1)),
        periods=np.zeros((size, 3, frequency.shape[1])),
    )
    span = segment.start, segment.iterations
    run(padded_model(model), ladder, replicas, output, workspace, exchange, *span)

    own = slice(workspace.first, workspace.first + len(workspace.statistics))
    return replicas._asdict() | {
        "relative_frequency": communicator.allgather(frequency[own, :trials]),
        "stiffness": communicator.allgather(replicas.stiffness[own]),
        "swaps": output.swaps,
        "trips": output.trips,
        # These are summed in the order of the replicas, which is the same on any number of ranks.
        "sums": communicator.allgather(output.sums).sum(axis=0),
        "periods": communicator.allgather(output.periods[own]).sum(axis=0)[:, :trials],
        # These sums are exact: two are of counts, and in the third only one rank has each draw.
        "accepted": communicator.sum(output.accepted)[:, :trials],
        "skipped": communicator.sum(output.skipped)[:, :trials],
        "draws": communicator.sum(output.draws) + 0.0,
    }
