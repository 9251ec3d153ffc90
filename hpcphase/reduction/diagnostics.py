"""Warnings about a phase reduction."""

from collections.abc import Iterator

import numpy as np

from hpcphase.arrays import Floats
from hpcphase.reduction.cycle import ADJOINT_TOLERANCE, LimitCycle
from hpcphase.reduction.direct import DirectPrc
from hpcphase.results import codes
from hpcphase.results.diagnostics import Diagnostic
from hpcphase.simulation.wiring import Pathway

DISAGREES = 0.05  # direct pulses with the adjoint, over the PRC's peak
DETUNED = 0.1  # the source's period, over the target's
STRONG = 0.1  # the peak of Γ, over the frequency


def diagnose_link(pathway: Pathway, source: float, target: float) -> Iterator[Diagnostic]:
    if pathway.weights.min() < 0 < pathway.weights.max():
        yield codes.MIXED_SIGNS(
            "This link has weights of both signs. Γ is for a positive one of their mean size."
        )
    if abs(source / target - 1) > DETUNED:
        yield (
            codes.DETUNED_PAIR(
                f"The source's period is {source:.4g} and the target's {target:.4g}. Γ is an "
                "average for nearly equal periods, and says little of this pair."
            )
        )


def diagnose_cycle(
    cycle: LimitCycle, direct: DirectPrc, gap: float, coupling: Floats
) -> Iterator[Diagnostic]:
    if cycle.error > ADJOINT_TOLERANCE:
        yield codes.ADJOINT_UNRESOLVED(
            f"The adjoint is resolved only to {cycle.error:.1%}: the cycle has very sharp turns."
        )
    if np.isnan(gap):
        yield codes.PULSES_DIVERGED(
            "The direct pulses blew up, so nothing checks the adjoint. Set a smaller dt."
        )
    elif not direct.settled:
        yield (
            codes.SLOW_ATTRACTION(
                f"The cycle attracts so slowly (multiplier {cycle.multipliers[0]:.5f}) that the "
                "direct pulses had not settled. A phase model holds only for very weak input."
            )
        )
    elif gap > DISAGREES:
        yield (
            codes.ADJOINT_MISMATCH(
                f"Direct pulses and the adjoint differ by {gap:.0%} of the PRC's peak. The step dt "
                "may be too coarse for the pulses, or its equations not smooth enough for the "
                "adjoint."
            )
        )
    if (share := np.abs(coupling).max() * cycle.period / (2 * np.pi)) > STRONG:
        yield (
            codes.STRONG_COUPLING(
                f"One link changes the frequency by up to {share:.0%}. Γ is a theory of weak "
                "coupling, and will be only a rough guide."
            )
        )
