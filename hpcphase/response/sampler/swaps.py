"""The exchange between ranks, and the swaps of rungs that every rank then computes."""

from hpcphase.arrays import bare_kernel
from hpcphase.compiler.native import call
from hpcphase.response.sampler.randomness import PAIR
from hpcphase.response.sampler.state import (
    STATISTICS,
    Replicas,
    SamplerOutput,
    SamplerWorkspace,
    SwapExchange,
)
from hpcphase.response.sampler.vector_code import call_vector_code

SWAP_ROUNDS = 4  # at each exchange, of even and odd pairs in turn


@bare_kernel
def gather_statistics(workspace: SamplerWorkspace, exchange: SwapExchange) -> None:
    send, receive = int(workspace.statistics.ctypes.data), int(exchange.received.ctypes.data)
    if exchange.gather and call(
        exchange.gather, (send, receive, exchange.length, exchange.context)
    ):
        raise OSError("the exchange between ranks failed")


@bare_kernel
def swap(
    replicas: Replicas, output: SamplerOutput, exchange: SwapExchange, fill: int, iteration: int
) -> None:
    """Non-reversible swaps: even and odd pairs of rungs alternate (Syed et al. 2022).

    A swap changes no replica's statistics, so one exchange serves several rounds.
    """
    rungs, replica_at, received = len(replicas.rung), exchange.replica_at, exchange.received
    for replica in range(rungs):
        replica_at[replicas.rung[replica]] = replica
    pairs = len(exchange.exponentials) // PAIR
    call_vector_code(fill, (exchange.exponentials, pairs, replicas.keys[rungs], iteration * pairs))

    for swap_round in range(SWAP_ROUNDS):
        for low in range(swap_round % 2, rungs - 1, 2):
            cold, hot, cost = replica_at[low], replica_at[low + 1], 0.0
            for k in range(STATISTICS):
                change = received[exchange.row[hot], k] - received[exchange.row[cold], k]
                cost += exchange.gaps[low, k] * change
            swaps = cost < exchange.exponentials[swap_round // 2 * rungs + low]
            output.swaps[0, low] += 1
            output.swaps[1, low] += not swaps
            replica_at[low + swaps], replica_at[low + 1 - swaps] = cold, hot
        coldest, hottest = replica_at[0], replica_at[rungs - 1]
        output.trips[coldest] += replicas.last_end[coldest] == 2
        replicas.last_end[coldest] = 1
        if replicas.last_end[hottest]:
            replicas.last_end[hottest] = 2

    for rung in range(rungs):
        replicas.rung[replica_at[rung]] = rung
