"""The arrays that the sampler's loop reads and writes."""

from typing import NamedTuple

from hpcphase.arrays import Floats, Integers
from hpcphase.response.sampler.curves import CurveBatch

# All that a swap needs of a replica: the sum of its squared residuals, |D z|², and a count.
STATISTICS = 3
MISFIT, ROUGHNESS, OUTLIERS = range(STATISTICS)


class Ladder(NamedTuple):
    """From the cold rung, with the smallest σ, to the hot one."""

    precision: Floats  # (rung,) 1 / σ²
    stiffness: Floats  # (rung,) d², or NaN where it is sampled
    steps: Floats  # (rung, trial) the standard deviations of the Metropolis proposals


class Replicas(NamedTuple):
    relative_frequency: Floats  # (replica, trial) u, or zero for an outlier
    stiffness: Floats  # (replica,) d²
    rung: Integers
    last_end: Integers  # the end of the ladder that it last visited: 0 neither, 1 cold, 2 hot
    keys: Integers  # (replica + 1,) of the random streams. The last one is for the swaps.


class SamplerOutput(NamedTuple):
    sums: Floats  # (own replica, rung, STATISTICS) over its iterations on that rung
    swaps: Integers  # (2, rung - 1) those that were offered, and those that were refused
    trips: Integers  # (replica,) completed round trips, from the cold end to the hot one and back
    accepted: Floats  # (rung, trial) acceptances, not counting the wide proposals
    skipped: Floats  # (rung, trial) those proposals that were not made, for it was an outlier
    thin: int  # iterations between draws
    draw_rungs: Integers  # (draw,) the rung that each is taken from
    draws: Floats  # (draw, bin + 1): the curve, and d²
    periods: Floats  # (replica, 3, trial): sums over its draws of 1 / u, its square, and outliers


class VectorCode(NamedTuple):
    """The addresses of the functions of these names."""

    fill_normals: int
    fill_exponentials: int
    accumulate_bins: int
    draw_curves: int
    metropolis: int
    propose_jumps: int


class SamplerWorkspace(NamedTuple):
    """One rank's share of the replicas, and its scratch space."""

    first: int  # of its replicas
    statistics: Floats  # (own replica, STATISTICS)
    trials: int  # without those that fill the last vector
    code: VectorCode
    batch: CurveBatch
    wide_steps: Floats  # (trial,)
    scratch: Floats  # (trial,)


class SwapExchange(NamedTuple):
    """How the ranks meet, and what the swaps then need."""

    every: int  # iterations, an even number
    gather: int  # as in `Communicator`
    context: int
    length: int  # the doubles that each rank sends, starting at its workspace's statistics
    received: Floats  # (row, STATISTICS)
    row: Integers  # (replica,) in that
    gaps: Floats  # (rung - 1, STATISTICS) the next rung's slopes of log density, less its own
    replica_at: Integers  # (rung,)
    exponentials: Floats
