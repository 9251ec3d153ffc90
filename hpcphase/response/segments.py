"""A stretch of iterations as a task: arrays in and arrays out, wherever it runs."""

from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np

from hpcphase.arrays import Integers
from hpcphase.compiler.native import aligned_zeros
from hpcphase.response import kernels
from hpcphase.response.kernels import Ladder, Replicas
from hpcphase.response.posterior import Posterior
from hpcphase.response.randomness import BATCH, normal_source
from hpcphase.simulation.team import Team


class Segment(NamedTuple):
    ladder: Ladder
    replicas: Replicas
    start: int
    iterations: int
    thin: int
    sources: Integers  # the rung of each draw


def run_segment(shared: tuple[Posterior, Team], segment: Segment) -> dict[str, Any]:
    """The new replicas and what was recorded, whole on every rank."""
    (model, team), (size, trials) = shared, segment.replicas.rate.shape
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
    bench = _bench(model, team, size, source.address)
    kernels.run(model, segment.ladder, replicas, records, bench, segment.start, segment.iterations)

    own = slice(*bench.bounds[team.rank :][:2])
    return replicas._asdict() | {
        "rate": team.join(replicas.rate[own]),
        "stiffness": team.join(replicas.stiffness[own]),
        "sums": records.sums,
        "trips": records.trips,
        # These sums are exact: one is of integers, and in the other only one rank has each draw.
        "accepted": team.join(records.accepted[None]).sum(axis=0),
        "draws": team.join(records.draws[None]).sum(axis=0) + 0.0,
        "periods": team.join(records.periods[own]).sum(axis=0),
    }


def _bench(model: Posterior, team: Team, size: int, source: int) -> kernels.Bench:
    bounds = np.arange(team.size + 1) * size // team.size
    needed = max(model.bins + model.freedom + 3 * len(model.span), 2 * size)
    outbox = np.zeros((np.diff(bounds).max(), 2))
    return kernels.Bench(
        bounds,
        team.rank,
        source,
        aligned_zeros((-(-needed // BATCH) * BATCH,)),
        np.zeros(model.bins),
        np.zeros((model.bins, 7)),
        np.zeros(size, np.int64),
        outbox,
        np.zeros((team.size, *outbox.shape)) if team.gather else outbox[None],
        np.zeros((size, 2)),
        team.gather,
        team.context,
    )
