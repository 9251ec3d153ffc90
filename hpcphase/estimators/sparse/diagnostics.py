"""The sparse method's warnings."""

from collections.abc import Iterator

import numpy as np

from hpcphase.estimators.shared.diagnostics import (
    diagnose_no_links,
    diagnose_probabilities,
    diagnose_residuals,
)
from hpcphase.estimators.shared.nuisances import SHORT_TRIAL
from hpcphase.results import codes
from hpcphase.results.diagnostics import Code, Diagnostic, Severity
from hpcphase.results.estimate import Estimate
from hpcphase.results.links import count_judged

SHORT_TRIALS = Code("short_trials", Severity.SERIOUS)
WIDE_NULL = 1.3


def diagnose(estimate: Estimate) -> Iterator[Diagnostic]:
    yield from diagnose_probabilities(estimate)
    if count_judged(estimate["probability"]):
        duration = estimate["observations"] * estimate["period"]
        errors = np.sqrt(4 * estimate["noise"][duration > 0] / duration[duration > 0])
        yield from diagnose_no_links(estimate, errors, "Four times the cycles would halve that.")
    per_trial = estimate["cycles_per_trial"]
    if (brief := (per_trial < SHORT_TRIAL) & (per_trial < estimate["cycles"])).any():
        yield SHORT_TRIALS(
            f"Trials hold under {SHORT_TRIAL} cycles in "
            f"{estimate.list_units(brief, per_trial, '{:.1f}', lowest=True)}. If they also start "
            "in phase and differ in rate, false links can follow. Use longer trials.",
            estimate.names(brief),
        )
    if (width := estimate["null_width"]) > WIDE_NULL:
        yield codes.HIDDEN_INPUT(
            f"Absent links scatter {width:.1f} times as widely as noise explains, a sign of "
            "unrecorded inputs or of strong coupling. The bands were widened to match, but a link "
            "may be an indirect path. Record more of the network if you can."
        )
    yield from diagnose_residuals(estimate, fits_shared_drive=True)
