"""The few numbers that a study keeps of each of its fits, and their summary over repeats."""

from typing import Any

import numpy as np
import xarray as xr

from hpcphase.arrays import Variables
from hpcphase.results.estimate import Estimate
from hpcphase.results.fourier import strength
from hpcphase.results.scores import band_coverage, finite_mean
from hpcphase.results.study_variables import OF_EDGES

AS_THEY_ARE = (
    "mcc",
    "auc",
    "true_positives",
    "false_positives",
    "false_negatives",
    "weight_correlation",
)
NEAR = 2 * np.pi / 20  # a lock this near to 0 or π counts as there


def inference_scores(estimate: Estimate) -> Variables:
    """Over the pairs into the targets. A score that the method gives no basis for is absent."""
    values, pairs = estimate.values, estimate.scored
    scores = {name: values[name] for name in AS_THEY_ARE if name in values}
    scores["links"] = values["connected"][pairs].sum() if estimate.sought_links else np.nan
    if "period" in values:
        scores["mean_period"] = finite_mean(values["period"])
        scores["period_spread"] = np.nanstd(values["period"])
        scores["median_cycles"] = np.median(values["cycles"])
    if "harmonics" in values:
        fitted = np.isfinite(values["frequency"]) & estimate.wanted
        scores["mean_harmonics"] = finite_mean(values["harmonics"][fitted])
    linked = values.get("true_connected", False) & pairs
    if "true_weight" in values and linked.any() and estimate.sought_links:
        weight, true = np.nan_to_num(values["weight"][linked]), values["true_weight"][linked]
        scores["weight_ratio"] = weight @ true / (true @ true)
        scores["wrong_signs"] = np.sum(values["connected"][linked] & (weight * true < 0))
    if "l2_distance" in values:
        distance, cleared = values["l2_distance"], estimate.cleared
        scores["l2_distance"] = finite_mean(distance[pairs], cleared)
        scores["l2_connected"] = finite_mean(distance[linked])
        scores["l2_unconnected"] = finite_mean(distance[pairs & ~linked], cleared)
    return scores


def edges_found(estimate: Estimate) -> dict[str, Any]:
    """The links into the targets, by source, as variables along ``edge``."""
    values, names = estimate.values, np.array(estimate.units, object)
    links = np.flatnonzero(values["connected"] & estimate.scored)
    links = links[np.argsort(estimate.pairs.source[links], kind="stable")]
    source, target = estimate.pairs.source[links], estimate.pairs.target[links]
    edges = {"edge_source": names[source], "edge_target": names[target]}
    for name in OF_EDGES.keys() - edges.keys():
        if (of_pairs := name.removeprefix("edge_")) in values:
            edges[name] = values[of_pairs][links]
    return {name: ("edge", it) for name, it in edges.items()}


def response_scores(result: xr.Dataset) -> Variables:
    copied = "l2_error", "sigma", "alpha", "beta", "converged"
    scores: Variables = {name: result[name] for name in copied if name in result}
    scores |= {"mean_period": result["period"], "interval_sd": result["period_sd"]}
    scores["band_width"] = (result["prc_high"] - result["prc_low"]).mean()
    if "true_prc" in result:
        curves = (result[name].to_numpy() for name in ("prc_low", "prc_high", "true_prc"))
        scores["coverage"] = band_coverage(*curves)
    return scores


def reduction_scores(result: xr.Dataset) -> Variables:
    cos, sin = (result[f"coupling_{name}"].to_numpy() for name in ("cos", "sin"))
    locks, linked = result["stable_locks"].to_numpy(), np.isfinite(cos[0])
    return {
        "cycle_period": result["period"],
        "cycle_drive": result["drive"],
        "coupling_mean": result["coupling_mean"],
        "coupling_strength": strength(cos, sin),
        "in_phase": np.any(np.cos(locks) > np.cos(NEAR)) if linked else np.nan,
        "anti_phase": np.any(-np.cos(locks) > np.cos(NEAR)) if linked else np.nan,
    }


def mean_and_sd(values: Any, dims: list[str]) -> tuple[Any, Any]:
    """Over the cells that have a value. One such cell has no deviation."""
    mean, count = values.mean(dims), values.notnull().sum(dims)
    return mean, (((values - mean) ** 2).sum(dims) / (count - 1).where(count > 1)) ** 0.5
