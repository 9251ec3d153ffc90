"""What an inference found, in a few labelled lines."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from hpcphase.errors import counted
from hpcphase.report.links import has_theory, strongest_pairs

LINKS_SHOWN = 5


def of_inference(result: xr.Dataset) -> Iterator[tuple[str, str]]:
    yield "Read", result.attrs["recording"]
    period, unit = (
        result["period"].dropna("target").to_numpy(),
        result.attrs["settings"]["time_unit"],
    )
    yield (
        "Periods",
        f"{period.mean():.4g} ± {period.std():.2g}{f' {unit}' if unit else ''} across units; "
        f"median of {float(result['cycles'].median()):,.0f} cycles a unit; "
        f"{counted(int(result['skipped_intervals'].sum()), 'interval')} skipped",
    )
    yield "Method", f"{result.attrs['method']} ({result.attrs['method_reason']})"

    weights, units = (
        result["weight"].to_numpy()[result["connected"].to_numpy()],
        result.sizes["target"],
    )
    signs = f": {np.sum(weights > 0):,} positive, {np.sum(weights < 0):,} negative"
    yield (
        "Links",
        f"{len(weights):,} of {units * (units - 1):,} pairs{signs if len(weights) else ''}",
    )
    for place, (target, source) in enumerate(
        strongest_pairs(result, min(LINKS_SHOWN, len(weights)))
    ):
        pair = result.sel(target=target, source=source)
        text = f"{source} -> {target}: weight {pair['weight'].item():+.2g} {pair['weight'].units}"
        if "probability" in pair:
            text += f", probability {pair['probability'].item():.2f}"
        yield "" if place else "Strongest", text
    if "mcc" in result:
        yield "Truth", _scores(result)


def _scores(result: xr.Dataset) -> str:
    found, false, missed = (
        result[name].item() for name in ("true_positives", "false_positives", "false_negatives")
    )
    scores = {"MCC": "mcc", "AUC": "auc", "weight correlation": "weight_correlation"}
    parts = [f"{found:,} found, {missed:,} missed, {false:,} false"]
    parts += [
        f"{label} {result[name].item():.3f}"
        for label, name in scores.items()
        if name in result and result[name].notnull()
    ]
    if "l2_distance" in result and found + missed:
        distance = result["l2_distance"].where(result["true_connected"]).mean().item()
        what = "true links from theory" if has_theory(result) else "true links"
        parts.append(f"mean L2 distance of {what} {distance:.2g} {result['l2_distance'].units}")
    return "; ".join(parts)
