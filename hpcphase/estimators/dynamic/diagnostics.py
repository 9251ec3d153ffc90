"""The warnings of coupling that changes."""

from collections.abc import Iterator

import numpy as np

from hpcphase.errors import counted, listing
from hpcphase.estimators.dynamic import Dynamic
from hpcphase.results import codes
from hpcphase.results.diagnostics import Diagnostic
from hpcphase.results.estimate import Estimate


def diagnose_change(estimate: Estimate) -> Iterator[Diagnostic]:
    meaning = (
        "Their `weight` is a mean over time: see `weight_course`."
        if "weight_course" in estimate.values
        else "This fit takes it to be constant, so it may miss those links, and others may be "
        f"false. Use --method {Dynamic.name}, or fit a steady stretch with --start and --stop."
    )
    chance = estimate["change_probability"]
    if (changing := chance > 0.5).any():
        target, source = np.nonzero(changing)
        order = np.argsort(-chance[changing], kind="stable")
        pairs = [f"{estimate.units[source[k]]} -> {estimate.units[target[k]]}" for k in order]
        yield codes.COUPLING_CHANGES(
            f"The coupling changes over the recording in {counted(len(pairs), 'pair')}: "
            f"{listing(pairs)}. {meaning}",
            estimate.names(changing),
        )
