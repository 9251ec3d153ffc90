"""The circle map's warnings."""

from collections.abc import Iterator, Sequence

import numpy as np

from hpcphase.errors import counted
from hpcphase.estimators.circle_map import MOST_JOINT
from hpcphase.estimators.circle_map.screen import MOST_ENTERED, ROWS_PER_ENTRY
from hpcphase.estimators.shared.diagnostics import diagnose_residuals, diagnose_tests
from hpcphase.phase.locking import IN_STEP
from hpcphase.results import codes
from hpcphase.results.diagnostics import Code, Diagnostic, Severity
from hpcphase.results.estimate import Estimate

ALPHA_MISFIT = Code("alpha_misfit", Severity.SERIOUS)
ALPHA_AMBIGUOUS = Code("alpha_ambiguous", Severity.SERIOUS)
WEIGHTS_SATURATED = Code("weights_saturated", Severity.MODERATE)
WEIGHTS_RELAXED = Code("weights_relaxed", Severity.MODERATE)
WEIGHTS_SMOOTHED = Code("weights_smoothed", Severity.MODERATE)
RELAXING = 0.15  # by which the map's weights fall short of the flow's
MISFIT = 0.15


def diagnose(estimate: Estimate) -> Iterator[Diagnostic]:
    for found in diagnose_tests(estimate):
        is_crowded = found.code == codes.TOO_MANY_SOURCES and "screened_out" in estimate.values
        yield _crowded(found.units) if is_crowded else found
    if estimate["connected"].any():
        yield from _of_weights(estimate)
    yield from diagnose_residuals(estimate)


def _crowded(units: Sequence[str]) -> Diagnostic:
    return codes.TOO_MANY_SOURCES(
        f"No link into {counted(len(units), 'unit')} was tested, which does not mean that there is "
        f"none. The screen has room for one input in every {ROWS_PER_ENTRY} cycles, up to "
        f"{MOST_ENTERED}, and they have more inputs or too few cycles. Record for longer, fit at "
        f"most {MOST_JOINT} --units, or average groups.",
        units,
    )


def _of_weights(estimate: Estimate) -> Iterator[Diagnostic]:
    links = estimate["connected"]
    if (misfit := estimate["alpha_misfit"]) > MISFIT:
        yield ALPHA_MISFIT(
            f"The links do not share one phase shift α: {misfit:.0%} of the coupling is left over, "
            "so the weights misstate some. Use --method conjugate or sparse, if the units drift."
        )
    alpha, error = estimate["alpha"], estimate["alpha_sd"]
    if abs(alpha) + 2 * error > np.pi / 2:
        yield ALPHA_AMBIGUOUS(
            f"The phase shift α is {alpha:.2f} ± {error:.2f}, which may lie past ±π/2. The size of "
            "all the weights is then in doubt, and their common sign too. Go by their ratios."
        )
    mapped, flow = (np.abs(estimate[it][links]).sum() for it in ("weight", "continuous_weight"))
    # A screened fit of some targets does not know how their sources relax.
    partial = "screened_out" in estimate.values and (estimate.fitted & ~estimate.wanted).any()
    if np.isnan(flow) and not partial:
        yield WEIGHTS_SATURATED(
            "Shifts of phase die out within one period, so the weights are only lower bounds. "
            "Noise in the measurement does the same: try --band."
        )
    elif mapped < (1 - RELAXING) * flow:
        yield WEIGHTS_RELAXED(
            f"Locked units relax within one period, which leaves the weights "
            f"{1 - mapped / flow:.0%} too small. `continuous_weight` allows for that."
        )
    from_waves = estimate.kind == "signals" and {*estimate["phase_method"]} & {
        "hilbert",
        "protophase",
    }
    if from_waves and np.median(estimate["locking"][links]) > IN_STEP:
        tried = "extension_problem" in estimate.values
        remedy = " --phase extended mends that in clean waves, with noise of up to 2%."
        yield WEIGHTS_SMOOTHED(
            "Between units in step, only noise shows the coupling, and a phase taken from a "
            "waveform smooths that noise. Expect every weight to be up to a quarter too small. "
            "Their ratios hold better." + ("" if tried else remedy)
        )
