"""The links as a graph."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

from hpcphase.arrays import Floats
from hpcphase.reporting.links import changing, changing_sign, link_sizes
from hpcphase.reporting.panels import BLUE, GREEN, GREY, PURPLE, VERMILION, short

MOST_NAMED, MOST_ARROWS, MOST_LINES = 64, 600, 3000


def wiring_graph(axes: Axes, result: xr.Dataset) -> None:
    """Named units on a circle, with arrows. A large network is laid out by its links."""
    names = result["target"].to_numpy().tolist()
    sizes = np.nan_to_num(link_sizes(result))
    targets, sources = np.nonzero(result["connected"].to_numpy())
    few, links = len(names) <= MOST_NAMED, len(targets)
    shown = np.argsort(sizes[targets, sources])[-(MOST_ARROWS if few else MOST_LINES) :]
    targets, sources = targets[shown], sources[shown]
    values = sizes[targets, sources]
    size = values / values.max(initial=1e-300)
    flips, changes = changing_sign(result)[targets, sources], changing(result)[targets, sources]
    positive = result["weight"].to_numpy()[targets, sources] > 0
    colours = np.select([flips, positive], [GREEN, VERMILION], BLUE)
    colours = np.where(changes & ~flips, PURPLE, colours)
    if few:
        place = _on_circle(axes, names)
        thickest = np.clip(40 / max(len(values), 1) ** 0.6, 0.8, 3)
        for target, source, share, colour in zip(targets, sources, size, colours, strict=True):
            style = {"color": colour, "linewidth": thickest * (0.25 + 0.75 * share), "alpha": 0.75}
            style |= {"arrowstyle": "-|>", "mutation_scale": 5 + 4 * thickest, "shrinkB": 5}
            ends = tuple(place[source]), tuple(place[target])
            axes.add_artist(FancyArrowPatch(*ends, connectionstyle="arc3,rad=0.12", **style))
    else:
        place = _by_links(len(names), targets, sources)
        lines = np.stack([place[sources], place[targets]], axis=1)
        axes.add_collection(
            LineCollection(list(lines), colors=colours, linewidths=0.2 + size / 2, alpha=0.4)
        )
    area, ink = (36, "black") if few else (5, GREY)
    axes.scatter(place[:, 0], place[:, 1], area, color=ink, zorder=3, linewidths=0)
    signs = {"positive": VERMILION, "negative": BLUE}
    marked = ("changes", PURPLE), ("changes sign", GREEN)
    signs |= {name: colour for name, colour in marked if colour in colours}
    keys = [Line2D([], [], color=colour, label=sign) for sign, colour in signs.items()]
    axes.legend(handles=keys, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=4, frameon=False)
    part = f"The strongest {len(values):,} of {links:,} links" if len(values) < links else "Links"
    axes.set(aspect="equal", title=part + (", from source to target" if few else ""))
    axes.set_axis_off()


def _on_circle(axes: Axes, names: list[str]) -> Floats:
    angles = np.pi - 2 * np.pi * np.arange(len(names)) / len(names)
    place = np.column_stack([np.cos(angles), np.sin(angles)])
    for name, angle, (x, y) in zip(names, np.degrees(angles), 1.06 * place, strict=True):
        turn = {"rotation": angle + 180 * (x < 0), "rotation_mode": "anchor", "va": "center"}
        side, size = "right" if x < 0 else "left", "medium" if len(names) <= 24 else "x-small"
        axes.text(x, y, short(name), ha=side, fontsize=size, parse_math=False, **turn)
    reach = 1.12 + 0.045 * max(len(short(name)) for name in names)
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach) if len(names) > 2 else (-0.5, 0.5))
    return place


def _by_links(count: int, targets: np.ndarray, sources: np.ndarray) -> Floats:
    import networkx

    graph = networkx.empty_graph(count)
    graph.add_edges_from(zip(sources.tolist(), targets.tolist(), strict=True))
    layout = networkx.spring_layout(graph, iterations=30, seed=0)
    return np.array([layout[node] for node in range(count)])
