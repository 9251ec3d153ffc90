"""The warnings that the methods of short steps share."""

from collections.abc import Iterator

import numpy as np

from hpcphase.errors import counted, listing
from hpcphase.results.diagnostics import Code, Diagnostic, Severity
from hpcphase.results.estimate import Estimate

SOURCE_TOO_FAST = Code("source_too_fast", Severity.MODERATE)


def diagnose_unfollowed(estimate: Estimate) -> Iterator[Diagnostic]:
    if (too_fast := estimate["too_fast"]).any():
        units = estimate.units
        pairs = [f"{units[source]} -> {units[target]}" for target, source in np.argwhere(too_fast)]
        yield SOURCE_TOO_FAST(
            f"No link was tested for {counted(len(pairs), 'pair')}: {listing(pairs)}. The source's "
            "effects would come and go faster than the target's phase can follow. Their entries "
            "are NaN, which does not mean that there is no link. Record a clean and finely "
            "sampled signal of the target, or use the default method.",
            estimate.names(too_fast),
        )
