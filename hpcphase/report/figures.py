"""Whole figures."""

from collections.abc import Callable, Sequence

import matplotlib.pyplot as plt
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from hpcphase.errors import InputError, check_choice, near_spelling
from hpcphase.recordings.spikes import Spikes, excerpt, unit_name
from hpcphase.report import network_figures, panels, response_figures
from hpcphase.report.links import strongest_pairs

KINDS = ("summary", "raster", "wiring", "coupling", "locks", "coherence")
COLUMNS = 4


def plot(
    data: xr.Dataset | xr.DataTree | Spikes,
    kind: str | None = None,
    *,
    pairs: Sequence[tuple[str, str]] | None = None,
) -> Figure:
    """Draw a result, or a raster of spikes.

    Parameters
    ----------
    data
        What `infer`, `prc`, `simulate`, `reduce` or `open_result` returned, or `Spikes`.
    kind
        ``"summary"`` (the default for a result), ``"raster"``, ``"wiring"``, ``"coupling"`` (with
        95% bands), ``"locks"`` (the odd part of Γ) or ``"coherence"``. A simulation or a
        reduction has only its summary. A PRC has ``"summary"``, ``"ladder"``, and with a grid or a
        waveform ``"gradients"`` or ``"coupling"``.
    pairs
        The coupling functions to draw, each as ``(target, source)``. By default, the strongest.

    Returns
    -------
    matplotlib.figure.Figure
        To show, change, or keep with ``savefig``.
    """
    if isinstance(data, Spikes):
        check_choice("kind of figure for spikes", kind, ["raster"])
        figure = _figure(8, 4)
        panels.raster(figure.subplots(), *excerpt(data), data.units, data.time_unit)
        return figure
    data = data.to_dataset() if isinstance(data, xr.DataTree) else data
    command = data.attrs.get("command") if isinstance(data, xr.Dataset) else None
    if command in ("simulate", "reduce"):
        check_choice(f"kind of figure for {command}", kind, ["summary"])
        return _of_network(data)
    if command == "prc":
        kinds = response_figures.kinds_of(data)
        check_choice("kind of figure for this PRC", kind, list(kinds))
        drawers = kinds[kind or "summary"]
        _side_by_side(figure := _figure(min(4 + 4 * len(drawers), 15), 4.6), data, drawers)
        return figure
    if command is None or "connected" not in data:
        raise InputError(f"Expected Spikes or a result, not this {type(data).__name__}.")
    check_choice("kind of figure", kind, KINDS)
    shown = _pairs(data, pairs, 2 * COLUMNS if kind in ("coupling", "locks") else COLUMNS)
    rows = -(-len(shown) // COLUMNS)
    matrices = [panels.wiring, panels.true_wiring][: 1 + ("true_connected" in data)]

    if kind == "raster":
        figure = _figure(8, 4)
        _raster(figure.subplots(), data)
    elif kind == "coherence":
        figure = _figure(5, 4)
        panels.coherence(figure.subplots(), data)
    elif kind == "wiring":
        figure = _figure(6.2 * len(matrices), 5.4)
        _side_by_side(figure, data, matrices)
    elif kind in ("coupling", "locks"):
        figure = _figure(0.8 + 3 * min(len(shown), COLUMNS), 0.5 + 2.6 * rows)
        _pair_grid(figure, shown, panels.coupling if kind == "coupling" else panels.locks)
    else:
        figure = _figure(13, 4.2 + 3 * rows)
        layout = figure.add_gridspec(2, height_ratios=[4.2, 3 * rows])
        top, bottom = figure.add_subfigure(layout[0]), figure.add_subfigure(layout[1])
        _side_by_side(top, data, [_raster, *matrices])
        _pair_grid(bottom, shown, panels.coupling)
    return figure


def _of_network(result: xr.Dataset) -> Figure:
    if result.attrs["command"] == "reduce":
        network_figures.reduction(figure := _figure(14 if result.attrs["link"] else 8, 3.6), result)
    elif "true_prc" in result:
        network_figures.pulse_trials(figure := _figure(10, 4), result)
    else:
        network_figures.simulation(figure := _figure(15 if "signal" in result else 11, 4.4), result)
    return figure


def _figure(width: float, height: float) -> Figure:
    return plt.figure(figsize=(width, height), layout="constrained")


def _raster(axes: Axes, result: xr.Dataset) -> None:
    time, unit, names = (
        result[name].to_numpy() for name in ("raster_time", "raster_unit", "target")
    )
    panels.raster(axes, time, unit, names.tolist(), result.attrs["settings"]["time_unit"])


def _side_by_side(
    figure: FigureBase, result: xr.Dataset, drawers: Sequence[Callable[[Axes, xr.Dataset], None]]
) -> None:
    for axes, draw in zip(figure.subplots(1, len(drawers), squeeze=False)[0], drawers, strict=True):
        draw(axes, result)


def _pair_grid(
    figure: FigureBase, pairs: list[xr.Dataset], draw: Callable[[Axes, xr.Dataset], None]
) -> None:
    shape = -(-len(pairs) // COLUMNS), min(len(pairs), COLUMNS)
    grid = figure.subplots(*shape, squeeze=False, sharey=True)
    for axes, pair in zip(grid.flat, pairs, strict=False):
        draw(axes, pair)
        if axes not in grid[:, 0]:
            axes.set_ylabel("")
    for axes in grid.flat[len(pairs) :]:
        axes.remove()
    grid[0, 0].legend(fontsize="small", framealpha=0.7)


def _pairs(
    result: xr.Dataset, asked: Sequence[tuple[str, str]] | None, count: int
) -> list[xr.Dataset]:
    pairs = strongest_pairs(result, count) if asked is None else asked
    if not len(pairs) or any(isinstance(pair, str) or len(pair) != 2 for pair in pairs):
        raise InputError(f"Expected pairs as a list such as [(target, source)], not {asked!r}.")
    names = result["target"].to_numpy().tolist()
    for name in (unit_name(name) for pair in pairs for name in pair):
        if name not in names:
            raise InputError(f"No unit is named {name!r}.{near_spelling(name, names)}")
    return [
        result.sel(target=unit_name(target), source=unit_name(source)) for target, source in pairs
    ]
