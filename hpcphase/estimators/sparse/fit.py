"""The sparse fit: learn what the links share, then fit every target under that."""

from functools import partial
from typing import NamedTuple

import numpy as np

from hpcphase.arrays import Flags, Floats, Integers
from hpcphase.errors import InputError
from hpcphase.estimators.protocol import FitContext
from hpcphase.estimators.shared.targets import fit_each_target, select_targets
from hpcphase.estimators.sparse import SCREENED_ABOVE, SMALLEST_PILOT
from hpcphase.estimators.sparse.basis import Basis
from hpcphase.estimators.sparse.curves import RegressionSums, learn_curve_prior
from hpcphase.estimators.sparse.inputs import GibbsState
from hpcphase.estimators.sparse.leaks import LeakModel
from hpcphase.estimators.sparse.learning import learn_prior
from hpcphase.estimators.sparse.observations import NetworkData
from hpcphase.estimators.sparse.prior import LinkPrior
from hpcphase.estimators.sparse.screened_out import add_screened_out, lost_links
from hpcphase.estimators.sparse.shrinkage import CurvePrior
from hpcphase.estimators.sparse.target import GibbsTask, finish_target, gather_regressions
from hpcphase.estimators.sparse.verdict import decide
from hpcphase.execution.task_map import TaskMap
from hpcphase.phase.cycles import FEWEST_CYCLES, Cycles
from hpcphase.phase.locking import Locking
from hpcphase.results.edges import NetworkFit

MONTE_CARLO_ERROR = 0.05  # in a probability. A chain that has more runs on.
PILOT_CYCLES, LARGEST_PILOT = 32_000, 96
TARGETS_PER_PILOT = 64  # beside so many, one more in the pilot costs little
PILOT_PAIRS, FEWEST_TARGETS = 20_000, 20  # with no screen, fewer targets hold enough pairs
# In nats. A larger basis has more terms to overfit with, and so must win by the difference.
HANDICAPS = {Basis.SMOOTH: 0.0, Basis.PULSE: 10.0, Basis.ADAPTING: 40.0}


class SharedModel(NamedTuple):
    """What the links of a network have in common, as learnt from its pilot."""

    prior: LinkPrior
    leaks: LeakModel
    decoy_probability: Floats  # of a link, for each shifted source
    basis: Basis
    curve_prior: CurvePrior
    round: int  # the next, for the random streams


def fit_sparse(
    cycles: Cycles, context: FitContext, among: Flags | None = None, *, all_sources: bool = False
) -> NetworkFit:
    """Links, weights and coupling functions from one observation an interval.

    The prior is learnt from a random sample of all the targets (the pilot), even if only some are
    then fitted. Units that are not ``among`` them serve only as sources.
    """
    network, tick = _in_ticks(cycles, all_sources=all_sources)
    rows, targets, length = _possible_targets(network, among)
    wanted = select_targets(targets, context.targets)
    model, states = context.learnt, dict[int, GibbsState]()
    if model is None:
        model, states = _learn(network, targets, length, context)

    last = partial(
        GibbsTask,
        stream=(context.seed, model.round),
        prior=model.prior,
        sweeps=_sweeps(length),
        passes=int(np.clip(1400 // length, 1, 12)),
        tolerance=MONTE_CARLO_ERROR,
    )
    rest = model.leaks, model.basis, model.curve_prior
    items = [(last(unit, state=states.get(unit)), *rest) for unit in wanted]
    fits = fit_each_target(finish_target, network, items, context.map_tasks)
    fit = NetworkFit.of(fits, cycles.n_units)
    del fits
    for variables in (fit.pairs, fit.own):
        for name in variables:
            if name.startswith(("coupling", "frequency", "noise")):  # from per tick to per time
                variables[name] /= tick
    fit.own |= {"observations": rows, **network.decoys.variables()}
    phasor = network.decoys.pairs.at(fit.edge_target, fit.edge_source)
    fit.network = decide(fit, model.leaks, phasor) | {
        "decoys": len(model.decoy_probability),
        "decoy_links": float(model.decoy_probability.sum()),
        "rate_correlation": network.drive.correlation,
        "pulse_coupled": model.basis is not Basis.SMOOTH,
    }
    fit.network |= lost_links(fit) if network.index else {}
    del fit.pairs["stands_for"], fit.pairs["sampled"]
    if network.index and context.lean:
        fit.pairs["screened_out"] = np.zeros(len(fit.edge_target), bool)
    elif network.index:
        add_screened_out(fit, network.cycles.mean_period, network.rhythmic)
    return fit


def learn_model(cycles: Cycles, context: FitContext, *, all_sources: bool = False) -> SharedModel:
    """The first half of `fit_sparse` alone."""
    network, _ = _in_ticks(cycles, all_sources=all_sources)
    _, targets, length = _possible_targets(network, None)
    return _learn(network, targets, length, context)[0]


def _in_ticks(cycles: Cycles, *, all_sources: bool) -> tuple[NetworkData, float]:
    waves = cycles.sampled_phases.is_sampled if cycles.sampled_phases else None
    ticks, tick = cycles.in_ticks()
    screened = not all_sources and len(cycles.rhythmic()) > SCREENED_ABOVE
    if screened and waves is None:  # it is costly, and the result needs it too
        Locking.of(cycles).share_with(ticks)
    return NetworkData.of(ticks, waves, screened=screened), tick


def _possible_targets(network: NetworkData, among: Flags | None) -> tuple[Integers, list[int], int]:
    """Each unit's usable cycles, the units that have enough, and their usual number."""
    rows = np.array([len(network.rows(unit)) for unit in range(network.cycles.n_units)])
    if not (enough := (rows >= FEWEST_CYCLES) & (True if among is None else among)).any():
        raise InputError(
            f"No unit has {FEWEST_CYCLES} usable cycles (a trial's first is not); the most is "
            f"{rows.max()}. Record for longer."
        )
    return rows, [int(unit) for unit in np.flatnonzero(enough)], int(np.median(rows[enough]))


def _sweeps(length: int) -> int:
    """Short recordings leave many sets of inputs open, and cost little, so chains run longer."""
    return int(np.clip(4000 // length, 12, 40))


def _learn(
    network: NetworkData, targets: list[int], length: int, context: FitContext
) -> tuple[SharedModel, dict[int, GibbsState]]:
    """With the state in which each of the pilot's chains was left."""
    seed, map_tasks = context.seed, context.map_tasks
    size = max(PILOT_CYCLES // length, SMALLEST_PILOT, len(targets) // TARGETS_PER_PILOT)
    size = min(size, LARGEST_PILOT, len(targets))
    if not network.index:
        size = min(size, max(PILOT_PAIRS // len(targets), FEWEST_TARGETS))
    pilot = sorted(np.random.default_rng(seed).choice(targets, size, replace=False).tolist())
    prior, leaks, decoys, states, rounds = learn_prior(network, pilot, length, seed, map_tasks)
    tasks = [
        (GibbsTask(unit, (seed, rounds), prior, states[unit], _sweeps(length)), leaks)
        for unit in pilot
    ]
    answers = map_tasks(gather_regressions, network, tasks, stage="Pooling shapes")
    states = {unit: state for unit, (state, _) in zip(pilot, answers, strict=True)}
    basis, curve_prior = _choose_basis(network, [sums for _, sums in answers], map_tasks)
    return SharedModel(prior, leaks, decoys, basis, curve_prior, rounds + 1), states


def _choose_basis(
    network: NetworkData, regressions: list[dict[Basis, RegressionSums]], map_tasks: TaskMap
) -> tuple[Basis, CurvePrior]:
    """The basis with the greatest evidence, and the prior covariance of its effects."""
    bases = [basis for basis in HANDICAPS if all(basis in each for each in regressions)]
    tasks = [(basis, [each[basis] for each in regressions]) for basis in bases]
    fits = map_tasks(_weigh_basis, network, tasks, stage="Choosing a basis")
    best = max(range(len(bases)), key=lambda index: fits[index][1] - HANDICAPS[bases[index]])
    return bases[best], fits[best][0]


def _weigh_basis(
    network: NetworkData, item: tuple[Basis, list[RegressionSums]]
) -> tuple[CurvePrior, float]:
    """It takes the network only so that the workers keep it."""
    basis, regressions = item
    return learn_curve_prior(regressions, basis.modes.shape[1])
