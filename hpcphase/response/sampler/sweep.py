"""An iteration's steps. They call the vector code, and do what goes one number at a time."""

import math

from hpcphase.arrays import Floats, bare_kernel
from hpcphase.response.posterior import Posterior
from hpcphase.response.sampler.randomness import PAIR
from hpcphase.response.sampler.state import (
    MISFIT,
    OUTLIERS,
    ROUGHNESS,
    Ladder,
    Replicas,
    SamplerOutput,
    SamplerWorkspace,
)
from hpcphase.response.sampler.vector_code import LANES, call_vector_code

WIDE_EVERY = 4  # iterations between proposals wider than the prior, which can jump between modes
JUMP_EVERY = 8  # every second of those gives its turn to jumps between inlier and outlier
PINNED = 1e30  # the precision that holds a bin at zero


@bare_kernel
def draw_batch(
    model: Posterior,
    ladder: Ladder,
    replicas: Replicas,
    workspace: SamplerWorkspace,
    index: int,
    position: int,
) -> None:
    """The curve and d, for a vector of the rank's replicas from that index on."""
    batch, code, first = workspace.batch, workspace.code, workspace.first + index
    statistics = workspace.statistics[index : index + LANES]
    for lane in range(len(statistics)):
        replica, rung = first + lane, replicas.rung[first + lane]
        stream = replicas.keys[replica], position
        call_vector_code(code.fill_normals, (batch.normals[lane], batch.row_length // PAIR, stream))
        if not math.isnan(ladder.stiffness[rung]):
            replicas.stiffness[replica] = ladder.stiffness[rung]
        batch.stiffness[lane] = replicas.stiffness[replica]
        frequency, totals = replicas.relative_frequency[replica], batch.totals[lane]
        for j in range(len(totals)):
            totals[j, 0] = totals[j, 1] = 0
        totals[0, 0] = PINNED * model.pinned
        trials = model, len(frequency) // LANES, frequency, ladder.precision[rung]
        inliers = call_vector_code(code.accumulate_bins, (trials, totals))
        statistics[lane, OUTLIERS] = workspace.trials - inliers
    call_vector_code(code.draw_curves, (model.bins, batch))
    for lane in range(len(statistics)):
        batch.curve[0, lane] *= not model.pinned
        statistics[lane, ROUGHNESS] = batch.roughness[lane]
        if math.isnan(ladder.stiffness[replicas.rung[first + lane]]):
            chi_square = try_chi_square(model.freedom, batch.normals[lane, model.bins :])
            if chi_square > 0:
                replicas.stiffness[first + lane] = chi_square / (
                    batch.roughness[lane] + model.floor
                )


@bare_kernel
def try_chi_square(freedom: int, normals: Floats) -> float:
    """One try of Marsaglia and Tsang's rejection method, from three normals. It may give zero.

    That is rare, and has nothing to do with the state, so the Gibbs step can then be left out.
    """
    shape = freedom / 2 - 1 / 3
    cube = (1 + normals[0] / math.sqrt(9 * shape)) ** 3
    if cube <= 0:
        return 0.0
    cost = shape * (cube - 1 - math.log(cube)) - normals[0] ** 2 / 2
    return 2 * shape * cube if cost < (normals[1] ** 2 + normals[2] ** 2) / 2 else 0.0


@bare_kernel
def update_periods(
    model: Posterior,
    ladder: Ladder,
    replicas: Replicas,
    output: SamplerOutput,
    workspace: SamplerWorkspace,
    index: int,
    iteration: int,
    position: int,
) -> None:
    """A step for each hidden period of the rank's replica at that index, given its curve."""
    replica, code, scratch = workspace.first + index, workspace.code, workspace.scratch
    rung, frequency = replicas.rung[replica], replicas.relative_frequency[replica]
    curve, stream = workspace.batch.curve[0, index % LANES :], (replicas.keys[replica], position)
    given = model, len(frequency) // LANES, frequency, curve, ladder.precision[rung], stream
    if model.most_outliers and iteration % JUMP_EVERY == 0:
        call_vector_code(code.propose_jumps, (given, scratch))
        # The limit on outliers ties the trials together, so the jumps are made in turn.
        room = model.most_outliers - workspace.statistics[index, OUTLIERS]
        for trial in range(workspace.trials):
            more = int(scratch[trial] == 0) - int(frequency[trial] == 0)
            if more <= room:
                frequency[trial], room = scratch[trial], room - more
    elif iteration % WIDE_EVERY == 0:
        call_vector_code(code.metropolis, (given, workspace.wide_steps, scratch, scratch))
    else:
        tuning = ladder.steps[rung], output.accepted[rung], output.skipped[rung]
        workspace.statistics[index, MISFIT] = call_vector_code(code.metropolis, (given, tuning))
