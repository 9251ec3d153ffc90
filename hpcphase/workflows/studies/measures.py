"""The scores of one inference, over the pairs into its targets."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hpcphase.arrays import Floats, Variables
from hpcphase.results.fourier import strength
from hpcphase.results.scores import pairs_into, score
from hpcphase.results.truth import Truth
from hpcphase.results.variables import VARIABLES, as_dataset
from hpcphase.workflows.inference.cautions import cautions

PLAIN = "mcc", "auc", "true_positives", "false_positives", "false_negatives", "weight_correlation"


def measure(
    values: Variables, truth: Truth | None, units: Sequence[str], targets: Sequence[int] | None
) -> dict[str, Any]:
    """From an estimate's ``values``, with the statistics of its cycles."""
    pairs = pairs_into(len(units), targets)
    fitted = np.isfinite(values["frequency"]) & pairs.any(axis=1)
    scores = {
        "links": values["connected"][pairs].sum(),
        "mean_period": _mean(values["period"]),
        "period_spread": np.nanstd(values["period"]),
        "median_cycles": np.median(values["cycles"]),
        "mean_harmonics": _mean(values["harmonics"][fitted]),
    }
    if truth is None:
        return scores
    size = strength(values["coupling_cos"], values["coupling_sin"])
    beside = score(values | {"strength": size}, truth, units, targets)
    scores |= {name: beside[name] for name in PLAIN if name in beside}
    linked = beside["true_connected"] & pairs
    if "true_weight" in beside and linked.any():
        weight, true = np.nan_to_num(values["weight"][linked]), beside["true_weight"][linked]
        scores["weight_ratio"] = weight @ true / (true @ true)
        scores["wrong_signs"] = np.sum(values["connected"][linked] & (weight * true < 0))
    if "l2_distance" in beside:
        parts = {"distance": pairs, "connected": linked, "unconnected": pairs & ~linked}
        scores |= {f"l2_{name}": _mean(beside["l2_distance"][it]) for name, it in parts.items()}
    return scores


def doubts(
    values: Variables,
    method: str,
    units: Sequence[str],
    time_unit: str | None,
    targets: Sequence[int] | None,
) -> list[str]:
    declared = {name: it for name, it in values.items() if name in VARIABLES}
    if targets is not None:  # the others were not asked for, which is no cause for doubt
        asked = np.isin(np.arange(len(units)), targets)
        declared["frequency"] = np.where(asked, values["frequency"], 2 * np.pi / values["period"])
    declared["strength"] = strength(values["coupling_cos"], values["coupling_sin"])
    result = as_dataset(declared | {"target": np.array(units, object)}, time_unit, "infer")
    return cautions(result.assign_attrs(method=method))


def _mean(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else np.nan
