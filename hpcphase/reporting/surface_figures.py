"""The figures of a coupling that depends on both phases."""

import xarray as xr
from matplotlib.figure import Figure

from hpcphase.reporting import layout, surface_panels
from hpcphase.reporting.layout import COLUMNS, NewFigure, Pairs, Panel


def summary(result: xr.Dataset, pairs: Pairs | None, new: NewFigure) -> Figure:
    shown = layout.chosen_pairs(result, pairs, COLUMNS)
    heights = [4.0, (3 if len(shown) > 2 else 4) * layout.grid_shape(shown)[0]]
    width = 15 if len(shown) > 2 or "triplet_p_value" in result else 10
    figure, rows = layout.stacked(new, width, heights if shown else heights[:1])
    top = [layout.recording_panel(result), *layout.wiring_panels(result)]
    top += [surface_panels.triplets] if "triplet_p_value" in result else []
    layout.side_by_side(rows[0], result, top)
    if len(shown) == 1:  # in half of the row, to stay about square
        rows[1] = rows[1].subfigures(1, 3, width_ratios=[1, 2, 1], squeeze=False)[0, 1]
    if shown:
        layout.pair_grid(rows[1], shown, surface_panels.coupling_surface, share=False)
    return figure


def surfaces(result: xr.Dataset, pairs: Pairs | None, new: NewFigure) -> Figure:
    if not (shown := layout.chosen_pairs(result, pairs, 2 * COLUMNS)):
        return layout.without_pairs(result, new)
    rows, columns = layout.grid_shape(shown)
    figure = new(min(4.8 * columns, 15), (3.9 if columns < COLUMNS else 3) * rows)
    layout.pair_grid(figure, shown, surface_panels.coupling_surface, share=False)
    return figure


def responses(result: xr.Dataset, pairs: Pairs | None, new: NewFigure) -> Figure:
    """Of the links, if there are any: the factors of a surface that is only noise mean nothing."""
    links, known = result["connected"].to_numpy(), result["product_share"].notnull().to_numpy()
    shown = layout.chosen_pairs(result, pairs, COLUMNS, links | (not links.any()), links & known)
    return _in_two_rows(result, new, shown, surface_panels.response, surface_panels.forcing)


def resonances(result: xr.Dataset, pairs: Pairs | None, new: NewFigure) -> Figure:
    shown = layout.chosen_pairs(result, pairs, COLUMNS)
    return _in_two_rows(
        result, new, shown, surface_panels.resonance, surface_panels.resonance_locking
    )


def triplets(result: xr.Dataset, _: Pairs | None, new: NewFigure) -> Figure:
    bars = min(int(result["triplet_p_value"].count()) // 2, surface_panels.MOST_TRIPLETS)
    surface_panels.triplets((figure := new(7, 1.6 + 0.28 * bars)).subplots(), result)
    return figure


def _in_two_rows(
    result: xr.Dataset, new: NewFigure, pairs: list[xr.Dataset], above: Panel, below: Panel
) -> Figure:
    """A column for each pair."""
    if not pairs:
        return layout.without_pairs(result, new)
    grid = (figure := new(0.8 + 3.7 * len(pairs), 6.2)).subplots(2, len(pairs), squeeze=False)
    for (upper, lower), pair in zip(grid.T, pairs, strict=True):
        above(upper, pair)
        below(lower, pair)
    return figure
