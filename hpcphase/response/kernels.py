"""The replica-exchange sampler's compiled loop. `posterior` describes the model.

A replica keeps its state and its rank, and trades rungs of the ladder. Its random numbers depend on
its key and the iteration, and all ranks make every swap, so the bits do not depend on the ranks.
"""

import math
from typing import NamedTuple

import numpy as np

from hpcphase.arrays import Floats, Integers, bare_kernel
from hpcphase.compiler.native import call
from hpcphase.response.posterior import Posterior
from hpcphase.response.randomness import BATCH

SWAP_EVERY = 2  # iterations
WIDE_EVERY = 4  # iterations, between steps as wide as the prior, which can change mode
MISFIT, ROUGHNESS, REJECTION = range(3)
PINNED = 1e30  # the precision that holds a bin at zero


class Ladder(NamedTuple):
    """From the cold rung, with the smallest σ, to the hot one."""

    precision: Floats  # (rung,) 1 / σ²
    stiffness: Floats  # (rung,) d², or NaN where it is learnt
    steps: Floats  # (rung, trial) of the proposals


class Replicas(NamedTuple):
    rate: Floats  # (replica, trial)
    stiffness: Floats  # (replica,)
    rung: Integers
    last_end: Integers  # which end of the ladder it saw last: 0 neither, 1 the cold, 2 the hot
    keys: Integers  # (replica + 1,) the last is that of the swaps


class Records(NamedTuple):
    sums: Floats  # (rung, 3) over the rounds of swaps
    trips: Integers  # (replica,) arrivals at the cold end from the hot one
    accepted: Integers  # (rung, trial) of the tuned proposals
    thin: int  # iterations between draws
    sources: Integers  # (draw,) the rung that each is taken from
    draws: Floats  # (draw, bin + 1): the curve, and d²
    periods: Floats  # (replica, 2, trial): over its draws, the sums of 1 / u and of its square


class SamplerWorkspace(NamedTuple):
    """One rank's share of the replicas, and its scratch space."""

    bounds: Integers  # (rank + 1,)
    rank: int
    source: int  # the address of `randomness.normal_source`
    normals: Floats
    curve: Floats
    work: Floats  # (bin, 7)
    holder: Integers  # (rung,) its replica
    outbox: Floats  # (own replica, 2): its misfit and roughness
    inbox: Floats  # (rank, replica of that rank, 2)
    scores: Floats  # (replica, 2) the same
    gather: int
    context: int


@bare_kernel
def run(
    model: Posterior,
    ladder: Ladder,
    replicas: Replicas,
    records: Records,
    workspace: SamplerWorkspace,
    start: int,
    count: int,
) -> None:
    first, last = workspace.bounds[workspace.rank], workspace.bounds[workspace.rank + 1]
    for iteration in range(start, start + count):
        draw, since = divmod(iteration - start + 1, records.thin)
        source = records.sources[draw - 1] if since == 0 and draw <= len(records.sources) else -1
        for replica in range(first, last):
            scores = _update(model, ladder, replicas, records, workspace, replica, iteration)
            (
                workspace.outbox[replica - first, MISFIT],
                workspace.outbox[replica - first, ROUGHNESS],
            ) = scores
            if replicas.rung[replica] == source:
                _keep(replicas, records, workspace.curve, replica, draw - 1)
        if (iteration + 1) % SWAP_EVERY == 0:
            _share_scores(workspace)
            _swap(ladder, replicas, records, workspace, iteration // SWAP_EVERY)


@bare_kernel
def _update(
    model: Posterior,
    ladder: Ladder,
    replicas: Replicas,
    records: Records,
    workspace: SamplerWorkspace,
    replica: int,
    iteration: int,
) -> tuple[float, float]:
    """Draw the curve, then d, then every hidden period. Returns the misfit and the roughness."""
    rung, rate, curve = replicas.rung[replica], replicas.rate[replica], workspace.curve
    _fill(workspace, len(workspace.normals), replicas.keys[replica], iteration)
    precision, learnt = ladder.precision[rung], math.isnan(ladder.stiffness[rung])
    if not learnt:
        replicas.stiffness[replica] = ladder.stiffness[rung]

    _weigh_bins(model, rate, precision, workspace.work)
    draw_curve(workspace.work, replicas.stiffness[replica], workspace.normals, curve)
    curve[0] *= not model.pinned
    roughness, chi_square, used = 0.0, 0.0, model.bins + model.freedom
    for j in range(model.bins):
        roughness += (curve[j - 2] - 2 * curve[j - 1] + curve[j]) ** 2
    if learnt:
        for normal in workspace.normals[model.bins : used]:
            chi_square += normal * normal
        replicas.stiffness[replica] = chi_square / (roughness + model.floor)

    wide, tuning = iteration % WIDE_EVERY == 0, (ladder.steps[rung], records.accepted[rung])
    return _sweep(model, rate, curve, precision, tuning, wide, workspace.normals[used:]), roughness


@bare_kernel
def _weigh_bins(model: Posterior, rate: Floats, precision: float, work: Floats) -> None:
    for j in range(model.bins):
        work[j, 0] = work[j, 1] = 0
    for trial in range(len(rate)):
        j = int(rate[trial] * model.reach[trial])
        work[j, 0] += precision
        work[j, 1] += precision * (2 * math.pi - rate[trial] * model.span[trial])
    work[0, 0] += PINNED * model.pinned


@bare_kernel
def draw_curve(work: Floats, stiffness: float, normals: Floats, curve: Floats) -> None:
    """From the normal with precision A = diag(work[:, 0]) + d² DᵀD, and A mean = work[:, 1].

    A has five bands and two corners. Its last two bins are set apart as a border, so that it is
    factored as L diag Lᵀ in one pass, and the draw is one pass back.
    """
    inner, own, near, far = len(work) - 2, 6 * stiffness, -4 * stiffness, stiffness
    # The rows j and j + 1 as eliminated so far: diagonal, next band, both borders, right side.
    pivot, band, left, right, side = own + work[0, 0], near, far, near, work[0, 1]
    pivot_1, left_1, right_1, side_1 = own + work[1, 0], 0.0, far, work[1, 1]
    corner_00, corner_01, corner_11 = own + work[inner, 0], near, own + work[inner + 1, 0]
    end_0, end_1 = work[inner, 1], work[inner + 1, 1]
    for j in range(inner):
        second = far
        if j == inner - 2:
            second, left = 0.0, left + far
        elif j == inner - 1:
            second, band, left, right = 0.0, 0.0, left + near, right + far
        inverse = 1 / pivot
        l_1, l_2, l_left, l_right = (
            band * inverse,
            second * inverse,
            left * inverse,
            right * inverse,
        )
        work[j, 2], work[j, 3], work[j, 4], work[j, 5] = l_1, l_2, l_left, l_right
        work[j, 6] = side * inverse + normals[j] * math.sqrt(inverse)
        corner_00, corner_01 = corner_00 - left * l_left, corner_01 - left * l_right
        corner_11, end_0, end_1 = (
            corner_11 - right * l_right,
            end_0 - side * l_left,
            end_1 - side * l_right,
        )
        pivot, pivot_1 = pivot_1 - band * band * inverse, own + work[j + 2, 0] - second * l_2
        left, left_1 = left_1 - left * l_1, -left * l_2
        right, right_1 = right_1 - right * l_1, -right * l_2
        side, side_1 = side_1 - side * l_1, work[j + 2, 1] - side * l_2
        band = near - second * l_1

    ratio = corner_01 / corner_00
    pivot = corner_11 - corner_01 * ratio
    last = (end_1 - end_0 * ratio) / pivot + normals[inner + 1] / math.sqrt(pivot)
    before = end_0 / corner_00 + normals[inner] / math.sqrt(corner_00) - ratio * last
    curve[inner], curve[inner + 1], next_1, next_2 = before, last, 0.0, 0.0
    for j in range(inner - 1, -1, -1):
        known = work[j, 6] - work[j, 4] * before - work[j, 5] * last - work[j, 3] * next_2
        next_1, next_2 = known - work[j, 2] * next_1, next_1
        curve[j] = next_1


@bare_kernel
def _sweep(
    model: Posterior,
    rate: Floats,
    curve: Floats,
    precision: float,
    tuning: tuple[Floats, Integers],
    wide: bool,
    normals: Floats,
) -> float:
    """A Metropolis step for each trial, which are independent given the curve. It has no branch."""
    (steps, accepted), trials, misfit = tuning, len(rate), 0.0
    for trial in range(trials):
        old = rate[trial]
        new = old + (model.spread if wide else steps[trial]) * normals[trial]
        allowed = (new > 0) & (new < model.fastest[trial])
        new = new if allowed else old
        old_square, old_prior = _terms(model, curve, trial, old)
        new_square, new_prior = _terms(model, curve, trial, new)
        exponential = (normals[trials + trial] ** 2 + normals[2 * trials + trial] ** 2) / 2
        moves = precision / 2 * (new_square - old_square) - (new_prior - old_prior) < exponential
        rate[trial] = old + moves * (new - old)
        misfit += old_square + moves * (new_square - old_square)
        accepted[trial] += moves & allowed & (not wide)
    return misfit


@bare_kernel
def _terms(model: Posterior, curve: Floats, trial: int, rate: float) -> tuple[float, float]:
    """The squared residual and the log prior."""
    residual = 2 * math.pi - rate * model.span[trial] - curve[np.uint32(rate * model.reach[trial])]
    position = rate * model.rows_a_rate
    row = np.uint32(position)  # unsigned, which spares a test for a negative index
    below, above = model.log_prior[row], model.log_prior[row + np.uint32(1)]
    return residual * residual, below + (position - row) * (above - below)


@bare_kernel
def _keep(replicas: Replicas, records: Records, curve: Floats, replica: int, draw: int) -> None:
    for j in range(len(curve)):
        records.draws[draw, j] = curve[j]
    records.draws[draw, len(curve)] = replicas.stiffness[replica]
    for trial, rate in enumerate(replicas.rate[replica]):
        records.periods[replica, 0, trial] += 1 / rate
        records.periods[replica, 1, trial] += 1 / rate**2


@bare_kernel
def _share_scores(workspace: SamplerWorkspace) -> None:
    boxes = int(workspace.outbox.ctypes.data), int(workspace.inbox.ctypes.data)
    if workspace.gather and call(
        workspace.gather, (*boxes, workspace.outbox.size, workspace.context)
    ):
        raise OSError("the exchange between ranks failed")
    for rank in range(len(workspace.bounds) - 1):
        for replica in range(workspace.bounds[rank], workspace.bounds[rank + 1]):
            for score in (MISFIT, ROUGHNESS):
                workspace.scores[replica, score] = workspace.inbox[
                    rank, replica - workspace.bounds[rank], score
                ]


@bare_kernel
def _swap(
    ladder: Ladder, replicas: Replicas, records: Records, workspace: SamplerWorkspace, turn: int
) -> None:
    """Even and odd pairs take turns, which keeps a replica moving one way (Syed et al. 2022)."""
    rungs, holder, scores = len(ladder.precision), workspace.holder, workspace.scores
    for replica in range(rungs):
        holder[replicas.rung[replica]] = replica
        for score in (MISFIT, ROUGHNESS):
            records.sums[replicas.rung[replica], score] += scores[replica, score]

    _fill(workspace, 2 * rungs, replicas.keys[rungs], turn)
    for low in range(rungs - 1):
        cold, hot = holder[low], holder[low + 1]
        cost = (ladder.precision[low] - ladder.precision[low + 1]) * (
            scores[hot, MISFIT] - scores[cold, MISFIT]
        )
        change = ladder.stiffness[low] - ladder.stiffness[low + 1]
        if not math.isnan(change):
            cost += change * (scores[hot, ROUGHNESS] - scores[cold, ROUGHNESS])
        swaps = cost < workspace.normals[2 * low] ** 2 + workspace.normals[2 * low + 1] ** 2
        records.sums[low, REJECTION] += not swaps
        if swaps and low % 2 == turn % 2:
            replicas.rung[cold], replicas.rung[hot] = low + 1, low

    for replica in range(rungs):
        if replicas.rung[replica] == 0:
            records.trips[replica] += replicas.last_end[replica] == 2
            replicas.last_end[replica] = 1
        elif replicas.rung[replica] == rungs - 1 and replicas.last_end[replica]:
            replicas.last_end[replica] = 2


@bare_kernel
def _fill(workspace: SamplerWorkspace, count: int, key: int, iteration: int) -> None:
    batches = (count + BATCH - 1) // BATCH
    for batch in range(batches):
        address = int(workspace.normals.ctypes.data) + 8 * BATCH * batch
        call(workspace.source, (address, key + iteration * batches + batch))
