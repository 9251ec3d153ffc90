"""The sparse fit: learn what the links share, then fit every target under that."""

import numpy as np

from hpcphase.arrays import Variables
from hpcphase.errors import InputError
from hpcphase.estimators.protocol import FitContext
from hpcphase.estimators.shared.misfit import chance_above, link_floor
from hpcphase.estimators.shared.signs import signs
from hpcphase.estimators.shared.targets import fit_each_target, select_targets
from hpcphase.estimators.sparse.basis import Basis
from hpcphase.estimators.sparse.component_classes import LARGEST_NULL, null_width
from hpcphase.estimators.sparse.curves import RegressionSums, learn_curve_prior
from hpcphase.estimators.sparse.inputs import GibbsState
from hpcphase.estimators.sparse.observations import NetworkData
from hpcphase.estimators.sparse.pooling import pool
from hpcphase.estimators.sparse.prior import LinkPrior
from hpcphase.estimators.sparse.shrinkage import CurvePrior
from hpcphase.estimators.sparse.sufficient_statistics import SufficientStatistics
from hpcphase.estimators.sparse.target import (
    GibbsTask,
    finish_target,
    gather_regressions,
    gather_statistics,
)
from hpcphase.execution.task_map import TaskMap
from hpcphase.phase.cycles import FEWEST_CYCLES, Cycles
from hpcphase.results.edges import NetworkFit
from hpcphase.results.fourier import strength

MOST_FAMILIES = 6
SHORT = 400  # cycles. With fewer, sources are hard to tell apart, and the prior needs more rounds.
PILOT_CYCLES, SMALLEST_PILOT, LARGEST_PILOT = 32_000, 32, 96
PILOT_PAIRS, FEWEST_TARGETS = 20_000, 20  # in a large network, fewer targets hold enough pairs
PULSE_MARGIN = 10.0  # nats. Pulses have more terms to overfit with, and so must win by this much.


def fit_sparse(cycles: Cycles, context: FitContext) -> NetworkFit:
    """Links, weights and coupling functions from one observation an interval.

    The prior is learnt from a random sample of all the targets (the pilot), even if only some are
    then fitted.
    """
    seed, map_tasks = context.seed, context.map_tasks
    waves = cycles.sampled_phases.is_sampled if cycles.sampled_phases else None
    cycles, tick = cycles.in_ticks()
    network = NetworkData.of(cycles, waves)
    rows = [len(network.rows(unit)) for unit in range(cycles.n_units)]
    targets = [unit for unit, count in enumerate(rows) if count >= FEWEST_CYCLES]
    if not targets:
        raise InputError(
            f"No unit has {FEWEST_CYCLES} usable cycles (a trial's first is not); the most is "
            f"{max(rows)}. Record for longer."
        )
    length = int(np.median([rows[unit] for unit in targets]))
    size = min(np.clip(PILOT_CYCLES // length, SMALLEST_PILOT, LARGEST_PILOT), len(targets))
    size = min(size, max(PILOT_PAIRS // len(targets), FEWEST_TARGETS))
    pilot = sorted(np.random.default_rng(seed).choice(targets, size, replace=False).tolist())
    prior, states, rounds = _learn_prior(network, pilot, length, seed, map_tasks)

    # Short recordings leave many sets of inputs open, and cost little, so their chains run longer.
    sweeps, passes = int(np.clip(4000 // length, 12, 40)), int(np.clip(1400 // length, 1, 12))
    tasks = [GibbsTask(unit, (seed, rounds), prior, states[unit], sweeps) for unit in pilot]
    answers = map_tasks(gather_regressions, network, tasks, stage="Pooling shapes")
    states = {unit: state for unit, (state, _) in zip(pilot, answers, strict=True)}
    basis, curve_prior = _choose_basis([regressions for _, regressions in answers])

    targets = select_targets(targets, context.targets)
    items = [
        (
            GibbsTask(unit, (seed, rounds + 1), prior, states.get(unit), sweeps, passes),
            basis,
            curve_prior,
        )
        for unit in targets
    ]
    fit = NetworkFit.of(fit_each_target(finish_target, network, items, map_tasks), cycles.n_units)
    for variables in (fit.pairs, fit.own):
        for name in variables:
            if name.startswith(("coupling", "frequency", "noise")):  # from per tick to per time
                variables[name] /= tick
    fit.own["observations"] = np.array(rows)
    fit.network = {
        "null_width": _widen_bands(fit.pairs),
        "least_link": _apply_floor(fit.pairs) if prior.judged_by_size else 0.0,
        "rate_correlation": network.drive.correlation,
        "pulse_coupled": basis is Basis.PULSE,
    }
    cos, sin, probability = (
        fit.pairs[it] for it in ("coupling_cos", "coupling_sin", "probability")
    )
    fit.pairs["connected"] = connected = probability > 0.5
    sign = signs(cos, sin, connected, fit.pairs.pop("coupling_mean"))
    fit.pairs["weight"] = probability * sign * strength(cos, sin)
    return fit


def _widen_bands(pairs: Variables) -> float:
    """Scale all errors by the excess scatter of the absent links, and return that factor."""
    squared_z = pairs.pop("squared_z")
    absent = squared_z[(pairs["probability"] < 0.5) & (squared_z > 0)]
    widening = null_width(np.minimum(absent, LARGEST_NULL).sum() / max(len(absent), 1), len(absent))
    for name in ("coupling_cos_sd", "coupling_sin_sd", "coupling_sd"):
        pairs[name] *= widening
    return widening


def _apply_floor(pairs: Variables) -> float:
    """Discount effects small enough to be misfit. Returns the floor, or zero if no link went."""
    if not (significant := pairs["probability"] > 0.5).any():
        return 0.0
    floor = link_floor(pairs, significant)
    pairs["probability"] *= chance_above(pairs, floor)
    return floor if np.any(significant & (pairs["probability"] <= 0.5)) else 0.0


def _learn_prior(
    network: NetworkData, pilot: list[int], length: int, seed: int, map_tasks: TaskMap
) -> tuple[LinkPrior, dict[int, GibbsState], int]:
    """Stochastic expectation-maximisation on the pilot targets, in a number of rounds."""
    rounds, plain_rounds = (12, 4) if length < SHORT else (5, 0)
    sweeps = int(np.clip(2400 // length, 8, 24))
    prior, states = LinkPrior.before_data(), dict[int, GibbsState]()
    for round_ in range(rounds):
        # At first there is one family and no noise filter, since those could absorb unfound links.
        plain = round_ < plain_rounds
        tasks = [
            GibbsTask(unit, (seed, round_), prior, states.get(unit), sweeps, memory=not plain)
            for unit in pilot
        ]
        stage = f"Learning shapes, round {round_ + 1} of {rounds}"
        answers = map_tasks(gather_statistics, network, tasks, stage=stage)
        states = {unit: state for unit, (state, _) in zip(pilot, answers, strict=True)}
        most_families = 1 if plain else MOST_FAMILIES if round_ < rounds - 1 else 0
        prior = pool(
            SufficientStatistics.join([statistics for _, statistics in answers]),
            prior,
            most_families,
        )
    return prior, states, rounds


def _choose_basis(regressions: list[dict[Basis, RegressionSums]]) -> tuple[Basis, CurvePrior]:
    """The basis with the greater evidence, and the prior covariance of its effects."""
    (pulse, for_pulse), (smooth, for_smooth) = (
        learn_curve_prior([each[basis] for each in regressions], basis.modes.shape[1])
        for basis in (Basis.PULSE, Basis.SMOOTH)
    )
    return (Basis.PULSE, pulse) if for_pulse > for_smooth + PULSE_MARGIN else (Basis.SMOOTH, smooth)
