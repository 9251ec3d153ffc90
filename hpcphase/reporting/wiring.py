"""The links that were found, and the true ones, as matrices."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation

from hpcphase.reporting.coverage import among_units, judged_counts, unjudged
from hpcphase.reporting.links import changing, changing_sign, link_sizes
from hpcphase.reporting.matrices import CROWDED, MatrixFrame, matrix
from hpcphase.reporting.panels import GREEN, PURPLE, note, short
from hpcphase.results.links import is_too_short
from hpcphase.results.listed import asked_pairs, asked_targets, ends_of, pair_ends


def wiring(axes: Axes, result: xr.Dataset) -> None:
    """The links' weights, in a row for each target that was asked for. Unjudged pairs are grey."""
    if not asked_targets(result).any():
        note(axes, "None of these units was a target")
        return
    into, out_of = judged_counts(result)
    frame = _frame(result)._replace(known_targets=into > 0, known_sources=out_of > 0)
    (targets, sources), links = pair_ends(result), result["connected"].to_numpy()
    shown = links | (unjudged(result) & (into > 0)[targets] & (out_of > 0)[sources])
    weights = np.where(links[shown], result["weight"].to_numpy()[shown], np.nan)
    label = f"{'Mean weight' if 'weight_course' in result else 'Weight'} ({result['weight'].units})"
    matrix(axes, frame, ends_of(result, shown), weights, label, link_sizes(result)[links])
    scored = "mcc" in result and result["mcc"].notnull()
    title = _title("Links found", result) + (f" (MCC {result['mcc'].item():.2f})" if scored else "")
    axes.set_title(title if into.any() else "Links: too few cycles to tell")
    _mark(axes, result, frame)


def true_wiring(axes: Axes, result: xr.Dataset) -> None:
    if not asked_targets(result).any():
        axes.set_axis_off()
        return
    weighted, true = "true_weight" in result, result["true_connected"].to_numpy()
    true = true & asked_pairs(result)
    values = result["true_weight"].to_numpy()[true] if weighted else np.ones(true.sum())
    label = "True weight" if weighted else "Linked"
    matrix(axes, _frame(result), ends_of(result, true), values, label)
    axes.set_title(_title("True links", result))


def _frame(result: xr.Dataset) -> MatrixFrame:
    frame = MatrixFrame.whole(result["target"].to_numpy().tolist())
    return frame._replace(rows=np.flatnonzero(asked_targets(result)))


def _title(what: str, result: xr.Dataset) -> str:
    return what if asked_targets(result).all() else f"{what}\n{among_units(result)}"


def _mark(axes: Axes, result: xr.Dataset, frame: MatrixFrame) -> None:
    """Changes, and errors by a truth."""
    flips, links, count = changing_sign(result), result["connected"].to_numpy(), len(frame.names)
    marks = [
        (changing(result) & ~flips, "d", PURPLE, "changes"),
        (flips, "d", GREEN, "changes sign"),
    ]
    if "true_connected" in result and count <= CROWDED and not is_too_short(result.attrs):
        true = result["true_connected"].to_numpy() & asked_pairs(result)
        marks += [(links & ~true, "x", "none", "false"), (true & ~links, "o", "none", "missed")]
    size = float(np.clip(200 / count, 1.5, 12))
    for marked, marker, face, name in (marks := [it for it in marks if it[0].any()]):
        targets, sources = ends_of(result, marked)
        edge = min(0.8, size / 4 if marker == "d" else 1)
        axes.plot(
            sources, frame.row_of(targets), f"k{marker}", label=name, ms=size, mfc=face, mew=edge
        )
    if marks:
        longest = max(len(short(name)) for name in frame.names)
        below_names = ScaledTranslation(0, -0.35 - 0.075 * longest, axes.figure.dpi_scale_trans)
        axes.legend(
            loc="upper right",
            bbox_to_anchor=(1, 0),
            bbox_transform=axes.transAxes + below_names,
            ncols=2,
            frameon=False,
            markerscale=6 / size,
            columnspacing=0.5,
            handletextpad=0,
            borderpad=0,
        )
