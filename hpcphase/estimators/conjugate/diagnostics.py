"""The conjugate method's warnings."""

from collections.abc import Iterator

from hpcphase.estimators.shared.diagnostics import diagnose_residuals, diagnose_tests
from hpcphase.results.diagnostics import Code, Diagnostic, Severity
from hpcphase.results.estimate import Estimate

NARROW_BANDS = Code("narrow_bands", Severity.SERIOUS)
TOO_MANY_COEFFICIENTS = Code("too_many_coefficients", Severity.SERIOUS)


def diagnose(estimate: Estimate) -> Iterator[Diagnostic]:
    if estimate.kind != "spikes":
        yield from diagnose_tests(estimate)
        yield from diagnose_residuals(estimate)
        return
    yield NARROW_BANDS(
        "The conjugate method counts every interpolated sample as independent, so on spikes its "
        "bands are several times too narrow. Otsu's threshold also finds links where there are "
        "none. Use --method sparse for bands and probabilities that can be quoted."
    )
    unknowns = 2 * int(estimate["harmonics"].max()) * (estimate.fitted.sum() - 1)
    if (short := estimate.fitted & estimate.wanted & (estimate["cycles"] < unknowns)).any():
        yield TOO_MANY_COEFFICIENTS(
            f"Too few cycles for the {unknowns} coefficients of each target in "
            f"{estimate.list_units(short, estimate['cycles'], '{}', lowest=True)}. "
            "Record for longer, or use --method sparse.",
            estimate.names(short),
        )
