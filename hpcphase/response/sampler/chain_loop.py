"""The sampler's loop.

Replicas swap rungs of the ladder, not states, so each stays on its MPI rank. A replica's random
numbers depend only on its key and the iteration, and every rank computes every swap, so results are
bitwise identical for any number of ranks.
"""

from hpcphase.arrays import Floats, bare_kernel
from hpcphase.response.posterior import Posterior
from hpcphase.response.sampler.randomness import PAIR
from hpcphase.response.sampler.state import (
    STATISTICS,
    Ladder,
    Replicas,
    SamplerOutput,
    SamplerWorkspace,
    SwapExchange,
)
from hpcphase.response.sampler.swaps import gather_statistics, swap
from hpcphase.response.sampler.sweep import draw_batch, update_periods
from hpcphase.response.sampler.vector_code import LANES

SUM_EVERY = 2  # iterations between sums of the statistics, which a jump leaves out of date


@bare_kernel
def run(
    model: Posterior,
    ladder: Ladder,
    replicas: Replicas,
    output: SamplerOutput,
    workspace: SamplerWorkspace,
    exchange: SwapExchange,
    start: int,
    count: int,
) -> None:
    """An iteration has Gibbs steps for the curve and d, then a step for each hidden period."""
    batch, own = workspace.batch, len(workspace.statistics)
    for_curve, for_periods = batch.row_length // PAIR, 2 * len(model.pulse_bin) // LANES
    for iteration in range(start, start + count):
        draw, since = divmod(iteration - start + 1, output.thin)
        is_drawn = since == 0 and draw <= len(output.draw_rungs)
        draw_rung = output.draw_rungs[draw - 1] if is_drawn else -1
        position = iteration * (for_curve + for_periods)  # in each replica's random stream
        for index in range(own):
            replica, lane = workspace.first + index, index % LANES
            if lane == 0:
                draw_batch(model, ladder, replicas, workspace, index, position)
            update_periods(
                model, ladder, replicas, output, workspace, index, iteration, position + for_curve
            )
            rung = replicas.rung[replica]
            if (iteration + 1) % SUM_EVERY == 0:
                for statistic in range(STATISTICS):
                    output.sums[index, rung, statistic] += workspace.statistics[index, statistic]
            if rung == draw_rung:
                _record_draw(replicas, output, batch.curve[:, lane], replica, draw - 1)
        if (iteration + 1) % exchange.every == 0:
            gather_statistics(workspace, exchange)
            swap(replicas, output, exchange, workspace.code.fill_exponentials, iteration)


@bare_kernel
def _record_draw(
    replicas: Replicas, output: SamplerOutput, curve: Floats, replica: int, draw: int
) -> None:
    for j in range(len(curve)):
        output.draws[draw, j] = curve[j]
    output.draws[draw, len(curve)] = replicas.stiffness[replica]
    for trial, frequency in enumerate(replicas.relative_frequency[replica]):
        if frequency == 0:
            output.periods[replica, 2, trial] += 1
        else:
            output.periods[replica, 0, trial] += 1 / frequency
            output.periods[replica, 1, trial] += 1 / frequency**2
