"""What follows from an inference's links: their ranking, and the errors to expect among them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hpcphase.arrays import Flags, Floats
from hpcphase.results import codes
from hpcphase.results.link_measure import LinkMeasure

NEAR_MISS = 0.1  # the least probability at which a pair that is no link counts as nearly one


def link_rank(values: Floats, measure: LinkMeasure) -> Floats:
    """Higher for a surer link, from the measure's values. Pairs that were not judged come last."""
    return np.nan_to_num(-values if measure is LinkMeasure.P_VALUE else np.abs(values), nan=-2)


def is_too_short(attributes: Mapping[str, Any]) -> bool:
    """Whether a stored inference has only periods, phases and synchrony."""
    name = codes.TOO_SHORT_FOR_LINKS.name
    warned = any(it["code"] == name for it in attributes.get("diagnostics", ()))
    return warned and attributes["command"] == "infer"  # a study repeats its cells' warnings


def expected_false_links(probability: Floats, connected: Flags) -> float:
    return float(np.sum(1 - probability[connected]))


def expected_missed_links(probability: Floats, connected: Flags) -> float:
    """Among the near misses."""
    return float(np.sum(probability[~connected & (probability > NEAR_MISS)]))
