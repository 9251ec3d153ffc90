"""How the panels of an inference are chosen and laid out."""

from collections.abc import Callable, Sequence

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from hpcphase.arrays import Flags
from hpcphase.errors import InputError, near_spelling
from hpcphase.estimators.registry import kind_of
from hpcphase.recordings.names import unit_name
from hpcphase.reporting import panels
from hpcphase.reporting.coverage import judged_pairs, was_lean
from hpcphase.reporting.links import strongest_pairs
from hpcphase.reporting.wiring import true_wiring, wiring
from hpcphase.results.listed import asked_targets, one_pair

COLUMNS = 4
Pairs = Sequence[tuple[str, str]]
NewFigure = Callable[[float, float], Figure]  # of a width and a height
Panel = Callable[[Axes, xr.Dataset], None]


def raster(axes: Axes, result: xr.Dataset) -> None:
    time, unit, names = (
        result[name].to_numpy() for name in ("raster_time", "raster_unit", "target")
    )
    panels.raster(axes, time, unit, names.tolist(), result.attrs["settings"]["time_unit"])


def traces(axes: Axes, result: xr.Dataset) -> None:
    time, values, names = (result[it].to_numpy() for it in ("excerpt_time", "excerpt", "target"))
    panels.traces(axes, time, values, names.tolist(), result.attrs["settings"]["time_unit"])


def recording_panel(result: xr.Dataset) -> Panel:
    return raster if kind_of(result.attrs) == "spikes" else traces


def wiring_panels(result: xr.Dataset) -> list[Panel]:
    return [wiring, true_wiring] if "true_connected" in result else [wiring]


def stacked(
    new: NewFigure, width: float, heights: Sequence[float]
) -> tuple[Figure, list[FigureBase]]:
    """A figure, and its rows from the top."""
    layout = (figure := new(width, sum(heights))).add_gridspec(len(heights), height_ratios=heights)
    return figure, [figure.add_subfigure(layout[row]) for row in range(len(heights))]


def side_by_side(figure: FigureBase, result: xr.Dataset, drawers: Sequence[Panel]) -> None:
    for axes, draw in zip(figure.subplots(1, len(drawers), squeeze=False)[0], drawers, strict=True):
        draw(axes, result)


def grid_shape(pairs: Sequence[xr.Dataset]) -> tuple[int, int]:
    return -(-len(pairs) // COLUMNS), min(len(pairs), COLUMNS)


def pair_grid(
    figure: FigureBase, pairs: list[xr.Dataset], draw: Panel, *, share: bool = True
) -> None:
    grid = figure.subplots(*grid_shape(pairs), squeeze=False, sharey=share)
    for axes, pair in zip(grid.flat, pairs, strict=False):
        draw(axes, pair)
        if share and axes not in grid[:, 0]:
            axes.set_ylabel("")
    for axes in grid.flat[len(pairs) :]:
        axes.remove()
    if grid[0, 0].get_legend_handles_labels()[0]:
        grid[0, 0].legend(fontsize="small", framealpha=0.7)


def why_no_pairs(result: xr.Dataset) -> str:
    if was_lean(result) and judged_pairs(result):
        return "This lean result has no link or near-link"
    return "No pair was fitted"


def without_pairs(result: xr.Dataset, new: NewFigure) -> Figure:
    (axes := (figure := new(5, 1.5)).subplots()).set_axis_off()
    panels.note(axes, f"{why_no_pairs(result)}. See the warnings.")
    return figure


def chosen_pairs(
    result: xr.Dataset,
    asked: Pairs | None,
    count: int,
    among: Flags | bool = True,
    first: Flags | bool = False,
) -> list[xr.Dataset]:
    """Those that were asked for, or else the `strongest_pairs`."""
    pairs = strongest_pairs(result, count, among, first) if asked is None else asked
    if (asked is not None and not len(asked)) or any(
        isinstance(pair, str) or len(pair) != 2 for pair in pairs
    ):
        raise InputError(f"Expected pairs as a list such as [(target, source)], not {asked!r}.")
    names = result["target"].to_numpy().tolist()
    for name in (unit_name(name) for pair in pairs for name in pair):
        if name not in names:
            raise InputError(f"No unit is named {name!r}.{near_spelling(name, names)}")
    return [_pair(result, unit_name(target), unit_name(source)) for target, source in pairs]


def _pair(result: xr.Dataset, target: str, source: str) -> xr.Dataset:
    if not asked_targets(result)[result.get_index("target") == target].all():
        raise InputError(
            f"The inputs to {target!r} were not fitted. Run infer with it among the --targets."
        )
    if (pair := one_pair(result, target, source)) is None:
        raise InputError(
            f"{source} -> {target} is neither a link nor a near-link, so this lean result has no "
            f"curve for it. To see one, run infer with --targets {target} and without --lean."
        )
    return pair
