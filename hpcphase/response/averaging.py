"""The default: d is sampled, and σ is averaged over, so that there is nothing to tune.

Each rung has a fixed σ. The warm-up measures the marginal likelihood along the ladder, and each
draw then comes from a rung chosen by σ's posterior, under a prior that is uniform on σ.
"""

import numpy as np

from hpcphase.arrays import Floats
from hpcphase.response.chain import ReplicaChain, Runner
from hpcphase.response.posterior import Posterior

ROUNDS = np.array([1, 1, 2, 4, 8])  # the warm-up's, in sixteenths
# The range of σ's prior, in units of the spline's scatter. The data can hardly tell smaller values
# apart, and those let a wiggly curve pass through every trial.
LEAST, MOST = 0.13, 1.3
TAIL = 0.005  # of σ's posterior, that the ladder may leave out at either end
MARGIN = 0.2  # in log σ, past those
HOT = 3.0  # the hot rung's σ, over the posterior's median, at least


def warm_up(
    runner: Runner, size: int, scatter: float, iterations: int, rng: np.random.Generator
) -> ReplicaChain:
    sigma = scatter * np.geomspace(LEAST, MOST, size)
    chain = ReplicaChain.start(runner.model, sigma, np.full(size, np.nan), rng)
    for round_, length in enumerate(split(iterations)):
        if round_:
            chain.retune(_better_rungs(chain, runner.model, sigma[[0, -1]] if round_ > 2 else None))
        runner.advance([chain], length, "Warming up")
    chain.weights = _posterior(chain, runner.model)
    chain.retune()
    return chain


def split(iterations: int) -> list[int]:
    """Into rounds that double."""
    return np.diff(np.append(0, ROUNDS.cumsum()) * iterations // ROUNDS.sum()).tolist()


def integrated(slope: Floats, place: Floats) -> Floats:
    """By trapezia, from the first place."""
    return np.append(0, np.cumsum(np.diff(place) * (slope[1:] + slope[:-1]) / 2))


def _posterior(chain: ReplicaChain, model: Posterior) -> Floats:
    evidence = integrated(chain.slopes(model)[0], np.log(chain.ladder.precision))
    mass = np.exp(evidence - evidence.max()) * np.gradient(chain.sigma)
    return mass / mass.sum()


def _better_rungs(chain: ReplicaChain, model: Posterior, limits: Floats | None) -> Floats:
    """So that all swaps are equally likely, and, given the prior's limits, where σ matters."""
    place = np.log(chain.sigma)
    low, high = place[0], place[-1]
    if limits is not None:
        below = np.append(0, _posterior(chain, model).cumsum())
        edges = np.concatenate([place[:1], (place[1:] + place[:-1]) / 2, place[-1:]])
        least, median, most = np.interp([TAIL, 0.5, 1 - TAIL], below, edges)
        # A cold rung that holds more than its share moves further out.
        margin = 3 * MARGIN if least < place[1] else MARGIN
        wanted = least - margin, max(most + MARGIN, median + np.log(HOT))
        low, high = np.clip(wanted, *np.log(limits))
    # The second term keeps rungs apart where every swap, or none, was accepted.
    barrier = np.append(0, np.cumsum(1 - chain.swap_rates() + 0.5 * np.diff(place)))
    # Past its ends, the barrier goes on at its mean slope.
    far, slope = np.log(MOST / LEAST), barrier[-1] / np.ptp(place)
    places = np.concatenate([place[:1] - far, place, place[-1:] + far])
    barrier = np.concatenate([[-far * slope], barrier, barrier[-1:] + far * slope])
    ends = np.interp([low, high], places, barrier)
    return np.exp(np.interp(np.linspace(ends[0], ends[1], len(place)), barrier, places))
