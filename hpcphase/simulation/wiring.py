"""The edges of a network, drawn at random or listed, and grouped by pair of populations."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hpcphase.arrays import Floats, Integers
from hpcphase.models.cell import Cell
from hpcphase.models.links import Term, coupling_terms, synaptic_terms
from hpcphase.models.synapse import Synapse
from hpcphase.schema import SettingError, check_name, within
from hpcphase.simulation.populations import Group, model_named, random_stream
from hpcphase.simulation.spec import Link, NetworkSpec

Edges = tuple[Integers, Integers, Floats]  # sources, targets and weights


@dataclass(frozen=True, eq=False)
class Pathway:
    """The edges of one kind of link, from one population to one population."""

    link: str
    source: Group
    target: Group
    terms: list[Term]
    delay: float
    sign: int  # -1 for an inhibitory synapse
    sources: Integers
    targets: Integers
    weights: Floats

    @property
    def synaptic(self) -> bool:
        return any(isinstance(term.sent, Synapse) for term in self.terms)


def draw_edges(spec: NetworkSpec, groups: Sequence[Group]) -> dict[str, Edges]:
    edges = {}
    for name, link in spec.links.items():
        with within("links", name):
            if link.edges is None:
                ends = _fixed_in_degree(link, groups, random_stream(spec.seed, "wiring", name))
                sources, targets, weights = *ends, np.full(len(ends[0]), link.weight)
            else:
                sources, targets, weights = _listed(link, spec.size)
        spread = link.weight_spread
        normal = random_stream(spec.seed, "weights", name).standard_normal(len(weights))
        edges[name] = sources, targets, weights * np.exp(spread * normal - spread**2 / 2)
    return edges


def pathways_of(
    spec: NetworkSpec, groups: Sequence[Group], edges: dict[str, Edges]
) -> Iterator[Pathway]:
    group_of_cell = np.repeat(np.arange(len(groups)), [group.count for group in groups])
    for name, (sources, targets, weights) in edges.items():
        link, pair = spec.links[name], group_of_cell[targets] * len(groups) + group_of_cell[sources]
        for code in np.unique(pair):
            target, source = (groups[index] for index in divmod(code, len(groups)))
            with within("links", name):
                terms = _terms(link, source.cell, target.cell)
            # Compare with the model's own threshold, so that a population's override of the spike
            # threshold cannot turn an excitatory synapse into an inhibitory one.
            model = model_named(spec, spec.cells[target.cell.name].model)
            inhibits = link.synapse and link.synapse.reversal < model.threshold
            delay, selected = spec.delay if link.delay is None else link.delay, pair == code
            selected_edges = sources[selected], targets[selected], weights[selected]
            yield Pathway(
                name, source, target, terms, delay, -1 if inhibits else 1, *selected_edges
            )


def _terms(link: Link, source: Cell, target: Cell) -> list[Term]:
    if link.synapse:
        return synaptic_terms(link.synapse, target)
    if coupling := link.coupling or target.model.coupling:
        return coupling_terms(coupling, source, target)
    raise SettingError(
        (), f"The model of the cells {target.name!r} has no coupling. Give a synapse or a coupling."
    )


def _fixed_in_degree(
    link: Link, groups: Sequence[Group], rng: np.random.Generator
) -> tuple[Integers, Integers]:
    pool, targets = (_cells_of(end, getattr(link, end), groups) for end in ("source", "target"))
    degree, in_pool = link.in_degree or 0, np.isin(targets, pool)
    if degree > (most := len(pool) - in_pool.any()):
        raise SettingError(("in_degree",), f"A cell has only {most} others to take input from.")
    sources = np.empty((len(targets), degree), int)
    for row, (target, is_source) in enumerate(zip(targets, in_pool, strict=True)):
        chosen = np.sort(rng.choice(len(pool) - is_source, degree, replace=False))
        sources[row] = pool[chosen + (is_source & (pool[chosen] >= target))]  # never itself
    return sources.ravel(), np.repeat(targets, degree)


def _cells_of(end: str, names: list[str] | None, groups: Sequence[Group]) -> Integers:
    for name in names or []:
        check_name((end,), name, "[cells] table named", [group.cell.name for group in groups])
    return np.r_[*(group.numbers for group in groups if not names or group.cell.name in names)]


def _listed(link: Link, size: int) -> Edges:
    edges, seen = link.edges or [], set()
    for index, (source, target, *_) in enumerate(edges):
        if max(source, target) >= size:
            raise SettingError(
                ("edges", index),
                f"There is no cell {max(source, target)}: they are numbered from 0 to {size - 1}.",
            )
        if (source, target) in seen:
            raise SettingError(("edges", index), f"{source} -> {target} is listed twice.")
        seen.add((source, target))
    sources, targets = (np.array([edge[end] for edge in edges], int) for end in (0, 1))
    return sources, targets, np.array([[*edge, link.weight][2] for edge in edges], float)
