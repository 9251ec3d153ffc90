"""The memory layout of a network: where each cell and link lies in the arrays of `loop`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hpcphase.arrays import Integers
from hpcphase.compiler.native import aligned_zeros
from hpcphase.execution.communicator import Communicator
from hpcphase.models.links import Term
from hpcphase.models.synapse import Synapse
from hpcphase.simulation import loop
from hpcphase.simulation.network import Network
from hpcphase.simulation.populations import Group
from hpcphase.simulation.stepper import LANES, Stepper
from hpcphase.simulation.wiring import Pathway

LONGEST_WINDOW = 128  # steps between exchanges. More would save no time, and enlarge the messages.


def steps_between_exchanges(network: Network) -> int:
    """Ranks need to communicate only once per minimum delay of the network."""
    delays = [int(round(it.delay / network.dt, 9)) for it in network.pathways if it.terms]
    return max(min([LONGEST_WINDOW, *delays]), 1)


class MemoryLayout:
    """Ranks own whole blocks, so a cell's lane and code do not depend on the number of ranks."""

    def __init__(
        self, network: Network, steppers: dict[Group, Stepper], communicator: Communicator
    ) -> None:
        self.network, self.steppers, self.communicator = network, steppers, communicator
        blocks = [-(-group.count // LANES) for group in network.groups]
        firsts = LANES * np.cumsum([0, *blocks[:-1]])
        self.slots = np.concatenate(
            [first + np.arange(g.count) for first, g in zip(firsts, network.groups, strict=True)]
        )
        self.block_groups = [
            g for g, n in zip(network.groups, blocks, strict=True) for _ in range(n)
        ]
        self.fields = max(stepper.fields for stepper in steppers.values())
        self.bounds = -(-np.arange(communicator.size + 1) * sum(blocks) // communicator.size)
        self.rank_of = np.searchsorted(self.bounds, self.slots // LANES, "right") - 1
        self.is_own = self.rank_of == communicator.rank

    def offsets(self, cells: Any, field: int) -> Integers:
        block, lane = np.divmod(self.slots[cells], LANES)
        return (block * self.fields + field) * LANES + lane

    def blocks(self) -> loop.Blocks:
        count, (block, lane) = len(self.block_groups), np.divmod(self.slots, LANES)
        functions = np.array([self.steppers[group].function.address for group in self.block_groups])
        occupied = np.bincount(block, 2.0**lane).astype(np.int64)
        first, last = map(int, self.bounds[self.communicator.rank :][:2])
        stride = self.fields * LANES
        state = aligned_zeros((count * stride,))
        return loop.Blocks(state, LANES, stride, first, last, functions, occupied)

    def synapses(self) -> loop.Synapses:
        slots, dt = len(self.block_groups) * LANES, self.network.dt
        kinetics, starts, offsets, weights = (list[Any]() for _ in range(4))
        for pathway, term, own in self._terms(synaptic=True):
            synapse: Synapse = term.sent
            rate_constants = synapse.rate_constant * dt, synapse.beta * dt
            kinetics.append(
                [pathway.delay / dt, synapse.pulse / dt, synapse.r_inf, *rate_constants]
            )
            own = own[np.argsort(pathway.sources[own], kind="stable")]
            begins = np.searchsorted(self.slots[pathway.sources[own]], np.arange(slots + 1))
            starts.append(begins + sum(map(len, offsets)))
            offsets.append(self.offsets(pathway.targets[own], self._received(pathway, term)))
            weights.append(pathway.weights[own])
        return loop.Synapses(
            np.reshape(kinetics, (-1, 5)),
            np.zeros((len(kinetics), 2), np.int64),
            np.zeros((len(kinetics), slots, 3)),
            np.reshape(starts, (-1, slots + 1)).astype(np.int64),
            _concatenated(offsets),
            _concatenated(weights, float),
        )

    def output_offsets(self) -> Integers:
        """The offset of each history column, sorted so that each rank's are contiguous."""
        steppers = self.steppers.items()
        offsets = [
            self.offsets(g.numbers, field) for g, it in steppers for field in it.sent.values()
        ]
        return np.sort(_concatenated(offsets))

    def couplings(self) -> loop.Couplings:
        outputs = self.output_offsets()
        bounds = np.searchsorted(outputs, self.bounds * self.fields * LANES)
        inputs, lags, leads, degrees, columns, weights = (list[Any]() for _ in range(6))
        for pathway, term, own in self._terms(synaptic=False):
            own = own[np.argsort(pathway.targets[own], kind="stable")]
            targets, degree = np.unique(pathway.targets[own], return_counts=True)
            sent = self.offsets(pathway.sources[own], self.steppers[pathway.source].sent[term.sent])
            lag, lead = self._lag(pathway)
            inputs.append(self.offsets(targets, self._received(pathway, term)))
            lags.append(np.full(len(targets), lag))
            leads.append(np.full(len(targets), lead))
            degrees.append(degree)
            columns.append(np.searchsorted(outputs, sent))
            weights.append(pathway.weights[own])
        longest = max((self._lag(path)[0] for path, *_ in self._terms(synaptic=False)), default=0)
        return loop.Couplings(
            np.zeros((1 << (longest + 1).bit_length(), len(outputs))),
            bounds,
            outputs[slice(*bounds[self.communicator.rank :][:2])].astype(np.uint64),
            _concatenated(inputs, np.uint64),
            _concatenated(lags),
            _concatenated(leads, float),
            np.cumsum(_concatenated([[0], *degrees], np.uint64)),
            _concatenated(columns, np.uint64),
            _concatenated(weights, float),
        )

    def exchange(self, couplings: loop.Couplings) -> loop.ExchangeBuffers:
        window, communicator = steps_between_exchanges(self.network), self.communicator
        width, slots = int(np.diff(couplings.bounds).max()), LANES * np.diff(self.bounds).max()
        send = np.zeros(1 + window * width + 2 * (window * slots + loop.INITIAL_SPIKE_CAPACITY))
        receive = np.zeros(communicator.size * len(send)) if communicator.gather else send
        return loop.ExchangeBuffers(
            window, width, send, receive, communicator.gather, communicator.context
        )

    def _terms(self, *, synaptic: bool) -> Iterator[tuple[Pathway, Term, Integers]]:
        """Each pathway's terms, with the indices of its edges whose targets are on this rank."""
        for pathway in self.network.pathways:
            for term in pathway.terms:
                if isinstance(term.sent, Synapse) == synaptic:
                    yield pathway, term, np.flatnonzero(self.is_own[pathway.targets])

    def _received(self, pathway: Pathway, term: Term) -> int:
        return self.steppers[pathway.target].received[term]

    def _lag(self, pathway: Pathway) -> tuple[int, float]:
        """The lag and lead of `loop.Couplings`. A delay of under one step needs extrapolation."""
        delay_steps = round(pathway.delay / self.network.dt, 9)
        lag = max(int(np.floor(delay_steps)) - 1, 0)
        return lag, lag - delay_steps


def _concatenated(parts: list[Any], dtype: type = np.int64) -> Any:
    return np.concatenate([np.zeros(0, dtype), *parts]).astype(dtype)
