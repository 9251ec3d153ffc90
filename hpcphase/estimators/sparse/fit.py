"""The sparse estimator's plan: learn what the links share, then fit every target under that."""

from collections.abc import Sequence

import numpy as np

from hpcphase.arrays import Variables
from hpcphase.errors import InputError
from hpcphase.estimators.shared.estimate import among, stack_targets
from hpcphase.estimators.shared.misfit import chance_above, floor_of
from hpcphase.estimators.shared.signs import signs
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
    gather_evidence,
    gather_regressions,
)
from hpcphase.execution.task_map import TaskMap, serial_map
from hpcphase.phase.cycles import FEWEST_CYCLES, Cycles
from hpcphase.results.fourier import strength

MOST_FAMILIES = 6
SHORT = 400  # cycles. With fewer, sources stand in for each other and the chains must search.
PILOT_CYCLES, SMALLEST_PILOT, LARGEST_PILOT = 32_000, 32, 96
PILOT_PAIRS, FEWEST_TARGETS = 20_000, 20  # in a large network, fewer targets hold enough pairs
PULSE_MARGIN = 10.0  # nats. Pulses have more terms to overfit with, and so must win by this much.


def estimate_sparse(
    cycles: Cycles,
    *,
    seed: int = 0,
    only: Sequence[int] | None = None,
    map_tasks: TaskMap = serial_map,
) -> Variables:
    """Links, weights and coupling functions from one observation an interval.

    The prior is learnt from the whole network, even if ``only`` some targets are then fitted.
    """
    waves = cycles.track.tracked if cycles.track else None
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
    prior, chains, rounds = _learn_prior(network, pilot, length, seed, map_tasks)

    # Short recordings leave many sets of inputs open, and cost little, so their chains run longer.
    sweeps, passes = int(np.clip(4000 // length, 12, 40)), int(np.clip(1400 // length, 1, 12))
    visits = [GibbsTask(unit, (seed, rounds), prior, chains[unit], sweeps) for unit in pilot]
    answers = map_tasks(gather_regressions, network, visits, stage="Pooling shapes")
    chains = {unit: chain for unit, (chain, _) in zip(pilot, answers, strict=True)}
    form, curve_prior = _choose_form([regressions for _, regressions in answers])

    targets = among(targets, only)
    tasks = [
        (
            GibbsTask(unit, (seed, rounds + 1), prior, chains.get(unit), sweeps, passes),
            form,
            curve_prior,
        )
        for unit in targets
    ]
    fitted = map_tasks(finish_target, network, tasks, stage="Fitting units", keep=True)
    result = stack_targets(dict(zip(targets, fitted, strict=True)), cycles.n_units)
    for name in result:
        if name.startswith(("coupling", "frequency", "noise")):  # the rates
            result[name] /= tick
    # Where absent links scatter more than they should, so do present ones.
    squared_z = result.pop("squared_z")
    absent = squared_z[(result["probability"] < 0.5) & (squared_z > 0)]
    widening = null_width(np.minimum(absent, LARGEST_NULL).sum() / max(len(absent), 1), len(absent))
    for name in ("coupling_cos_sd", "coupling_sin_sd", "coupling_sd"):
        result[name] *= widening
    floor = 0.0
    if prior.overwhelming and (significant := result["probability"] > 0.5).any():
        floor = floor_of(result, significant)
        result["probability"] *= chance_above(result, floor)
        floor *= np.any(significant & (result["probability"] <= 0.5))
    cos, sin, connected = (
        result["coupling_cos"],
        result["coupling_sin"],
        result["probability"] > 0.5,
    )
    sign = signs(cos, sin, connected, result.pop("coupling_mean"))
    return result | {
        "least_link": floor,
        "connected": connected,
        "observations": np.array(rows),
        "weight": result["probability"] * sign * strength(cos, sin),
        "null_width": widening,
        "rate_correlation": network.drive.correlation,
        "pulse_coupled": form is Basis.PULSE,
    }


def _learn_prior(
    network: NetworkData, pilot: list[int], length: int, seed: int, map_tasks: TaskMap
) -> tuple[LinkPrior, dict[int, GibbsState], int]:
    """Stochastic expectation-maximisation on the pilot targets, in a number of rounds."""
    rounds, opening = (12, 4) if length < SHORT else (5, 0)
    sweeps = int(np.clip(2400 // length, 8, 24))
    prior, chains = LinkPrior.before_data(), dict[int, GibbsState]()
    for round_ in range(rounds):
        # The opening is kept plain: a noise filter or a second family would absorb unfound links.
        plain = round_ < opening
        visits = [
            GibbsTask(unit, (seed, round_), prior, chains.get(unit), sweeps, memory=not plain)
            for unit in pilot
        ]
        stage = f"Learning shapes, round {round_ + 1} of {rounds}"
        answers = map_tasks(gather_evidence, network, visits, stage=stage)
        chains = {unit: chain for unit, (chain, _) in zip(pilot, answers, strict=True)}
        most_families = 1 if plain else MOST_FAMILIES if round_ < rounds - 1 else 0
        prior = pool(
            SufficientStatistics.join([evidence for _, evidence in answers]), prior, most_families
        )
    return prior, chains, rounds


def _choose_form(regressions: list[dict[Basis, RegressionSums]]) -> tuple[Basis, CurvePrior]:
    """The form with the greater evidence, and the prior covariance of its effects."""
    (pulse, for_pulse), (smooth, for_smooth) = (
        learn_curve_prior([each[form] for each in regressions], form.modes.shape[1])
        for form in (Basis.PULSE, Basis.SMOOTH)
    )
    return (Basis.PULSE, pulse) if for_pulse > for_smooth + PULSE_MARGIN else (Basis.SMOOTH, smooth)
