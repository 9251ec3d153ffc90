"""Where every cell and link of a network lies in the arrays that the loop works on."""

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

LONGEST_WINDOW = 128  # steps. Exchanges this rare cost nothing, and the messages stay small.


class MemoryLayout:
    """Ranks take whole blocks, so a cell has the same lane and the same code on any number."""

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

    def places(self, cells: Any, field: int) -> Integers:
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
        kinetics, starts, places, weights = (list[Any]() for _ in range(4))
        for pathway, term, own in self._terms(synaptic=True):
            kind: Synapse = term.sent
            rates = kind.rising * dt, kind.beta * dt
            kinetics.append([pathway.delay / dt, kind.pulse / dt, kind.ceiling, *rates])
            own = own[np.argsort(pathway.sources[own], kind="stable")]
            begins = np.searchsorted(self.slots[pathway.sources[own]], np.arange(slots + 1))
            starts.append(begins + sum(map(len, places)))
            places.append(self.places(pathway.targets[own], self._received(pathway, term)))
            weights.append(pathway.weights[own])
        return loop.Synapses(
            np.reshape(kinetics, (-1, 5)),
            np.zeros((len(kinetics), 2), np.int64),
            np.zeros((len(kinetics), slots, 3)),
            np.reshape(starts, (-1, slots + 1)).astype(np.int64),
            _joined(places),
            _joined(weights, float),
        )

    def output_places(self) -> Integers:
        """The place of each column of the history. They rise, so each rank's lie together."""
        steppers = self.steppers.items()
        places = [self.places(g.numbers, field) for g, it in steppers for field in it.sent.values()]
        return np.sort(_joined(places))

    def couplings(self) -> loop.Couplings:
        outputs = self.output_places()
        bounds = np.searchsorted(outputs, self.bounds * self.fields * LANES)
        inputs, lags, leads, degrees, columns, weights = (list[Any]() for _ in range(6))
        for pathway, term, own in self._terms(synaptic=False):
            own = own[np.argsort(pathway.targets[own], kind="stable")]
            targets, degree = np.unique(pathway.targets[own], return_counts=True)
            sent = self.places(pathway.sources[own], self.steppers[pathway.source].sent[term.sent])
            lag, lead = self._lag(pathway)
            inputs.append(self.places(targets, self._received(pathway, term)))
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
            _joined(inputs, np.uint64),
            _joined(lags),
            _joined(leads, float),
            np.cumsum(_joined([[0], *degrees], np.uint64)),
            _joined(columns, np.uint64),
            _joined(weights, float),
        )

    def post(self, couplings: loop.Couplings) -> loop.Post:
        """Ranks may run apart for as long as nothing that one does can reach another."""
        reaches = [int(p.delay / self.network.dt + 1e-9) for p, *_ in self._terms(synaptic=True)]
        reaches += [self._lag(pathway)[0] + 1 for pathway, *_ in self._terms(synaptic=False)]
        window, communicator = max(min([LONGEST_WINDOW, *reaches]), 1), self.communicator
        width, slots = int(np.diff(couplings.bounds).max()), LANES * np.diff(self.bounds).max()
        outbox = np.zeros(1 + window * width + 2 * (window * slots + loop.FEW_SPIKES))
        inbox = np.zeros(communicator.size * len(outbox)) if communicator.gather else outbox
        return loop.Post(window, width, outbox, inbox, communicator.gather, communicator.context)

    def _terms(self, *, synaptic: bool) -> Iterator[tuple[Pathway, Term, Integers]]:
        """With those of the pathway's edges that end on this rank."""
        for pathway in self.network.pathways:
            for term in pathway.terms:
                if isinstance(term.sent, Synapse) == synaptic:
                    yield pathway, term, np.flatnonzero(self.is_own[pathway.targets])

    def _received(self, pathway: Pathway, term: Term) -> int:
        return self.steppers[pathway.target].received[term]

    def _lag(self, pathway: Pathway) -> tuple[int, float]:
        """See `loop.Couplings`. Under a step's delay, the end of the step is extrapolated."""
        back = round(pathway.delay / self.network.dt, 9)
        lag = max(int(np.floor(back)) - 1, 0)
        return lag, lag - back


def _joined(parts: list[Any], dtype: type = np.int64) -> Any:
    return np.concatenate([np.zeros(0, dtype), *parts]).astype(dtype)
